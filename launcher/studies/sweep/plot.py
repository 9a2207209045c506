"""A sweep's plot, at the size at which a journal prints it. No legend or title covers a line."""

import itertools
import math
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import ScaledTranslation

from launcher.report.figures.style import FORMATS, PALETTE, fixed_style, plain, render, tidy
from launcher.report.formatting import visible
from launcher.report.titles import class_name
from launcher.results.folder import write_whole
from launcher.studies.sweep.grid import CASE
from launcher.studies.sweep.layout import ROUND, Layout
from launcher.studies.sweep.panel import Panels, mark_names
from launcher.studies.sweep.result import SweepPoint
from launcher.wording import counted

#: In inches: one column of a journal, and two.
_COLUMN, _PAGE = 3.5, 7.0
_LEAST_PANEL, _LINE, _LEGEND_HANDLE = 1.5, 0.15, 0.45
_POINTS, _DPI = 8, 300
_MAX_PANELS, _MAX_NAMES = 24, 60
_REGRET = "regret per agent, with 95% interval"
_PRINT: dict[Any, Any] = {
    **dict.fromkeys(["font.size", "axes.titlesize", "axes.labelsize"], _POINTS),
    **dict.fromkeys(["figure.titlesize", "figure.labelsize", "legend.fontsize"], _POINTS),
    **dict.fromkeys(["xtick.labelsize", "ytick.labelsize", "legend.title_fontsize"], _POINTS),
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "errorbar.capsize": 2,
    "axes.linewidth": 0.6,
    "legend.frameon": False,
    "legend.handlelength": 2.4,
    "legend.handletextpad": 0.5,
    "legend.columnspacing": 1.0,
    "legend.borderpad": 0.1,
}


def save_plot(layout: Layout, path: Path) -> None:
    """At `path`, in each of the formats."""
    with fixed_style():
        draw_figure(figure := Figure(), layout)
        for kind in FORMATS:
            write_whole(path.with_suffix(f".{kind}"), render(figure, kind, _DPI))


def draw_on(axes: Axes, layout: Layout, style: dict[str, Any]) -> None:
    """On the user's own axes, in their style. The legend gets room of its own above the lines."""
    panels = Panels(layout, {}, names_down=False, style=style)
    panels.draw(axes, layout.points)
    if _has_names(layout):
        mark_names(axes, [plain(name) for name in _axis_names(layout)], False, _MAX_NAMES)
    title = axes.get_title() or plain(_common(layout), 80)
    axes.set(xlabel=plain(layout.axis_label, 60), ylabel=_REGRET, title=title)
    if not (count := len(axes.get_legend_handles_labels()[0])):
        return
    title = "" if panels.legend_title == CASE else plain(panels.legend_title, 60)
    legend = axes.legend(title=title, loc="upper left", ncols=1 + (count > 3), frameon=False)
    axes.figure.draw_without_rendering()  # type: ignore[union-attr]
    box, scale = legend.get_window_extent(), axes.yaxis.get_transform()
    room = (box.y0 - axes.bbox.y0) / axes.bbox.height
    if room < 0.4 or box.x1 > axes.bbox.x1:
        axes.legend(title=title, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    else:
        low, high = scale.transform(np.array(axes.get_ylim()))
        axes.set_ylim(*scale.inverted().transform(np.array([low, low + (high - low) / room])))


def draw_figure(
    figure: Figure,
    layout: Layout,
    width: float | None = None,
    names_down: bool = True,
    style: dict[str, Any] | None = None,
) -> None:
    """On an empty figure, which it sizes. A panel without a complete point is left out."""
    groups: dict[tuple[str, ...], list[SweepPoint]] = {}
    for point in layout.points:
        groups.setdefault(tuple(point.settings[name] for name in layout.panels), []).append(point)
    shown = dict(itertools.islice(groups.items(), _MAX_PANELS))
    width = width or (_COLUMN if len(shown) == 1 else _PAGE)
    down = names_down and _has_names(layout)
    with matplotlib.rc_context(_PRINT):
        names = [_wrap(name, min(0.4 * width, 1.6), 2) for name in _axis_names(layout)]
        beside = 0.3 + (max(map(_inches, names)) if down else 0.4)
        rows = math.ceil(len(shown) / max(1, (width - beside) // _LEAST_PANEL))
        columns = math.ceil(len(shown) / rows)
        panel_width = (width - beside) / columns
        height = min(max(0.7 * panel_width, 1.2 if rows > 1 else 1.9), 2.6)
        if down:
            series = len(layout.values[layout.colour]) if layout.colour else 1
            row = max(_LINE * _lines(names) + 0.06, 0.1 * series)
            height = min(max(row * min(len(names), _MAX_NAMES), 0.9), 36 / rows)
        figure.set_layout_engine("constrained")
        panels = Panels(layout, _colours(layout), down, style or {})
        titles = [_title(layout, values, panel_width - 0.1) for values in shown]
        for number, (title, points) in enumerate(zip(titles, shown.values(), strict=True)):
            first = figure.axes[0] if number else None
            axes = figure.add_subplot(rows, columns, number + 1, sharex=first, sharey=first)
            tidy(axes)
            panels.draw(axes, points)
            axes.tick_params(labelsize=_POINTS, width=0.6, labelleft=number % columns == 0)
            axes.set_title(title)
        if names:
            most = int(height / (_LINE * _lines(names))) if down else int(panel_width / 0.3)
            mark_names(figure.axes[0], names, down, max(1, most))
        heading = _common(layout)
        if len(shown) < len(groups):
            heading = f"The first {len(shown)} of {len(groups)} panels. sweep.csv has every point."
        heading = _wrap(heading, width - beside - 0.1, 3)
        (figure.suptitle if layout.panels else figure.axes[0].set_title)(heading)
        _label(figure, layout, down, columns)
        around = _LINE * _lines([heading]) + 0.25 + _add_legend(figure, panels, width, beside)
        figure.set_size_inches(width, rows * (height + 0.3 + _LINE * _lines(titles)) + around)


def _label(figure: Figure, layout: Layout, down: bool, columns: int) -> None:
    # Below the cases' names, a legend's title would pass for the axis's label.
    setting = (
        "" if layout.axis == CASE and (down or not layout.colour) else plain(layout.axis_label, 40)
    )
    below, left = (_REGRET.replace(", ", ",\n"), setting) if down else (setting, _REGRET)
    for axes in figure.axes[-columns:]:
        axes.set_xlabel(below)
    if len(figure.axes) > columns:
        figure.supylabel(left)
    else:
        figure.axes[0].set_ylabel(left)
    if layout.axis == ROUND:
        figure.axes[0].set_xlim(left=0)
        figure.axes[0].set_ylim(bottom=min(0, figure.axes[0].dataLim.y0))


def _add_legend(figure: Figure, panels: Panels, width: float, beside: float) -> float:
    """Below the panels, in as many columns as fit. Returns its height."""
    if not (entries := panels.legend()):
        return 0.0
    axes, single = figure.axes[0], len(figure.axes) == 1
    room = width - (beside - 0.2 if single else 0.2)
    texts = [_wrap(text, room - _LEGEND_HANDLE, 3) for _, text in entries]
    widths = np.array([_inches(text) + _LEGEND_HANDLE for text in texts])
    fitting = (
        count
        for count in range(len(texts), 0, -1)
        if sum(column.max() for column in np.array_split(widths, count)) <= room
    )
    rows = math.ceil(len(texts) / next(fitting, 1))
    title = "" if panels.legend_title == CASE else plain(panels.legend_title, 40)
    handles = [handle for handle, _ in entries]
    options: dict[str, Any] = {"ncols": math.ceil(len(texts) / rows), "title": title}
    if single:
        figure.set_size_inches(width, 4)
        figure.draw_without_rendering()
        labels = axes.xaxis.get_tightbbox()
        drop = (axes.bbox.y0 - labels.y0) / figure.dpi if labels else 0.0
        under = axes.transAxes + ScaledTranslation(0, -drop, figure.dpi_scale_trans)
        options |= {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": under}
        legend = axes.legend(handles, texts, **options)
    else:
        legend = figure.legend(handles, texts, loc="outside lower center", **options)
    return legend.get_window_extent().height / figure.dpi + 0.1


def _has_names(layout: Layout) -> bool:
    return layout.x is None and layout.axis != ROUND


def _axis_names(layout: Layout) -> list[str]:
    labels = layout.values[layout.axis] if _has_names(layout) else ()
    return [layout.name(layout.axis, label) for label in labels]


def _colours(layout: Layout) -> dict[str, Any]:
    """The user's own cycle if there is one. Too many values for it get a ramp."""
    labels = layout.values[layout.colour] if layout.colour else ("",)
    cycle = matplotlib.rcParams["axes.prop_cycle"]
    is_default = cycle == matplotlib.rcParamsDefault["axes.prop_cycle"]
    colours: Any = PALETTE if is_default else cycle.by_key().get("color", PALETTE)
    if len(labels) > len(colours):
        colours = map(tuple, matplotlib.colormaps["viridis"](np.linspace(0, 0.9, len(labels))))
    return dict(zip(labels, colours, strict=False))


def _common(layout: Layout) -> str:
    """What all the points share, of the policy, the graph, the trials and the filter."""
    about = [
        (class_name(s["policy"]).rpartition(":")[2], topology, counted(s["trials"], "trial"))
        for s, topology in ((p.run.summary, p.topology) for p in layout.points if p.run)
    ]
    shared = [values[0] for values in zip(*about, strict=True) if len(set(values)) == 1]
    shared += [_named(layout, name, layout.values[name][0]) for name in layout.fixed]
    # A networkx graph has no name of its own.
    return ", ".join(visible(value, 32) for value in shared if value != "graph")


def _named(layout: Layout, setting: str, label: str) -> str:
    return f"{setting} = " * (setting != CASE) + layout.name(setting, label)


def _title(layout: Layout, values: Sequence[str], inches: float) -> str:
    pairs = zip(layout.panels, values, strict=True)
    return "\n".join(_wrap(_named(layout, name, label), inches, 2) for name, label in pairs)


def _wrap(text: str, inches: float, most_lines: int) -> str:
    """A user's text as a label that is no wider than this."""
    text = visible(text, 120)
    for letters in range(max(len(text), 2), 1, -1):
        lines = textwrap.wrap(text, letters)
        if len(lines) > most_lines:
            lines[most_lines - 1 :] = [" ".join(lines[most_lines - 1 :])[: letters - 1] + "…"]
        if _inches("\n".join(lines)) <= inches:
            break
    return "\n".join(plain(line, 120) for line in lines)


def _lines(texts: Sequence[str]) -> int:
    return max(len(text.splitlines()) for text in texts)


def _inches(text: str) -> float:
    """About the width of its widest line. Capitals and other scripts are wide."""
    ems = (
        sum(1.0 if c in "MWmw@%" or c > "ÿ" else 0.75 if c.isupper() else 0.58 for c in line)
        for line in text.splitlines()
    )
    return max(ems, default=0.0) * _POINTS / 72
