"""A figure whose margins are worked out from its text, so that it is drawn only once.

matplotlib's own layout draws each figure twice, and a report is part of every run. Lengths here
are in points.
"""

import math
import unicodedata
from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator

from launcher.report.figures.style import fixed_style, plain
from launcher.report.formatting import visible

#: Narrow enough that a phone shows the text at about its true size.
WIDTH = 360.0
PLOT_HEIGHT = 190.0
FONT = 10.0
INK = "#222222"
GREY = "#9A9A9A"

_EDGE = 6.0
_LEGEND_ROW = 15.0
_TITLE = 38.0
_REPORT_STYLE: dict[Any, Any] = {
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Verdana"],
    "font.size": FONT,
    "text.color": INK,
    "axes.edgecolor": "#777777",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.titley": 1.0,
    "grid.color": "#E6E6E6",
    "xtick.bottom": False,
    "ytick.left": False,
    "xtick.major.size": 0,
    "ytick.major.size": 0,
    "xtick.major.pad": 5,
    "ytick.major.pad": 5,
}


def report_style() -> AbstractContextManager[None]:
    """The margins hold for these settings only."""
    return fixed_style(_REPORT_STYLE)


def text_width(text: str, size: float = FONT) -> float:
    """No less than the width in DejaVu Sans, or in the font that a browser takes for it."""
    return size * sum(map(_advance, text))


def _advance(character: str) -> float:
    if character in " fijlrtI.,:;'|!()[]/-":
        return 0.42
    # A letter with an accent is as wide as the letter.
    letter = unicodedata.normalize("NFD", character)[0]
    if letter.isascii() and letter not in "mwMW@%":
        return 0.64 if letter.islower() or letter.isdigit() else 0.84
    return 1.15


def fitted(text: str, width: float, size: float = FONT, longest: int = 60) -> str:
    """A user's text, shortened to a width. It still needs `literal`."""
    limit = min(len(text), longest)
    while text_width(short := visible(text, limit), size) > width and limit > 2:
        limit -= 1
    return short


def literal(text: str) -> str:
    """Text that is already short enough, as a label."""
    return plain(text, len(text))


class Scale:
    """An axis: its range, its ticks and their labels."""

    def __init__(
        self, low: float, high: float, ticks: Sequence[float], labels: Sequence[str]
    ) -> None:
        self.low, self.high, self.ticks, self.labels = low, high, ticks, labels
        self.is_log = False
        self.has_grid = True

    @classmethod
    def linear(cls, low: float, high: float, whole: bool = False, room: float = 0.04) -> "Scale":
        """With `room` to spare at each end, as a share of the range. A zero stays the end."""
        if high - low <= 1e-9 * max(abs(low), abs(high)):
            low, high = (low - abs(low) / 10, high + abs(high) / 10) if high else (0.0, 1.0)
        spare = (high - low) * room
        low, high = low - spare if low else 0.0, high + spare
        for bins in (7, 5, 3, 2):
            locator = MaxNLocator(bins, steps=[1, 2, 2.5, 5, 10], integer=whole)
            slack = (high - low) * 1e-9
            ticks = [t for t in locator.tick_values(low, high) if low - slack <= t <= high + slack]
            labels = _tick_labels(ticks)
            if sum(text_width(label) + FONT for label in labels) < WIDTH * 0.72:
                break
        return cls(low, high, ticks, labels)

    @classmethod
    def log(cls, low: float, high: float) -> "Scale":
        first, last = math.floor(math.log10(low)), math.ceil(math.log10(high))
        ticks = [10.0**power for power in range(first, last + 1, (last - first) // 6 + 1)]
        scale = cls(10.0**first, 10.0**last, ticks, [f"{tick:g}" for tick in ticks])
        scale.is_log = True
        return scale

    @classmethod
    def rows(cls, labels: Sequence[str]) -> "Scale":
        """A row for each label, the first at the top."""
        scale = cls(len(labels) - 0.4, -0.6, range(len(labels)), labels)
        scale.has_grid = False
        return scale


def _tick_labels(ticks: Sequence[float]) -> list[str]:
    """With the fewest digits that spell every tick."""
    largest = max(map(abs, ticks), default=0.0)
    step = ticks[1] - ticks[0] if len(ticks) > 1 else largest
    kind = "f" if 1e-3 <= largest < 1e7 else "g"
    for digits in range(16):
        labels = [f"{tick:,.{digits}{kind}}" if abs(tick) > step / 1e6 else "0" for tick in ticks]
        errors = [abs(float(a.replace(",", "")) - b) for a, b in zip(labels, ticks, strict=True)]
        if max(errors, default=0.0) <= step / 1e3:
            break
    return [label.replace("-", "−") for label in labels]


class Canvas:
    """Axes with their labels, and a legend above them where it hides nothing."""

    def __init__(
        self,
        x: Scale,
        x_label: str,
        y: Scale,
        y_label: str = "",
        legend: Sequence[tuple[Artist, str]] = (),
        height: float = PLOT_HEIGHT,
    ) -> None:
        self.x, self.y, self.height = x, y, height
        left = _EDGE + 5 + max(map(text_width, y.labels), default=0) + (18 if y_label else 0)
        right = _EDGE + max(map(text_width, x.labels), default=0) / 2
        bottom = 40.0
        self.width = WIDTH - left - right
        labels = [fitted(label, WIDTH - 5 * FONT) for _, label in legend]
        columns = _legend_columns(labels)
        total = bottom + height + 10 + math.ceil(len(legend) / columns) * _LEGEND_ROW
        self.figure = Figure((WIDTH / 72, total / 72))
        box = (left / WIDTH, bottom / total, self.width / WIDTH, height / total)
        self.axes: Axes = self.figure.add_axes(box)
        if y.is_log:
            self.axes.set_yscale("log")
            self.axes.yaxis.set_minor_locator(NullLocator())
        for axis, scale in ((self.axes.xaxis, x), (self.axes.yaxis, y)):
            axis.grid(scale.has_grid)
            axis.set_ticks(scale.ticks, [literal(label) for label in scale.labels])
        self.axes.set(xlim=(x.low, x.high), ylim=(y.low, y.high))
        self.axes.set_xlabel(x_label, va="baseline")
        self.axes.xaxis.set_label_coords(0.5, (_EDGE + 2 - bottom) / height)
        self.axes.set_ylabel(y_label, va="baseline")
        self.axes.yaxis.set_label_coords((_EDGE + FONT - 1 - left) / self.width, 0.5)
        if legend:
            self.figure.legend(
                [handle for handle, _ in legend],
                [literal(label) for label in labels],
                loc="upper center",
                ncols=columns,
                frameon=False,
                borderaxespad=0,
                columnspacing=1.2,
                handlelength=2.0,
                handletextpad=0.5,
                labelspacing=0.4,
            )

    def points(self, x: float, y: float) -> tuple[float, float]:
        """Where data lands on linear scales, from the lower left corner of the axes."""
        return (
            (x - self.x.low) / (self.x.high - self.x.low) * self.width,
            (y - self.y.low) / (self.y.high - self.y.low) * self.height,
        )


def add_title(figure: Figure, title: str, subtitle: str) -> None:
    """For a figure that stands alone, without the page's heading. It grows at the top."""
    before = 72 * figure.get_figheight()
    height = before + _TITLE
    figure.set_figheight(height / 72)
    for axes in figure.axes:
        left, bottom, across, up = axes.get_position().bounds
        axes.set_position((left, bottom * before / height, across, up * before / height))
    for legend in figure.legends:
        legend.set_bbox_to_anchor((0, 0, 1, before / height))
    for text, size, drop in ((title, FONT + 2, 17), (subtitle, FONT - 1, 31)):
        short = literal(fitted(text, WIDTH - 2 * _EDGE, size, longest=90))
        figure.text(0.5, 1 - drop / height, short, size=size, ha="center")


def _legend_columns(labels: Sequence[str]) -> int:
    """The fewest that give the fewest rows."""
    widths = np.array([text_width(label) + 3.7 * FONT for label in labels])
    for rows in range(1, len(labels)):
        columns = math.ceil(len(labels) / rows)
        if sum(column.max() for column in np.array_split(widths, columns)) <= WIDTH:
            return columns
    return 1
