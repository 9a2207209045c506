"""The graph: each node coloured by its regret among cut and weak edges, or edges by slowness."""

from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from coopnode.core.arrays import Array, Floats
from launcher.analysis.layout import positions, pushed_apart
from launcher.report.figures import edge_statistics
from launcher.report.figures.canvas import GREY, INK, WIDTH
from launcher.report.figures.colour_key import KEY_HEIGHT, SLOWNESS, draw_key, shares
from launcher.report.figures.point_labels import label_dots
from launcher.report.figures.style import BROKEN, PALETTE
from launcher.report.run_data import RunData
from launcher.wording import figure as number

#: In a larger graph the names would hide the edges.
NAMED_NODES = 40
#: More edges than this cannot be told apart, and take megabytes.
DRAWN_EDGES = 5000
_GROUP_MARKERS = "os^Dvp<>"
MARKED_GROUPS = len(_GROUP_MARKERS)

_PARTED_NODES = 200
_HEIGHT, _LEGEND_ROW = 275.0, 15.0
_SHADES = 16
#: Up to this many edges, one that would run through a node bends around it.
_BENT_EDGES = 60
#: How far an edge's middle may move aside, in points. The first that is clear is taken.
_BENDS = np.array([0, 14, -14, 24, -24, 36, -36, 50, -50])
_EDGES: dict[str, dict[str, Any]] = {
    edge_statistics.SOUND: {"color": GREY},
    edge_statistics.WEAK: {"color": PALETTE[4], "linestyle": (0, (4, 2))},
    edge_statistics.POOR: {"color": PALETTE[6], "linestyle": (0, (1.5, 1))},
    edge_statistics.RARE: {"color": "#DDB5CB", "linestyle": (0, (1, 2.5))},
    edge_statistics.CUT: {"color": PALETTE[1]},
}
_CROSS: dict[str, Any] = {"marker": "x", "markeredgewidth": 1.3}


def graph_figure(data: RunData) -> Figure:
    kinds, markers = edge_statistics.kinds(data), _markers(data)
    handles = [
        Line2D(
            [], [], label=kind, **_EDGES[kind], **(_CROSS if kind == edge_statistics.CUT else {})
        )
        for kind in kinds
        if list(kinds) != [edge_statistics.SOUND]
    ]
    handles += [
        Line2D([], [], label=f"group {group}", marker=marker, linestyle="", color=GREY)
        for group, marker in markers.items()
    ]
    handles += [Line2D([], [], label="broken", markersize=8, **BROKEN)] * data.has_broken
    columns = 4 if list(kinds) == [edge_statistics.SOUND] else 2
    legend_rows = -(-len(handles) // columns)
    drawing = _Drawing(data, KEY_HEIGHT * bool(data.rounds_done), _LEGEND_ROW * legend_rows)
    for kind, some in kinds.items():
        middles = drawing.edges(some, **_EDGES[kind])
        if kind == edge_statistics.CUT:
            size = min(7.0, 1.5 * drawing.radius)
            drawing.axes.plot(*middles.T, linestyle="", markersize=size, **_EDGES[kind], **_CROSS)
    if handles:
        drawing.figure.legend(
            handles=handles,
            loc="upper center",
            ncols=columns,
            frameon=False,
            borderaxespad=0,
            columnspacing=1.0,
        )
    # A broken agent's regret would leave one colour for all the others.
    colours, regret = matplotlib.colormaps["viridis"], data.regret[data.working]
    shades = np.tile((0.6, 0.6, 0.6, 1.0), (len(data.names), 1))
    if data.rounds_done:
        # Agents that differ only by chance must not look like opposites.
        scale = np.append(regret, regret.mean() * np.array([0.9, 1.1]))
        shades[data.working] = colours(shares(scale)[: len(regret)])
    drawing.nodes(shades, worst_last=np.argsort(data.regret, kind="stable"))
    if data.rounds_done and np.ptp(regret):
        draw_key(drawing.axes, colours, scale, "Regret at the end")
    elif data.rounds_done:
        text = f"Every {'working ' * data.has_broken}agent's regret is {number(regret[0])}"
        drawing.axes.text(WIDTH / 2, 16, text, ha="center")
    return drawing.figure


def _markers(data: RunData) -> dict[int | None, str]:
    """By group, unless they are too many to tell apart."""
    few = len(data.groups) <= MARKED_GROUPS
    return dict(zip(data.groups, _GROUP_MARKERS, strict=False)) if few else {}


def slowness_figure(
    data: RunData, by_link: dict[edge_statistics.Edge, float], label: str
) -> Figure:
    """The graph with each edge in the colour of its latency or its delay."""
    drawing, by_edge = (
        _Drawing(data, KEY_HEIGHT, 0.0),
        edge_statistics.both_ways(data, by_link),
    )
    values = np.array(list(by_edge.values()) or [0.0])
    shades = np.rint(shares(values) * (_SHADES - 1))
    for shade in np.unique(shades):
        some = [edge for edge, own in zip(by_edge, shades, strict=False) if own == shade]
        drawing.edges(some, boldness=1.7, color=SLOWNESS(shade / (_SHADES - 1)))
    drawing.nodes(np.ones((len(data.names), 3)), np.arange(len(data.names)))
    draw_key(drawing.axes, SLOWNESS, values, label)
    return drawing.figure


class _Drawing:
    """Axes in points, with each node's place, and room for a key below and a legend above."""

    def __init__(self, data: RunData, below: float, above: float) -> None:
        self._names, self._edge_count = data.names, data.graph.number_of_edges()
        self._one_way, markers = data.one_way, _markers(data)
        agents = data.summary.agents
        self._markers = np.array(
            [BROKEN["marker"] if a.broken else markers.get(a.group, "o") for a in agents]
        )
        self._index = {name: k for k, name in enumerate(self._names)}
        self._drawn = [np.zeros((0, 2))]
        self.radius = float(np.clip(32 / np.sqrt(len(self._names)), 1.6, 9.0))
        margin = self.radius + (16 if len(self._names) <= NAMED_NODES else 6)
        margins = (margin, below + margin), (margin, margin)
        self._dots = _fit(positions(data.graph), *margins)
        if len(self._names) <= _PARTED_NODES:
            self._dots = _fit(pushed_apart(self._dots, 2.5 * self.radius), *margins)
        self._below = below
        self.figure = Figure((WIDTH / 72, (_HEIGHT + above) / 72))
        box = (0, 0, 1, _HEIGHT / (_HEIGHT + above))
        self.axes = self.figure.add_axes(box, xlim=(0, WIDTH), ylim=(0, _HEIGHT))
        self.axes.set_axis_off()

    def edges(
        self, some: Sequence[edge_statistics.Edge], boldness: float = 1.0, **style: Any
    ) -> Floats:
        """Returns the middles of those that are drawn, [edge, 2]."""
        some = [(b, a) if (b, a) in self._one_way else (a, b) for a, b in some]
        some = some[:: -(-self._edge_count // DRAWN_EDGES)]
        pairs = np.array([(self._index[a], self._index[b]) for a, b in some], int).reshape(-1, 2)
        ends = self._dots[pairs]
        paths = _arcs(ends, np.zeros(len(ends)))
        if self._edge_count <= _BENT_EDGES:
            paths = shown = np.array([self._around_nodes(pair) for pair in pairs])
        else:
            shown = ends
        # One line with gaps is far smaller in SVG than a line for each edge.
        line = np.concatenate([shown, np.full((len(ends), 1, 2), np.nan)], axis=1).reshape(-1, 2)
        width = boldness * np.clip(9 / np.sqrt(self._edge_count), 0.4, 1.3)
        self.axes.plot(*line.T, linewidth=width, zorder=1, **style)
        if one_way := [k for k, edge in enumerate(some) if edge in self._one_way]:
            heads = list(_arrowheads(paths[one_way], self.radius))
            self.axes.add_collection(
                PolyCollection(heads, facecolors=style["color"], zorder=2), False
            )
        self._drawn.append(paths.reshape(-1, 2))
        middles: Floats = paths[:, paths.shape[1] // 2]
        return middles

    def _around_nodes(self, pair: Array) -> Floats:
        """An edge that ran through a third node would read as two edges."""
        arcs = _arcs(self._dots[np.tile(pair, (len(_BENDS), 1))], _BENDS)
        others = np.delete(self._dots, pair, axis=0)
        gaps = np.linalg.norm(arcs[:, :, None] - others, axis=3).min(axis=(1, 2), initial=np.inf)
        inside = ((arcs >= (0, self._below)) & (arcs <= (WIDTH, _HEIGHT))).all(axis=(1, 2))
        clearest: Floats = arcs[np.argmax(inside * np.minimum(gaps, 1.5 * self.radius))]
        return clearest

    def nodes(self, colours: Floats, worst_last: Array) -> None:
        dots, radius = self._dots, self.radius
        rim: dict[str, Any] = {"edgecolors": INK, "linewidths": radius / 12, "zorder": 3}
        for marker in np.unique(self._markers):
            some = worst_last[self._markers[worst_last] == marker]
            colour = BROKEN["color"] if marker == BROKEN["marker"] else colours[some]
            # Squares fill more of their box than circles do, and a small cross would be missed.
            area = (2 * radius) ** 2 * {"s": 0.8, "D": 0.65}.get(marker, 1.0)
            area = max(area, 70.0) if marker == BROKEN["marker"] else area
            self.axes.scatter(
                dots[some, 0], dots[some, 1], s=area, color=colour, marker=marker, **rim
            )
        if len(dots) <= NAMED_NODES:
            on_edges = np.concatenate(self._drawn)
            label_dots(self.axes, (WIDTH, _HEIGHT), dots, radius, enumerate(self._names), on_edges)


def _arcs(ends: Floats, bends: Array) -> Floats:
    """Points along each edge, [edge, point, 2], with its middle moved aside by its bend."""
    along, steps = ends[:, 1] - ends[:, 0], np.linspace(0, 1, 41)[:, None]
    lengths = np.maximum(np.linalg.norm(along, axis=1), 1e-9)
    aside = along[:, ::-1] * (-1, 1) * (bends / lengths)[:, None]
    arcs: Floats = ends[:, :1] + steps * along[:, None] + 4 * steps * (1 - steps) * aside[:, None]
    return arcs


def _arrowheads(paths: Floats, radius: float) -> Floats:
    """A triangle [edge, corner, 2] on each path, with its tip at the rim of the last node."""
    to_end = paths[:, -1:] - paths
    distances = np.maximum(np.linalg.norm(to_end, axis=2), 1e-9)
    edges, near = np.arange(len(paths)), np.abs(distances[:, :-1] - 2 * radius).argmin(axis=1)
    along = to_end[edges, near] / distances[edges, near, None]
    size, tip = max(3.0, 0.9 * radius), paths[:, -1] - 1.05 * radius * along
    aside = 0.4 * size * along[:, ::-1] * (-1, 1)
    return np.stack([tip, tip - size * along + aside, tip - size * along - aside], axis=1)


def _fit(points: Floats, before: tuple[float, float], after: tuple[float, float]) -> Floats:
    """Centred between these margins, and not stretched."""
    room = np.array([WIDTH, _HEIGHT]) - before - after
    middle = (points.min(axis=0) + points.max(axis=0)) / 2
    fitted: Floats = (points - middle) / (np.ptp(points, axis=0) / room).max() + room / 2 + before
    return fitted
