"""The plot of a sweep: one setting along an axis, one in colours, and the rest in panels."""

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, NullLocator

from coopnode.core.arrays import Floats
from coopnode.durations import parse_duration
from launcher.analysis.estimates import student_t
from launcher.errors import InputError
from launcher.report.figures.style import (
    FORMATS,
    PALETTE,
    fixed_style,
    new_figure,
    plain,
    save_figure,
    tidy,
)
from launcher.report.titles import class_name
from launcher.studies.sweep.grid import as_number
from launcher.studies.sweep.result import SweepPoint, SweepResult
from launcher.wording import suggest

_MARKERS = "os^Dv<>P"
_MAX_PANELS, _MAX_NAMED_ROWS, _MAX_TICKS = 24, 60, 8
_IN_ROUNDS = ("delay", "talk_every", "checkpoint_every", "reward_delay", "change_every")
_IN_TIME = ("tick", "latency", "jitter")
_STEPS = (1, 2, 5, 10)
_REGRET = "regret per agent, with 95% interval"


@dataclass(frozen=True)
class Layout:
    """Which setting goes where. `x` holds the axis's values, if they are all numbers."""

    axis: str
    x: list[float] | None
    colour: str | None
    panels: list[str]


def choose_layout(varied: dict[str, tuple[str, ...]]) -> Layout:
    """The axis takes the numbers with the most values, or else the setting with the most."""
    names = [name for name in varied if len(varied[name]) > 1] or list(varied)[:1]
    numbers = {name: _numbers(name, varied[name]) for name in names}
    axis = max(names, key=lambda name: (numbers[name] is not None, len(varied[name])))
    rest = [name for name in names if name != axis]
    few = [name for name in rest if len(varied[name]) <= len(PALETTE)]
    colour = max(few, key=lambda name: len(varied[name]), default=None)
    return Layout(axis, numbers[axis], colour, [name for name in rest if name != colour])


def _numbers(name: str, labels: Sequence[str]) -> list[float] | None:
    read = _milliseconds if name in _IN_TIME else as_number
    numbers = [number for number in map(read, labels) if number is not None]
    # Seeds are only names: no line should join them.
    return numbers if len(set(numbers)) == len(labels) > 1 and name != "seed" else None


def _milliseconds(label: str) -> float | None:
    try:
        return round(1000 * parse_duration(label), 9)
    except ValueError:
        return None


def plot_sweep(sweep: SweepResult, path: Path) -> None:
    """At `path`, in each of the formats."""
    with fixed_style():
        figure = draw_sweep(sweep)
        for kind in FORMATS:
            save_figure(figure, path.with_suffix(f".{kind}"))


def draw_on(axes: Axes, sweep: SweepResult, axis: str | None, style: dict[str, Any]) -> None:
    """All points on the user's own axes, in the colours that come next there."""
    axis = choose_layout(sweep.varied).axis if axis is None else axis
    if axis not in sweep.varied:
        raise InputError(f"x={axis!r} is not varied. {suggest(axis, sweep.varied)}")
    labels = sweep.varied[axis]
    x = _numbers(axis, labels)
    others = [name for name, values in sweep.varied.items() if name != axis and len(values) > 1]
    series: dict[str, list[SweepPoint]] = {}
    for point in sweep.points:
        series.setdefault(", ".join(point.settings[name] for name in others), []).append(point)
    for k, (label, points) in enumerate(series.items()):
        means, margins = _estimates(axis, labels, points)
        # Names have no order, so no line joins them, and the series stand side by side.
        at = np.array(x) if x else np.arange(len(labels)) + 0.4 * ((k + 0.5) / len(series) - 0.5)
        order, line = np.argsort(at), _MARKERS[k % len(_MARKERS)] + "-" * bool(x)
        own = {"fmt": line, "label": plain(label, 60), **style}
        axes.errorbar(at[order], means[order], yerr=margins[order], **own)
    if x is None:
        step = math.ceil(len(labels) / _MAX_NAMED_ROWS)
        slant: dict[str, Any] = (
            {"rotation": 30, "ha": "right"} if sum(map(len, labels)) > 50 else {}
        )
        axes.set_xticks(range(0, len(labels), step), map(plain, labels[::step]), **slant)
    else:
        _mark_numbers(axes, x)
    axes.set(xlabel=_axis_label(axis, x), ylabel=_REGRET, title=axes.get_title() or _common(sweep))
    if others or "label" in style:
        axes.legend(title=plain(", ".join(others), 60))


def draw_sweep(sweep: SweepResult) -> Figure:
    """A panel without a complete point is left out."""
    layout = choose_layout(sweep.varied)
    panels: dict[tuple[str, ...], list[SweepPoint]] = {}
    for point in (point for point in sweep.points if point.run):
        panels.setdefault(tuple(point.settings[name] for name in layout.panels), []).append(point)
    shown, labels = min(len(panels), _MAX_PANELS), sweep.varied[layout.axis]
    colours = sweep.varied[layout.colour] if layout.colour else ("",)
    columns = shown if shown <= 3 else math.ceil(math.sqrt(min(shown, 16)))
    rows = math.ceil(shown / columns)
    width, height = (6.4, 4.2) if shown == 1 else (3.8, 2.8)
    if layout.x is None:
        height = 0.9 + min(len(labels), _MAX_NAMED_ROWS) * max(0.3, 0.12 * len(colours))
        height = min(max(height, 2.0), 16.0, 48 / rows)
    height += 0.2 * len(layout.panels)
    titles = [_title(layout, values) for values in itertools.islice(panels, shown)]
    width = max(width, _inches(line for title in titles for line in title.split("\n")) + 0.4)
    beside = _inches(plain(label, 32) for label in labels) if layout.x is None else 0.0
    if layout.colour:
        beside += _inches(map(plain, [layout.colour, *colours])) + 0.7
    tall_enough = 0.9 + 0.24 * len(colours)
    figure = new_figure(width * columns + beside, max(height * rows + 0.3, tall_enough))
    first = None
    for number, (title, points) in enumerate(zip(titles, panels.values(), strict=False)):
        axes = figure.add_subplot(rows, columns, number + 1, sharex=first, sharey=first)
        first = first or axes
        tidy(axes)
        for k, colour in enumerate(colours):
            series = [p for p in points if not layout.colour or p.settings[layout.colour] == colour]
            _draw_series(axes, layout, labels, series, k, len(colours))
        _mark_axis(axes, layout, labels, height)
        axes.tick_params(labelleft=number % columns == 0)
        axes.set_title(title, fontsize=10)
    setting = _axis_label(layout.axis, layout.x)
    below, left = (_REGRET, setting) if layout.x is None else (setting, _REGRET)
    if shown == 1:
        figure.axes[0].set(xlabel=below, ylabel=left)
    else:
        figure.supxlabel(below, fontsize=11)
        figure.supylabel(left, fontsize=11)
    if layout.colour:
        keys = [
            Line2D([], [], color=PALETTE[k], marker=_MARKERS[k], linestyle="", label=plain(colour))
            for k, colour in enumerate(colours)
        ]
        title = plain(layout.colour)
        figure.legend(handles=keys, title=title, loc="outside right center", frameon=False)
    if shown < len(panels):
        figure.suptitle(f"The first {shown} of {len(panels)} panels. sweep.csv has every point.")
    elif title := _common(sweep):
        figure.suptitle(title, fontsize=11)
    return figure


def _axis_label(name: str, x: list[float] | None) -> str:
    unit = ", in rounds" if name in _IN_ROUNDS else ", in ms" if x and name in _IN_TIME else ""
    return plain(name) + unit


def _common(sweep: SweepResult) -> str:
    """What all the points share, of the policy, the graph and the trials."""
    run_data = [
        (class_name(s["policy"]), topology, f"{s['trials']:,} trial{'s' * (s['trials'] != 1)}")
        for s, topology in ((p.run.summary, p.topology) for p in sweep.points if p.run)
    ]
    shared = [values[0] for values in zip(*run_data, strict=True) if len(set(values)) == 1]
    return ", ".join(plain(value, 24) for value in shared)


def _title(layout: Layout, values: Sequence[str]) -> str:
    pairs = zip(layout.panels, values, strict=True)
    return "\n".join(plain(f"{name} = {value}", 40) for name, value in pairs)


def _inches(lines: Iterable[str]) -> float:
    """About the width of the widest line, at 10 points. Capitals and other scripts are wide."""
    return max(sum(0.14 if c.isupper() or c > "ÿ" else 0.085 for c in line) for line in lines)


def _estimates(
    axis: str, labels: Sequence[str], points: Sequence[SweepPoint]
) -> tuple[Floats, Floats]:
    """The regret at each label, and half its interval. A point that is not complete is a gap."""
    means, margins = np.full(len(labels), np.nan), np.zeros(len(labels))
    for point in points:
        if point.run is not None:
            summary, at = point.run.summary, labels.index(point.settings[axis])
            means[at] = summary["regret_mean"]
            if summary["regret_stderr"] is not None:
                margins[at] = student_t(summary["trials"] - 1) * summary["regret_stderr"]
    return means, margins


def _draw_series(
    axes: Axes,
    layout: Layout,
    labels: Sequence[str],
    points: Sequence[SweepPoint],
    k: int,
    count: int,
) -> None:
    """Series k of `count`."""
    (means, margins), colour = _estimates(layout.axis, labels, points), PALETTE[k]
    if layout.x is None:
        y = np.arange(len(labels)) + 0.7 * ((k + 0.5) / count - 0.5)
        axes.errorbar(
            means, y, xerr=margins, fmt=_MARKERS[k], color=colour, markersize=5, capsize=2
        )
        return
    order, style = np.argsort(layout.x), f"{_MARKERS[k]}-"
    x, y = np.array(layout.x)[order], means[order]
    axes.errorbar(x, y, yerr=margins[order], fmt=style, color=colour, markersize=5, capsize=2)


def _mark_axis(axes: Axes, layout: Layout, labels: Sequence[str], height: float) -> None:
    if layout.x is None:
        step = math.ceil(len(labels) * 0.18 / (height - 0.8))
        axes.set_yticks(range(0, len(labels), step), [plain(x, 32) for x in labels[::step]])
        axes.set_ylim(len(labels) - 0.5, -0.5)
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=_STEPS))
    else:
        _mark_numbers(axes, layout.x)


def _mark_numbers(axes: Axes, values: Sequence[float]) -> None:
    x = np.sort(values)
    if logarithmic := x[0] > 0 and x[-1] >= 30 * x[0] and len(x) > 2 and np.median(x) < x[-1] / 4:
        axes.set_xscale("log")
    places, names = np.log(x) if logarithmic else x, [f"{value:g}" for value in x]
    room = np.diff(places).min() / (places[-1] - places[0])
    if len(x) <= _MAX_TICKS and room > 0.035 * max(map(len, names)):
        axes.set_xticks(x, names)
        axes.xaxis.set_minor_locator(NullLocator())
    elif not logarithmic:
        axes.xaxis.set_major_locator(
            MaxNLocator(5, steps=_STEPS, integer=bool(np.all(x == x.round())))
        )
