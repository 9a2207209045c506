"""A square for each pair of agents: for trust, and for links too dense to draw as edges."""

import matplotlib
import numpy as np
from matplotlib.colors import Colormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from coopnode.core.arrays import Floats
from launcher.report.figures.canvas import INK, WIDTH, fitted, literal, text_width
from launcher.report.figures.colour_key import KEY_HEIGHT, SLOWNESS, draw_key, shares
from launcher.report.figures.edge_statistics import Edge
from launcher.report.figures.style import BROKEN
from launcher.report.run_data import RunData

#: With more, a row would be too thin for its name.
_NAMED_ROWS = 36
MOST_GROUP_LINES = 20
_LEGEND_ROW = 18.0


def suits_links(data: RunData) -> bool:
    nodes = len(data.names)
    return nodes <= _NAMED_ROWS and data.graph.number_of_edges() > 3 * nodes


def links_figure(data: RunData, by_link: dict[Edge, float], label: str) -> Figure:
    """A row for each sender, and a column for each receiver."""
    values = np.array(list(by_link.values()) or [0.0])
    shades = dict(zip(by_link, shares(values), strict=False))
    return _matrix(data, shades, SLOWNESS, values, label)


def trust_figure(data: RunData) -> Figure:
    """A row for each agent, and a column for each one that it may believe."""
    agents = data.summary.agents
    shades = {(a.name, other): share for a in agents for other, share in (a.trust or {}).items()}
    colours, label = matplotlib.colormaps["YlGnBu"], "Share of pulls believed (%)"
    return _matrix(data, shades, colours, np.array([0.0, 100.0]), label)


def _matrix(
    data: RunData, shades: dict[Edge, float], colours: Colormap, values: Floats, label: str
) -> Figure:
    """`shades` go from 0 to 1, and the key from the least of `values` to the most."""
    agents, count = data.summary.agents, len(data.names)
    step = -(-count // _NAMED_ROWS)
    size = min(9.0, 0.75 * (WIDTH - 100) / count * step)
    names = {k: fitted(data.names[k], 85, size) for k in range(0, count, step)}
    broken = [k for k, agent in enumerate(agents) if agent.broken]
    gap = 13 if broken else 4
    margin = max(text_width(name, size) for name in names.values()) + gap + 5
    side = (WIDTH - margin - 6) / count
    top = KEY_HEIGHT + count * side
    height = top + margin + _LEGEND_ROW * bool(broken)
    figure = Figure((WIDTH / 72, height / 72))
    axes = figure.add_axes((0, 0, 1, 1))
    axes.set_axis_off()

    index, cells = {name: k for k, name in enumerate(data.names)}, np.full((count, count), np.nan)
    for (row, column), shade in shades.items():
        if row in index and column in index:
            cells[index[row], index[column]] = shade
    edges = side * np.arange(count + 1)
    # In SVG, a shape for each of very many pairs would take megabytes.
    style = {"edgecolors": "white", "linewidths": side / 16} if step == 1 else {"rasterized": True}
    axes.pcolormesh(margin + edges, top - edges, cells, cmap=colours, vmin=0, vmax=1, **style)
    axes.set(xlim=(0, WIDTH), ylim=(0, height))

    upright = all(text_width(name, size) < side * step for name in names.values())
    for k, name in names.items():
        middle, text = (k + 0.5) * side, literal(name)
        axes.text(margin - gap, top - middle, text, size=size, ha="right", va="center")
        turn = 0 if upright else 90
        axes.text(
            margin + middle, top + gap, text, size=size, ha="center", va="bottom", rotation=turn
        )
    starts = [k for k in range(1, count) if agents[k].group != agents[k - 1].group]
    for at in edges[starts] if len(starts) < MOST_GROUP_LINES else ():
        x = [margin, margin + edges[-1], np.nan, margin + at, margin + at]
        axes.plot(x, [top - at, top - at, np.nan, top, KEY_HEIGHT], color=INK, linewidth=1)
    if broken:
        middles, beside = (np.array(broken) + 0.5) * side, np.full(len(broken), 6.0)
        axes.plot(np.r_[margin - beside, margin + middles], top + np.r_[-middles, beside], **BROKEN)
        key = Line2D([], [], label="broken", **BROKEN)
        figure.legend(handles=[key], loc="upper center", frameon=False, borderaxespad=0)
    draw_key(axes, colours, values, label)
    return figure
