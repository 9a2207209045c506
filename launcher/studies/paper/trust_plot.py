"""The figure of `reproduce` on agents that differ or are broken."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from launcher.analysis.statistics import student_t
from launcher.report.figures.style import PALETTE, new_figure, tidy
from launcher.results.run import Run
from launcher.studies.paper.cases import DIFFERENCES, RING, SPREADS, Size, trust_run
from launcher.studies.paper.published import reference_regret

_RULES: dict[str, dict[str, Any]] = {
    "alone": {"label": "alone: shares nothing", "color": "#777777", "marker": "s"},
    "swap": {"label": "swap: believes everyone", "color": PALETTE[1], "marker": "^"},
    "trust": {"label": "trust: weighs each agent", "color": PALETTE[0], "marker": "o"},
}
_REFERENCE: dict[str, Any] = {"color": "black", "fillstyle": "none", "markersize": 9, "mew": 0.6}


def draw(runs: Mapping[str, Run], size: Size) -> Figure:
    figure = new_figure(8.4, 4.2)
    left, right = figure.subplots(1, 2, sharey=True, width_ratios=(3, 2))
    spreads = [f"spread-{spread}" for spread in SPREADS]
    others = [name for name in DIFFERENCES if name not in spreads]
    for k, rule in enumerate(_RULES):
        _series(left, runs, rule, spreads, SPREADS, "-")
        _series(right, runs, rule, others, (np.arange(len(others)) + 0.2 * (k - 1)).tolist(), "")
    left.set(xlabel="how much each agent's means differ (--agent-spread)", xticks=SPREADS)
    left.set(yscale="log", ylabel="regret per agent after 500 rounds")
    regrets = [500, 1000, 2000, 5000, 10_000]
    left.set_yticks(regrets, [f"{regret:,}" for regret in regrets])
    left.yaxis.set_minor_locator(NullLocator())
    labels = [DIFFERENCES[name].label.replace(" ", "\n", 1) for name in others]
    right.set_xticks(range(len(others)), labels)
    right.set_xlim(-0.5, len(others) - 0.5)
    for axes in (left, right):
        tidy(axes)
    right.xaxis.grid(False)
    handles = [bars.lines[0] for bars in left.containers]
    handles += left.plot([], [], "D", **_REFERENCE)
    labels = [*(style["label"] for style in _RULES.values()), "reference"]
    figure.legend(handles, labels, loc="outside lower center", ncols=4, frameon=False)
    title = f"When agents differ: coop-thompson on {RING}, {size.trials_on_ring:,} trials"
    figure.suptitle(title, fontsize=11)
    return figure


def _series(
    axes: Axes,
    runs: Mapping[str, Run],
    rule: str,
    differences: Sequence[str],
    x: Sequence[float],
    line: str,
) -> None:
    names = [trust_run(rule, difference) for difference in differences]
    summaries = [runs[name].summary for name in names]
    means = [summary["regret_mean"] for summary in summaries]
    margins = [student_t(s["trials"] - 1) * s["regret_stderr"] for s in summaries]
    axes.errorbar(x, means, margins, linestyle=line, markersize=5, **_RULES[rule])
    axes.plot(x, [reference_regret(name) or np.nan for name in names], "D", **_REFERENCE)
