"""The figures of `reproduce` that set late links against perfect ones, on two graphs."""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from launcher.report.figures.style import PALETTE, new_figure, tidy
from launcher.results.run import Run
from launcher.studies.paper.cases import (
    BEST,
    COMPARED,
    CONTENDERS,
    LATE,
    PAPER,
    RING,
    Size,
    delay_run,
)
from launcher.studies.paper.plots import COLOURS
from launcher.studies.paper.published import cost_of_delay

_SAVERS = {
    "swap": ("coop-ucb2 on swap", COLOURS["coop-ucb2"]),
    BEST: ("coop-gittins, prior, on swap", COLOURS["coop-gittins"]),
}
_OTHERS = {
    "last-heard": ("coop-ucb2 on last-heard", PALETTE[1], "x"),
    "flood": ("coop-ucb2 on flood", PALETTE[2], "P"),
    "dducb": ("dducb", COLOURS["dducb"], "D"),
    "gosine": ("gosine", COLOURS["gosine"], "*"),
}
#: Each starts from a policy's full traffic, or from 16 bits, and sends less and less.
_PATHS: dict[str, tuple[tuple[str, ...], dict[str, Any]]] = {
    "--bits 32, 16": (("", "-32-bits", "-16-bits"), {"marker": "s", "linestyle": "-"}),
    "--talk-every 5, 20": (("", "-every-5", "-every-20"), {"marker": "^", "linestyle": "--"}),
    "--bits 16 with --talk-every 5, 20": (
        ("-16-bits", "-16-bits-every-5", "-16-bits-every-20"),
        {"marker": "v", "linestyle": ":"},
    ),
}
_REGRET = "regret per agent after 500 rounds"


def draw(name: str, runs: Mapping[str, Run], size: Size) -> Figure:
    return _bytes(runs, size) if name == "bytes" else _delay_cost(runs, size)


def _delay_cost(runs: Mapping[str, Run], size: Size) -> Figure:
    figure, names = new_figure(8.4, 4.8), COMPARED["delay-cost"]
    rows = np.arange(len(names))
    for axes, graph in zip(
        figure.subplots(1, 2, sharex=True, sharey=True), (PAPER, RING), strict=True
    ):
        tidy(axes)
        axes.yaxis.grid(False)
        for delay, shift, colour in ((0, -0.19, PALETTE[5]), (LATE, 0.19, PALETTE[0])):
            means = [runs[delay_run(name, delay, graph)].summary["regret_mean"] for name in names]
            bars = axes.barh(rows + shift, means, 0.36, color=colour, label=_links(delay))
        costs = [f"× {cost_of_delay(runs, name, graph)[0]:.2f}" for name in names]
        axes.bar_label(bars, costs, padding=4)
        axes.set_yticks(rows, [CONTENDERS[n].label.replace("swap", "coop-ucb2") for n in names])
        axes.set(ylim=(len(names) - 0.5, -0.5), xlabel=_REGRET, xmargin=0.22)
        axes.set_title(f"{graph}, {size.trials_on(graph):,} trials", loc="left", fontsize=10)
    figure.legend(
        *axes.get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False
    )
    figure.suptitle(f"What a delay of {LATE} rounds costs each policy", fontsize=11)
    return figure


def _bytes(runs: Mapping[str, Run], size: Size) -> Figure:
    figure = new_figure(8.4, 7.0)
    panels = figure.subplots(2, 2, sharex=True, sharey=True).flat
    for axes, (graph, delay) in zip(
        panels, itertools.product((PAPER, RING), (0, LATE)), strict=True
    ):
        own = {name: runs[delay_run(name, delay, graph)] for name in COMPARED["bytes"]}
        _bytes_panel(axes, {n: (r.bytes_sent, r.summary["regret_mean"]) for n, r in own.items()})
        # An agent alone fares the same on any graph, and with any delay.
        alone = runs["ucb"].summary["regret_mean"]
        axes.axhline(alone, color=COLOURS["ucb"], linewidth=1, zorder=1)
        axes.text(
            0.02,
            1.06 * alone,
            "ucb, which sends nothing",
            size=9,
            color=PALETTE[-1],
            transform=axes.get_yaxis_transform(),
        )
        title = f"{graph}, {_links(delay)}, {size.trials_on(graph):,} trials"
        axes.set_title(title, loc="left", fontsize=10)
        axes.set(xlabel="bytes that an agent sends in 500 rounds", ylabel=_REGRET)
        axes.label_outer()
    for label, (_, style) in _PATHS.items():
        axes.plot([], [], color=PALETTE[-1], label=label, markersize=4, linewidth=1, **style)
    figure.legend(
        *axes.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False
    )
    figure.suptitle("Regret against traffic: lower and further left is better", fontsize=11)
    return figure


def _bytes_panel(axes: Axes, points: Mapping[str, tuple[float, float]]) -> None:
    tidy(axes)
    for name, (label, colour) in _SAVERS.items():
        axes.plot(*points[name], "o", color=colour, markersize=8, label=label)
        for suffixes, style in _PATHS.values():
            x, y = zip(*(points[name + suffix] for suffix in suffixes), strict=True)
            axes.plot(x, y, color=colour, markevery=[1, 2], markersize=4, linewidth=1, **style)
    for name, (label, colour, marker) in _OTHERS.items():
        axes.plot(*points[name], marker, color=colour, markersize=8, label=label)
    axes.set(xscale="log", yscale="log")
    regrets = [200, 500, 1000, 2000, 5000, 10_000]
    axes.set_xticks([1e2, 1e3, 1e4, 1e5, 1e6], ["100 B", "1 kB", "10 kB", "100 kB", "1 MB"])
    axes.set_yticks(regrets, [f"{regret:,}" for regret in regrets])
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_minor_locator(NullLocator())


def _links(delay: int) -> str:
    return f"delay {delay}" if delay else "perfect links"
