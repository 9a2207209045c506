"""The figures of `reproduce` that have one panel. A hollow diamond marks a published value."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from launcher.analysis.statistics import fit_line, student_t
from launcher.report.figures.style import PALETTE, new_figure, tidy
from launcher.results.run import Run
from launcher.studies.paper.cases import (
    DELAYS,
    RULES,
    Size,
    cases_of,
    centrality_and_regret,
    delay_run,
)
from launcher.studies.paper.published import (
    AGENTS,
    PUBLISHED_INTERCEPT,
    PUBLISHED_SLOPE,
    published_regret,
)

_PUBLISHED: dict[str, Any] = {"marker": "D", "fillstyle": "none", "linestyle": ""}
_BESIDE: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1.05, 1), "frameon": False}
#: A policy keeps its colour from figure to figure.
COLOURS = {
    "coop-ucb2": PALETTE[0],
    "coop-bayes-ucb": PALETTE[1],
    "coop-thompson": PALETTE[2],
    "coop-ucl": PALETTE[3],
    "coop-ucb": PALETTE[4],
    "all-to-all": PALETTE[5],
    "dducb": PALETTE[5],
    "coop-gittins": PALETTE[6],
    "ucb": "#999999",
    "gosine": "black",
}
_PLACES = {"1": (0, 1), "2": (0, -1), "3": (1, 0), "4": (2.2, 0)}


def draw(name: str, runs: Mapping[str, Run], size: Size) -> Figure:
    figure = new_figure(7.6, 4.2)
    tidy(axes := figure.add_subplot())
    axes.set_ylabel("regret per agent")
    if name == "1a":
        title = "Fig. 1a: coop-ucb2 on the paper's graph"
        _agents(axes, runs["coop-ucb2"])
    elif name == "1c":
        title = f"Fig. 1c: {size.graphs} random graphs of 10 agents"
        _centrality(axes, runs)
    elif name == "delays":
        title = "coop-ucb2 when messages are late"
        _delays(axes, runs)
    else:
        title = f"{'Fig. 1b: p' if name == '1b' else 'P'}olicies on the paper's graph"
        labels = {run: case.label for run, case in cases_of(name, size).items()}
        _policies(axes, runs, labels, with_published=name == "1b")
    trials = size.trials_per_graph if name == "1c" else size.trials
    axes.set_title(f"{title}, {trials:,} trials", loc="left", fontsize=11)
    return figure


def _finish_over_time(axes: Axes, rounds: int, with_published: bool) -> None:
    if with_published:
        axes.plot([], [], color="black", label="published", **_PUBLISHED)
    axes.set(xlabel="round", xlim=(0, rounds), ylim=(0, None))
    axes.legend(**_BESIDE)


def _agents(axes: Axes, run: Run) -> None:
    curves, t = run.curves(), student_t(run.summary["trials"] - 1)
    for k, agent in enumerate(run.summary["agents"]):
        mean, margin, colour = curves.mean[k], t * curves.stderr[k], PALETTE[k]
        label = f"agent {agent['name']}, $\\epsilon_c$ = {agent['epsilon_c']:.2f}"
        # Agents 1 and 2 are alike, and one curve would hide the other.
        style = (0, (3, 3)) if agent["name"] == "2" else "-"
        axes.plot(curves.rounds, mean, color=colour, linestyle=style, label=label)
        axes.fill_between(
            curves.rounds, mean - margin, mean + margin, color=colour, alpha=0.15, lw=0
        )
        axes.plot(
            curves.rounds[-1], AGENTS[agent["name"]][0], color=colour, clip_on=False, **_PUBLISHED
        )
    axes.set_ylabel("regret")
    _finish_over_time(axes, run.summary["rounds"], with_published=True)
    inset = axes.inset_axes((0.62, 0.08, 0.3, 0.34), xlim=(-0.4, 2.6), ylim=(-1.5, 1.5))
    inset.set_axis_off()
    for a, b in run.graph.edges:
        inset.plot(*zip(_PLACES[a], _PLACES[b], strict=True), color=PALETTE[-1], linewidth=1.2)
    for colour, name in zip(PALETTE, run.agents, strict=False):
        inset.plot(*_PLACES[name], "o", color=colour, markersize=19)
        inset.text(
            *_PLACES[name], name, color="white", ha="center", va="center_baseline", weight="bold"
        )


def _policies(
    axes: Axes, runs: Mapping[str, Run], labels: Mapping[str, str], with_published: bool
) -> None:
    """The legend runs from the most regret to the least, as the curves do."""
    for name in sorted(runs, key=lambda name: -runs[name].summary["regret_mean"]):
        run, policy = runs[name], name.removesuffix("-prior").removesuffix("-f0")
        curves, colour = run.curves(), COLOURS[policy]
        mean, margin = curves.group_mean, student_t(run.summary["trials"] - 1) * curves.group_stderr
        style, label = "-" if name == policy else "--", f"{labels[name]}: {mean[-1]:.0f}"
        axes.plot(curves.rounds, mean, color=colour, linestyle=style, label=label)
        axes.fill_between(
            curves.rounds, mean - margin, mean + margin, color=colour, alpha=0.15, lw=0
        )
        if with_published and (published := published_regret(name)):
            axes.plot(curves.rounds[-1], published, color=colour, clip_on=False, **_PUBLISHED)
    _finish_over_time(axes, run.summary["rounds"], with_published)


def _centrality(axes: Axes, runs: Mapping[str, Run]) -> None:
    x, y = centrality_and_regret(runs)
    line, ends = fit_line(x, y), np.array([0, x.max()])
    axes.plot(x, y, ".", color=PALETTE[0], alpha=0.5, markeredgewidth=0, label="an agent")
    fit = f"fit: {line.intercept:.0f} + {line.slope:.0f} x, correlation {line.correlation:.2f}"
    axes.plot(ends, line.intercept + line.slope * ends, color=PALETTE[1], label=fit)
    published = f"published: {PUBLISHED_INTERCEPT} + {PUBLISHED_SLOPE} x"
    axes.plot(ends, PUBLISHED_INTERCEPT + PUBLISHED_SLOPE * ends, "k--", lw=1, label=published)
    axes.set(
        xlabel="x = $\\epsilon_c$ divided by its graph's mean", ylabel="regret after 500 rounds"
    )
    axes.legend(loc="upper left", frameon=False)


def _delays(axes: Axes, runs: Mapping[str, Run]) -> None:
    for rule, colour, style in zip(RULES, PALETTE, ("o-", "s-"), strict=False):
        summaries = [runs[delay_run(rule, delay)].summary for delay in DELAYS]
        means = [summary["regret_mean"] for summary in summaries]
        margins = [student_t(s["trials"] - 1) * s["regret_stderr"] for s in summaries]
        axes.errorbar(DELAYS, means, margins, fmt=style, color=colour, markersize=5)
        label, end = f"{rule}: {means[-1]:.0f}", (DELAYS[-1], means[-1])
        axes.annotate(label, end, (10, 0), textcoords="offset points", va="center", color=colour)
    axes.set(xlabel="delay on every link, in rounds", xticks=DELAYS, ylim=(0, None))
    axes.set_ylabel("regret per agent after 500 rounds")
