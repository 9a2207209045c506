"""The plots of a run's totals: regret against centrality, pulls, and what the links carried."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from coopnode.core.arrays import Floats
from launcher.report.figures.canvas import PLOT_HEIGHT, Canvas, Scale, fitted
from launcher.report.figures.point_labels import label_dots
from launcher.report.figures.style import PALETTE
from launcher.report.run_data import RunData

#: Up to here each arm or link has a bar with its name.
NAMED_BARS = 20

_NAMED_DOTS = 12
_ROW = 14.0
_COLOURS = {"lost": PALETTE[1], "up to the longest": PALETTE[5]}


def centrality_figure(data: RunData) -> Figure:
    agents = data.summary.agents
    x, y = np.array([agent.epsilon_c for agent in agents], np.float64), data.regret
    half = data.margin(np.array([agent.regret_stderr or 0.0 for agent in agents]))
    spare = np.ptp(x) * 0.06
    canvas = Canvas(
        Scale.linear(x.min() - spare, x.max() + spare, room=0),
        "ε_c (lower is better placed)",
        Scale.linear(max(0, (y - half).min()), (y + half).max(), room=0.08),
        "Regret at the end",
    )
    few = len(agents) <= _NAMED_DOTS
    radius = 3.5 if few else 2.0
    if half.any():
        bars = np.c_[x, x, x].ravel(), np.c_[y - half, y + half, y * np.nan].ravel()
        canvas.axes.plot(*bars, color=PALETTE[0], alpha=0.6 if few else 0.25, linewidth=1)
    canvas.axes.plot(x, y, "o", color=PALETTE[0], markersize=2 * radius, markeredgewidth=0)
    dots = np.array([canvas.points(*dot) for dot in zip(x, y, strict=True)])
    named = range(len(agents)) if few else sorted({int(y.argmin()), int(y.argmax())})
    names = [(k, agents[k].name) for k in named]
    label_dots(canvas.axes, (canvas.width, canvas.height), dots, radius, names)
    return canvas.figure


def pulls_figure(data: RunData) -> Figure:
    """By name if the means are fixed. If trials or agents have their own, by rank."""
    arms, by_rank = data.summary.arms, data.summary.pulls_by_rank
    label = "Pulls by all agents, per trial"
    are_common = all(arm.mean is not None for arm in arms) and not data.is_judged_by_own_arms
    if len(arms) <= NAMED_BARS and are_common:
        names = [fitted(arm.name, 120) for arm in arms]
        return _bars(names, "Arm", label, {"": [arm.pulls for arm in arms]}, with_shares=True)
    ranks = ["best", *map(_ordinal, range(2, len(by_rank) + 1))]
    what = "Arm" if len(ranks) <= NAMED_BARS else "Arms, from best to worst"
    return _bars(ranks, what, label, {"": by_rank}, with_shares=True)


def traffic_figure(data: RunData) -> Figure:
    links = data.summary.links
    layers = {"delivered": [link.delivered for link in links]}
    if any(link.lost for link in links):
        layers["lost"] = [link.lost for link in links]
    return _link_bars(data, "Messages per trial", layers)


def delay_figure(data: RunData) -> Figure:
    mean = np.array([link.delay_mean or 0.0 for link in data.summary.links])
    longest = np.array([link.delay_max or 0.0 for link in data.summary.links])
    layers = {"mean": mean.tolist()}
    if (longest > mean).any():
        layers["up to the longest"] = (longest - mean).tolist()
    return _link_bars(data, "Delay (rounds)", layers)


def latency_figure(data: RunData) -> Figure:
    milliseconds = [1000 * link.latency_s for link in data.summary.links]
    return _link_bars(data, "Latency (ms)", {"": milliseconds})


def _ordinal(n: int) -> str:
    return f"{n}{'th' if 10 < n % 100 < 14 else {1: 'st', 2: 'nd', 3: 'rd'}.get(n % 10, 'th')}"


def _link_bars(data: RunData, label: str, layers: dict[str, list[float]]) -> Figure:
    links = data.summary.links
    if len(links) <= NAMED_BARS:
        names = [f"{fitted(link.sender, 70)} → {fitted(link.receiver, 70)}" for link in links]
        return _bars(names, "", label, layers)
    order = np.argsort(next(iter(layers.values())), kind="stable")[::-1]
    ranked = {name: np.array(values)[order].tolist() for name, values in layers.items()}
    return _bars([], "Links, from most to least", label, ranked)


def _bars(
    names: Sequence[str],
    what: str,
    label: str,
    layers: dict[str, list[float]],
    with_shares: bool = False,
) -> Figure:
    """Stacked bars: a named row each if they are few, or else side by side without names."""
    tops: Floats = np.cumsum(list(layers.values()), axis=0)
    count = tops.shape[1]
    colours = [_COLOURS.get(name, PALETTE[0]) for name in layers]
    legend: list[tuple[Artist, str]] = [
        (Patch(color=colour), name) for name, colour in zip(layers, colours, strict=True) if name
    ]
    if count > NAMED_BARS:
        x = Scale.linear(0.5, count + 0.5, whole=True, room=0)
        canvas = Canvas(x, what, Scale.linear(0, tops.max()), label, legend)
        # The outline of a thousand steps is as fine as a figure can show.
        kept = np.arange(0, count, -(-count // 1000))
        for top, colour in reversed(list(zip(tops, colours, strict=True))):
            canvas.axes.stairs(top[kept], np.r_[kept, count] + 0.5, fill=True, color=colour)
        return canvas.figure
    height = max(_ROW * count, min(PLOT_HEIGHT, 48.0 * count), 60.0)
    x = Scale.linear(0, tops.max(), room=0.3 if with_shares else 0.04)
    canvas = Canvas(x, label, Scale.rows(names), what, legend, height)
    for top, colour in reversed(list(zip(tops, colours, strict=True))):
        boxes = [
            [(0, k - 0.36), (end, k - 0.36), (end, k + 0.36), (0, k + 0.36)]
            for k, end in enumerate(top)
        ]
        canvas.axes.add_collection(PolyCollection(boxes, facecolors=colour), autolim=False)
    if with_shares:
        for k, end in enumerate(tops[-1]):
            share = f"{end / tops[-1].sum():.1%}"
            canvas.axes.text(end + x.high / 70, k, share, size=9, va="center_baseline")
    return canvas.figure
