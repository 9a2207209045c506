"""One axes of a sweep's plot: its series, and the ticks of the setting along it."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, NullLocator

from launcher.analysis.statistics import student_t
from launcher.report.figures.style import plain
from launcher.studies.sweep.layout import ROUND, Layout
from launcher.studies.sweep.result import SweepPoint

_MARKERS = "os^Dv<>P"
#: With the markers, they tell the series apart in a print without colours.
_DASHES = ("-", "--", "-.", ":", (0, (6, 1.5)), (0, (3, 1, 1, 1, 1, 1)), (0, (1, 3)), (0, (2, 2)))
_MAX_TICKS, _DRAWN_ROUNDS = 8, 500
_STEPS = (1, 2, 5, 10)
_WRONG_COUNTS = "counts n̂ too high or negative"


class Panels:
    """Draws panels whose series look alike. `names_down` lists an axis of names at the left.

    A colour that is not in `colours` is the one that comes next on the axes.
    """

    def __init__(
        self, layout: Layout, colours: dict[str, Any], names_down: bool, style: dict[str, Any]
    ) -> None:
        self._layout, self._colours, self._style = layout, colours, style
        self._names_down = names_down
        self._settings = [name for name in (layout.colour, *layout.dashes) if name]
        self._series = sorted({self._key(point) for point in layout.points}, key=self._order)
        shapes = [key[bool(layout.colour) :] if layout.dashes else key for key in self._series]
        self._shapes = [list(dict.fromkeys(shapes)).index(shape) for shape in shapes]
        self._handles: dict[int, Any] = {}

    @property
    def legend_title(self) -> str:
        return ", ".join(self._settings)

    def legend(self) -> list[tuple[Any, str]]:
        """What is drawn so far, each with its text as the user wrote it."""
        texts = [*map(self._label, self._series), _WRONG_COUNTS]
        return [(self._handles[k], texts[k]) for k in sorted(self._handles) if texts[k]]

    def _key(self, point: SweepPoint) -> tuple[str, ...]:
        return tuple(point.settings[name] for name in self._settings)

    def _order(self, key: tuple[str, ...]) -> list[int]:
        return [self._layout.values[n].index(v) for n, v in zip(self._settings, key, strict=True)]

    def _label(self, key: tuple[str, ...]) -> str:
        return ", ".join(map(self._layout.name, self._settings, key))

    def draw(self, axes: Axes, points: Sequence[SweepPoint]) -> None:
        marked = []
        for k, key in enumerate(self._series):
            if not (own := [point for point in points if self._key(point) == key]):
                continue
            colour, shape = key[0] if self._layout.colour else "", self._shapes[k]
            style = {
                "color": self._colours.get(colour),
                "linestyle": _DASHES[shape % len(_DASHES)],
                "label": plain(self._label(key), 60),
            }
            if self._layout.axis == ROUND:
                line, ends = self._over_time(axes, own[0], k, style)
            else:
                style["marker"] = _MARKERS[shape % len(_MARKERS)]
                line, ends = self._at_values(axes, own, k, style)
            self._colours.setdefault(colour, line.get_color())
            marked += [end for point, end in zip(own, ends, strict=False) if point.count_warning]
        if marked:
            cross: dict[str, Any] = {"color": "black", "markersize": 9, "clip_on": False}
            [self._handles[len(self._series)]] = axes.plot(
                *zip(*marked, strict=True), "x", label=_WRONG_COUNTS, zorder=3, **cross
            )
        if self._layout.axis == ROUND:
            axes.xaxis.set_major_locator(MaxNLocator(4, steps=_STEPS, integer=True))
        elif self._layout.x:
            _mark_numbers(axes, self._layout.x)

    def _with_users(self, style: dict[str, Any]) -> dict[str, Any]:
        """The user's own keywords win, also by their short names."""
        short = {"c": ["color"], "ls": ["linestyle"], "fmt": ["color", "linestyle", "marker"]}
        given = {name for key in self._style for name in short.get(key, ())}
        return {k: v for k, v in style.items() if k not in given and v is not None} | self._style

    def _over_time(
        self, axes: Axes, point: SweepPoint, k: int, style: dict[str, Any]
    ) -> tuple[Any, list[tuple[float, float]]]:
        assert point.run is not None
        curves = point.run.curves(_DRAWN_ROUNDS)
        rounds, mean = curves.rounds, curves.group_mean
        margin = student_t(max(1, point.run.summary["trials"] - 1)) * curves.group_stderr
        [line] = axes.plot(rounds, mean, **self._with_users(style))
        band = (rounds, mean - margin, mean + margin)
        axes.fill_between(*band, color=line.get_color(), alpha=0.2, linewidth=0)
        self._handles[k] = line
        return line, [(rounds[-1], mean[-1])]

    def _at_values(
        self, axes: Axes, points: Sequence[SweepPoint], k: int, style: dict[str, Any]
    ) -> tuple[Any, list[tuple[float, float]]]:
        """A point that is not complete is a gap in its line."""
        layout = self._layout
        labels = layout.values[layout.axis]
        places = [labels.index(point.settings[layout.axis]) for point in points]
        means, margins = np.full(len(labels), np.nan), np.zeros(len(labels))
        for place, point in zip(places, points, strict=True):
            assert point.run is not None
            summary = point.run.summary
            means[place] = summary["regret_mean"]
            if summary["regret_stderr"] is not None:
                margins[place] = student_t(summary["trials"] - 1) * summary["regret_stderr"]
        if layout.x:
            at = np.array(layout.x)
        else:
            # Names have no order, so no line joins them, and the series stand side by side.
            at = np.arange(len(labels)) + 0.6 * ((k + 0.5) / len(self._series) - 0.5)
            style["linestyle"] = ""
        order = np.argsort(at)
        x, y, error = (means, at, "xerr") if self._names_down else (at, means, "yerr")
        own: dict[str, Any] = self._with_users(style) | {error: margins[order]}
        self._handles[k] = line = axes.errorbar(x[order], y[order], **own).lines[0]
        return line, [(x[place], y[place]) for place in places]


def mark_names(axes: Axes, names: Sequence[str], down: bool, most: int) -> None:
    step = math.ceil(len(names) / most)
    if down:
        axes.set_yticks(range(0, len(names), step), names[::step])
        axes.set_ylim(len(names) - 0.5, -0.5)
        axes.xaxis.set_major_locator(MaxNLocator(3, steps=_STEPS))
    else:
        slant: dict[str, Any] = {"rotation": 30, "ha": "right"} if len("".join(names)) > 30 else {}
        axes.set_xticks(range(0, len(names), step), names[::step], **slant)
        axes.set_xlim(-0.5, len(names) - 0.5)


def _mark_numbers(axes: Axes, values: Sequence[float]) -> None:
    x = np.sort(values)
    if logarithmic := x[0] > 0 and x[-1] >= 30 * x[0] and len(x) > 2 and np.median(x) < x[-1] / 4:
        axes.set_xscale("log")
    places, names = np.log(x) if logarithmic else x, [f"{value:g}" for value in x]
    room = np.diff(places).min() / (places[-1] - places[0])
    if len(x) <= _MAX_TICKS and room > 0.045 * max(map(len, names)):
        axes.set_xticks(x, names)
        axes.xaxis.set_minor_locator(NullLocator())
    elif not logarithmic:
        whole = bool(np.all(x == x.round()))
        axes.xaxis.set_major_locator(MaxNLocator(4, steps=_STEPS, integer=whole))
