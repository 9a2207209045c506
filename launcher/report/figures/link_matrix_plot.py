"""A square for each link, for a graph so dense that its edges would hide each other."""

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from launcher.report.figures.canvas import WIDTH, fitted, literal, text_width
from launcher.report.figures.colour_key import KEY_HEIGHT, SLOWNESS, draw_key, shares
from launcher.report.figures.edge_statistics import Edge
from launcher.report.run_data import RunData

#: With more, a row would be too thin for its name.
_MOST_NODES = 36
_SQUARE = np.array([(0, 0), (1, 0), (1, -1), (0, -1)])


def suits(data: RunData) -> bool:
    nodes = len(data.names)
    return nodes <= _MOST_NODES and data.graph.number_of_edges() > 3 * nodes


def pairs_figure(data: RunData, by_link: dict[Edge, float], label: str) -> Figure:
    """A row for each sender, and a column for each receiver."""
    count, index = len(data.names), {name: k for k, name in enumerate(data.names)}
    size = min(9.0, 0.75 * (WIDTH - 100) / count)
    names = [fitted(name, 85, size) for name in data.names]
    margin = max(text_width(name, size) for name in names) + 9
    side = (WIDTH - margin - 6) / count
    top = KEY_HEIGHT + count * side
    figure = Figure((WIDTH / 72, (top + margin) / 72))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, WIDTH), ylim=(0, top + margin))
    axes.set_axis_off()
    known = [ends for ends in by_link if set(ends) <= index.keys()]
    places = np.array([(index[b], -index[a]) for a, b in known]).reshape(-1, 1, 2)
    values = np.array([by_link[ends] for ends in known] or [0.0])
    squares = list((places + 0.94 * _SQUARE) * side + (margin, top))
    colours = SLOWNESS(shares(values))
    axes.add_collection(PolyCollection(squares, facecolors=colours, linewidths=0), False)
    for k, name in enumerate(map(literal, names)):
        middle = (k + 0.47) * side
        axes.text(margin - 4, top - middle, name, size=size, ha="right", va="center")
        axes.text(margin + middle, top + 4, name, size=size, ha="center", va="bottom", rotation=90)
    draw_key(axes, SLOWNESS, values, label)
    return figure
