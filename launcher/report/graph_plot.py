"""The graph, with each node coloured by its regret."""

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from coopnode.core.arrays import Floats
from launcher.analysis.layout import positions, pushed_apart
from launcher.report.facts import Facts
from launcher.report.frame import GREY, INK, WIDTH, text_width
from launcher.report.labels import label_dots
from launcher.wording import figure as number

#: In a larger graph the names would hide the edges.
NAMED_NODES = 40
#: More edges than this are one grey blot, and megabytes of it.
DRAWN_EDGES = 5000

_PARTED_NODES = 200
_HEIGHT = 275.0
_KEY_HEIGHT = 42.0
_COLOURS = "viridis"


def graph_figure(facts: Facts) -> Figure:
    names, regret = facts.names, facts.regret
    is_named = len(names) <= NAMED_NODES
    radius = float(np.clip(32 / np.sqrt(len(names)), 1.6, 9.0))
    margin = radius + 16 if is_named else radius + 6
    key_height = _KEY_HEIGHT if facts.played else 0.0
    margins = (margin, key_height + margin), (margin, margin)
    dots = _fit(positions(facts.graph), *margins)
    if len(names) <= _PARTED_NODES:
        dots = _fit(pushed_apart(dots, 2.5 * radius), *margins)

    figure = Figure((WIDTH / 72, _HEIGHT / 72))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, WIDTH), ylim=(0, _HEIGHT))
    axes.set_axis_off()
    index = {name: k for k, name in enumerate(names)}
    pairs = np.array([(index[a], index[b]) for a, b in facts.graph.edges])
    edges = dots[pairs[:: -(-len(pairs) // DRAWN_EDGES)]]
    # One line with gaps is far smaller in SVG than a line for each edge.
    line = np.concatenate([edges, np.full((len(edges), 1, 2), np.nan)], axis=1).reshape(-1, 2)
    axes.plot(*line.T, color=GREY, linewidth=np.clip(9 / np.sqrt(len(edges)), 0.4, 1.3), zorder=1)

    low, high = regret.min(), regret.max()
    shares = (regret - low) / (high - low) if high > low else np.full(len(names), 0.5)
    worst_on_top = np.argsort(regret, kind="stable")
    axes.scatter(
        dots[worst_on_top, 0],
        dots[worst_on_top, 1],
        s=(2 * radius) ** 2,
        color=matplotlib.colormaps[_COLOURS](shares[worst_on_top]) if facts.played else GREY,
        edgecolors=INK,
        linewidths=radius / 12,
        zorder=2,
    )
    if is_named:
        steps = np.linspace(0, 1, 40)[:, None, None]
        on_edges = (edges[:, 0] * steps + edges[:, 1] * (1 - steps)).reshape(-1, 2)
        label_dots(axes, (WIDTH, _HEIGHT), dots, radius, enumerate(names), on_edges)
    if facts.played:
        _key(axes, low, high)
    return figure


def _fit(points: Floats, before: tuple[float, float], after: tuple[float, float]) -> Floats:
    """Centred between these margins, and not stretched."""
    room = np.array([WIDTH, _HEIGHT]) - before - after
    middle = (points.min(axis=0) + points.max(axis=0)) / 2
    fitted: Floats = (points - middle) / (np.ptp(points, axis=0) / room).max() + room / 2 + before
    return fitted


def _key(axes: Axes, low: float, high: float) -> None:
    """A colour bar made of plain shapes, which costs a tenth of matplotlib's."""
    if low == high:
        axes.text(WIDTH / 2, 16, f"Every agent's regret is {number(low)}", ha="center")
        return
    side = max(text_width(number(low)), text_width(number(high)), 50) + 16
    ends = np.linspace(side, WIDTH - side, 33)
    # Each step reaches to the far end, so that no seam shows between two.
    steps = [[(x, 24), (ends[-1], 24), (ends[-1], 33), (x, 33)] for x in ends[:-1]]
    colours = matplotlib.colormaps[_COLOURS](np.linspace(0, 1, len(steps)))
    axes.add_collection(PolyCollection(steps, facecolors=colours, linewidths=0), autolim=False)
    axes.text(side - 6, 25, number(low), ha="right")
    axes.text(WIDTH - side + 6, 25, number(high))
    axes.text(WIDTH / 2, 8, "Regret at the end", ha="center")
