"""The graph: each node coloured by its regret among cut and weak edges, or each edge by latency."""

from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.colors import Colormap, ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from coopnode.core.arrays import Array, Floats
from launcher.analysis.layout import positions, pushed_apart
from launcher.report import edges
from launcher.report.facts import Facts
from launcher.report.frame import GREY, INK, WIDTH, text_width
from launcher.report.labels import label_dots
from launcher.report.style import PALETTE
from launcher.wording import figure as number

#: In a larger graph the names would hide the edges.
NAMED_NODES = 40
#: More edges than this are one grey blot, and megabytes of it.
DRAWN_EDGES = 5000

_PARTED_NODES = 200
_HEIGHT, _KEY_HEIGHT, _LEGEND_ROW = 275.0, 42.0, 15.0
_SHADES = 16
_EDGES: dict[str, dict[str, Any]] = {
    edges.SOUND: {"color": GREY},
    edges.WEAK: {"color": PALETTE[4], "linestyle": (0, (4, 2))},
    edges.POOR: {"color": PALETTE[3], "linestyle": (0, (1, 1.5))},
    edges.CUT: {"color": PALETTE[1]},
}
_CROSS: dict[str, Any] = {"marker": "x", "markeredgewidth": 1.3}


def graph_figure(facts: Facts) -> Figure:
    regret, kinds = facts.regret, edges.kinds(facts)
    is_plain = list(kinds) == [edges.SOUND]
    legend_rows = 0 if is_plain else -(-len(kinds) // 2)
    drawing = _Drawing(facts, _KEY_HEIGHT * bool(facts.played), _LEGEND_ROW * legend_rows)
    handles = []
    for kind, some in kinds.items():
        ends = drawing.edges(some, **_EDGES[kind])
        cross = _CROSS if kind == edges.CUT else {}
        handles.append(Line2D([], [], label=kind, **_EDGES[kind], **cross))
        if cross:
            middles, size = ends.mean(axis=1), min(7.0, 1.5 * drawing.radius)
            drawing.axes.plot(*middles.T, linestyle="", markersize=size, **_EDGES[kind], **cross)
    if not is_plain:
        drawing.figure.legend(
            handles=handles, loc="upper center", ncols=2, frameon=False, borderaxespad=0
        )
    colours = matplotlib.colormaps["viridis"]
    shades = colours(_shares(regret)) if facts.played else np.full((len(regret), 3), 0.6)
    drawing.nodes(shades, worst_last=np.argsort(regret, kind="stable"))
    if facts.played and np.ptp(regret):
        drawing.key(colours, regret.min(), regret.max(), "Regret at the end")
    elif facts.played:
        drawing.axes.text(
            WIDTH / 2, 16, f"Every agent's regret is {number(regret[0])}", ha="center"
        )
    return drawing.figure


def latency_figure(facts: Facts) -> Figure:
    drawing, by_edge = _Drawing(facts, _KEY_HEIGHT, 0.0), edges.latencies_ms(facts)
    values = np.array(list(by_edge.values()) or [0.0])
    # Without its palest end, which would not show on white.
    colours = ListedColormap(matplotlib.colormaps["inferno"](np.linspace(0.85, 0, 256)))
    shades = np.rint(_shares(values) * (_SHADES - 1))
    for shade in np.unique(shades):
        some = [edge for edge, own in zip(by_edge, shades, strict=False) if own == shade]
        drawing.edges(some, boldness=1.7, color=colours(shade / (_SHADES - 1)))
    drawing.nodes(np.ones((len(facts.names), 3)), np.arange(len(facts.names)))
    drawing.key(colours, values.min(), values.max(), "Latency (ms)")
    return drawing.figure


class _Drawing:
    """Axes in points, with each node's place, and room for a key below and a legend above."""

    def __init__(self, facts: Facts, below: float, above: float) -> None:
        self._names, self._edge_count = facts.names, facts.graph.number_of_edges()
        self._index = {name: k for k, name in enumerate(self._names)}
        self._drawn = [np.zeros((0, 2, 2))]
        self.radius = float(np.clip(32 / np.sqrt(len(self._names)), 1.6, 9.0))
        margin = self.radius + (16 if len(self._names) <= NAMED_NODES else 6)
        margins = (margin, below + margin), (margin, margin)
        self._dots = _fit(positions(facts.graph), *margins)
        if len(self._names) <= _PARTED_NODES:
            self._dots = _fit(pushed_apart(self._dots, 2.5 * self.radius), *margins)
        self.figure = Figure((WIDTH / 72, (_HEIGHT + above) / 72))
        box = (0, 0, 1, _HEIGHT / (_HEIGHT + above))
        self.axes = self.figure.add_axes(box, xlim=(0, WIDTH), ylim=(0, _HEIGHT))
        self.axes.set_axis_off()

    def edges(self, some: Sequence[edges.Edge], boldness: float = 1.0, **style: Any) -> Floats:
        """Returns the ends of those that are drawn, [edge, end, 2]."""
        pairs = np.array([(self._index[a], self._index[b]) for a, b in some], int).reshape(-1, 2)
        ends: Floats = self._dots[pairs[:: -(-self._edge_count // DRAWN_EDGES)]]
        # One line with gaps is far smaller in SVG than a line for each edge.
        line = np.concatenate([ends, np.full((len(ends), 1, 2), np.nan)], axis=1).reshape(-1, 2)
        width = boldness * np.clip(9 / np.sqrt(self._edge_count), 0.4, 1.3)
        self.axes.plot(*line.T, linewidth=width, zorder=1, **style)
        self._drawn.append(ends)
        return ends

    def nodes(self, colours: Floats, worst_last: Array) -> None:
        dots, radius = self._dots, self.radius
        rim: dict[str, Any] = {"edgecolors": INK, "linewidths": radius / 12, "zorder": 3}
        x, y = dots[worst_last].T
        self.axes.scatter(x, y, s=(2 * radius) ** 2, color=colours[worst_last], **rim)
        if len(dots) <= NAMED_NODES:
            ends, steps = np.concatenate(self._drawn), np.linspace(0, 1, 40)[:, None, None]
            on_edges = (ends[:, 0] * steps + ends[:, 1] * (1 - steps)).reshape(-1, 2)
            label_dots(self.axes, (WIDTH, _HEIGHT), dots, radius, enumerate(self._names), on_edges)

    def key(self, colours: Colormap, low: float, high: float, label: str) -> None:
        """A colour bar made of plain shapes, which costs a tenth of matplotlib's."""
        side = max(text_width(number(low)), text_width(number(high)), 50) + 16
        ends = np.linspace(side, WIDTH - side, 33)
        # Each step reaches to the far end, so that no seam shows between two.
        steps = [[(x, 24), (ends[-1], 24), (ends[-1], 33), (x, 33)] for x in ends[:-1]]
        shades = colours(np.linspace(0, 1, len(steps)))
        self.axes.add_collection(PolyCollection(steps, facecolors=shades, linewidths=0), False)
        self.axes.text(side - 6, 25, number(low), ha="right")
        self.axes.text(WIDTH - side + 6, 25, number(high))
        self.axes.text(WIDTH / 2, 8, label, ha="center")


def _shares(values: Floats) -> Floats:
    """From 0 for the least to 1 for the most."""
    span = np.ptp(values)
    shares: Floats = (values - values.min()) / span if span else np.full(len(values), 0.5)
    return shares


def _fit(points: Floats, before: tuple[float, float], after: tuple[float, float]) -> Floats:
    """Centred between these margins, and not stretched."""
    room = np.array([WIDTH, _HEIGHT]) - before - after
    middle = (points.min(axis=0) + points.max(axis=0)) / 2
    fitted: Floats = (points - middle) / (np.ptp(points, axis=0) / room).max() + room / 2 + before
    return fitted
