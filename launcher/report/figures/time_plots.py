"""The plots over rounds: regret, disagreement and links, with all that happened marked."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Polygon

from coopnode.core.arrays import Array, Floats
from launcher.report.figures.canvas import INK, Canvas, Scale, fitted, text_width
from launcher.report.figures.style import PALETTE
from launcher.report.run_data import RunData
from launcher.wording import counted

#: Up to here each agent has a colour of its own.
COLOURED_AGENTS = len(PALETTE)
#: Of more agents than this, as many are drawn, evenly spaced by rank.
DRAWN_AGENTS = 100

# Dashes keep apart the curves that coincide, as those of symmetric agents do.
_DASHES: list[Any] = ["-", (0, (4, 2)), (0, (6, 1.5, 1, 1.5)), (0, (1, 1.2)), (0, (8, 2))]
_CUT: dict[str, Any] = {"facecolor": "#F0E442", "alpha": 0.35, "linewidth": 0}
_CRASH: dict[str, Any] = {"color": INK, "linewidth": 0.9, "linestyle": ":", "marker": "v"}
_ARMS: dict[str, Any] = {"color": "#777777", "linewidth": 0.7, "linestyle": (0, (5, 3))}
_BY_HAND: dict[str, Any] = {"color": PALETTE[6], "linewidth": 0.7, "marker": "D", "markersize": 3.5}
#: More lines than this would hide the curves, so only their ends are marked, or nothing.
MARKED_ROUNDS = 40
_OTHERS: dict[str, Any] = {"color": "#AAAAAA", "linewidth": 0.6}
_BROKEN_AGENTS: dict[str, Any] = {"color": PALETTE[3], "linewidth": 0.9}
_BROKEN_SPAN: dict[str, Any] = {"facecolor": PALETTE[3], "alpha": 0.15, "linewidth": 0}

Legend = list[tuple[Artist, str]]


@dataclass(frozen=True)
class _Curve:
    label: str
    rounds: Array
    mean: Floats
    margin: Floats
    #: A broken agent's regret would flatten all other curves.
    sets_axis: bool = True


@dataclass(frozen=True)
class _ThinLines:
    label: str
    rounds: Array
    #: [agent, rounds]
    means: Floats
    style: dict[str, Any]


def agents_figure(data: RunData) -> Figure:
    """Each agent's regret over time, as in the paper's Fig. 1a."""
    curves, names = data.curves, data.names
    margins = data.margin(curves.stderr)
    noun = "agent " if all(name.isdigit() for name in names) else ""

    agents, working = data.summary.agents, data.working

    def curve(k: int, prefix: str = "") -> _Curve:
        group = agents[k].group
        suffix = " (broken)" if agents[k].broken else "" if group is None else f" (group {group})"
        room = max(45, 135 - text_width(prefix + noun + suffix))
        label = prefix + noun + fitted(names[k], room) + suffix
        return _Curve(label, curves.rounds, curves.mean[k], margins[k], k in working)

    if len(names) <= COLOURED_AGENTS:
        return _regret([curve(k) for k in range(len(names))], "Cumulative regret", data)

    def thin_lines(some: Array, noun: str, style: dict[str, Any]) -> _ThinLines:
        drawn = some[np.linspace(0, len(some) - 1, min(len(some), DRAWN_AGENTS)).astype(int)]
        label = (
            f"each {noun}" if len(drawn) == len(some) else f"{len(drawn)} of {len(some):,} {noun}s"
        )
        return _ThinLines(label, curves.rounds, curves.mean[drawn], style)

    ranked = working[np.argsort(data.regret[working], kind="stable")]
    marked = {"lowest: ": ranked[0], "highest: ": ranked[-1], "median: ": ranked[len(ranked) // 2]}
    thin = [thin_lines(ranked, "agent", _OTHERS)]
    if len(broken := np.setdiff1d(range(len(names)), working)):
        thin = [
            thin_lines(ranked, "working agent", _OTHERS),
            thin_lines(broken, "broken agent", _BROKEN_AGENTS),
        ]
    return _regret([curve(k, how) for how, k in marked.items()], "Cumulative regret", data, thin)


def group_figure(data: RunData) -> Figure:
    """The mean over agents, and over those of each of a few groups, which has no band."""
    curves = [_group(data, "mean over working agents" if data.has_broken else "mean over agents")]
    for group in data.groups if len(data.groups) < len(PALETTE) else ():
        if members := [k for k in data.working if data.summary.agents[k].group == group]:
            mean = data.curves.mean[members].mean(axis=0)
            curves.append(_Curve(f"group {group}", data.curves.rounds, mean, mean * np.nan))
    return _regret(curves, "Cumulative regret per agent", data)


def comparison_figure(runs: Sequence[tuple[str, RunData]]) -> Figure:
    return _regret([_group(data, label) for label, data in runs], "Cumulative regret per agent")


def disagreement_figure(data: RunData) -> Figure:
    rounds, values = data.curves.disagreement_rounds, data.curves.disagreement
    low, high = values.min(), values.max()
    y = Scale.log(low, high) if high / 1e9 < low < high / 20 else Scale.linear(0, high)
    canvas = _canvas(int(data.curves.rounds[-1]), y, "Disagreement (units of reward)", [], data)
    marker = "o" if len(rounds) < 12 else ""
    canvas.axes.plot(rounds, values, color=PALETTE[0], marker=marker, markersize=4, clip_on=False)
    return canvas.figure


def links_up_figure(data: RunData, rounds: Array, shares: Floats) -> Figure:
    """Each share holds from the end of one of `rounds` to the end of the next."""
    y = Scale.linear(0, 100 * shares.max())
    canvas = _canvas(max(1, data.rounds_done), y, "Links that are up (%)", [], data)
    canvas.axes.stairs(
        100 * shares, rounds, baseline=None, color=PALETTE[0], linewidth=1.3, zorder=3
    )
    return canvas.figure


def _group(data: RunData, label: str) -> _Curve:
    curves = data.curves
    return _Curve(label, curves.rounds, curves.group_mean, data.margin(curves.group_stderr))


def _regret(
    curves: list[_Curve], y_label: str, data: RunData | None = None, thin: Sequence[_ThinLines] = ()
) -> Figure:
    """The axis fits the curves, and the first of `thin`."""
    styles: list[dict[str, Any]] = [
        {"color": PALETTE[k % len(PALETTE)], "linestyle": _DASHES[k % len(_DASHES)]}
        for k in range(len(curves))
    ]
    legend: Legend = [(Line2D([], [], **s), c.label) for c, s in zip(curves, styles, strict=True)]
    # The wide bands of a few trials run off the top, or they would flatten the curves.
    tops = [
        curve.mean + np.fmin(np.nan_to_num(curve.margin), curve.mean / 2)
        for curve in curves
        if curve.sets_axis
    ]
    tops += [lines.means for lines in thin[:1]]
    legend += [(Line2D([], [], **lines.style), lines.label) for lines in thin]
    y = Scale.linear(0, max(np.nan_to_num(top).max(initial=0) for top in tops))
    canvas = _canvas(max(int(curve.rounds[-1]) for curve in curves), y, y_label, legend, data)
    for lines in thin:
        # One line with gaps is far smaller in SVG than a line for each agent.
        rounds = np.tile(np.r_[0, lines.rounds, np.nan], len(lines.means))
        canvas.axes.plot(
            rounds, np.pad(lines.means, ((0, 0), (1, 1))).ravel(), zorder=1, **lines.style
        )
    alpha = 0.22 / len(curves) ** 0.5
    for curve, style in zip(curves, styles, strict=True):
        rounds, mean = np.r_[0, curve.rounds], np.r_[0, curve.mean]
        half = np.r_[0, curve.margin]
        if (known := np.isfinite(mean + half))[1:].any():
            x, low, high = rounds[known], (mean - half)[known], (mean + half)[known]
            outline = np.r_[x, x[::-1]], np.r_[low, high[::-1]]
            band = Polygon(np.column_stack(outline), color=style["color"], alpha=alpha, linewidth=0)
            canvas.axes.add_artist(band)
        canvas.axes.plot(rounds, mean, zorder=3, **style)
    return canvas.figure


def _canvas(last: int, y: Scale, y_label: str, legend: Legend, data: RunData | None) -> Canvas:
    """Up to round `last`, or to the crash that ended the run."""
    crashes = data.summary.crashes if data else []
    last = max([last, *(crash.round for crash in crashes)])
    cuts = [cut for cut in data.summary.cuts if cut.first <= last] if data else []
    legend = list(legend)
    if cuts:
        label = f"cut: {fitted(cuts[0].what, 100)}" if len(cuts) == 1 else f"{len(cuts)} cuts"
        legend.append((Patch(**_CUT), label))
    # An agent that is broken throughout has no moment to mark.
    broken = (
        {(b.first - 1, min(b.last, last)) for b in data.summary.broken if b.first <= last}
        if data
        else set()
    )
    if spans := sorted(broken - {(0, last)}):
        legend.append((Patch(**_BROKEN_SPAN), "an agent is broken"))
    if crashes:
        one = f"crash: {fitted(crashes[0].node, 90)}"
        label = one if len(crashes) == 1 else f"{len(crashes)} crashes"
        legend.append((Line2D([], [], markersize=5, **_CRASH), label))
    # What holds from round t on begins at t − 1.
    arms = [t - 1 for t in data.summary.arm_changes if t <= last] if data else []
    by_hand = [c.round - 1 for c in data.summary.changes if c.round <= last] if data else []
    if 0 < len(arms) <= MARKED_ROUNDS:
        legend.append((Line2D([], [], **_ARMS), "the arms change"))
    if by_hand:
        legend.append((Line2D([], [], **_BY_HAND), f"{counted(len(by_hand), 'change')} by hand"))
    canvas = Canvas(Scale.linear(0, last, whole=True, room=0), "Round", y, y_label, legend)
    # Round t is the step from t − 1 to t.
    for first, end in sorted({(cut.first - 1, min(cut.last, last)) for cut in cuts}):
        canvas.axes.axvspan(first, max(end, first + last / 300), zorder=0, **_CUT)
    for first, end in spans:
        canvas.axes.axvspan(first, max(end, first + last / 300), zorder=0, **_BROKEN_SPAN)
    for t in sorted({crash.round for crash in crashes}):
        canvas.axes.axvline(t, markevery=[1], markersize=5, clip_on=False, **_CRASH)
    if 0 < len(arms) <= MARKED_ROUNDS:
        _vertical_lines(canvas, arms, _ARMS)
    if by_hand:
        few = len(set(by_hand)) <= MARKED_ROUNDS
        _vertical_lines(canvas, sorted(set(by_hand)), _BY_HAND | ({} if few else {"linestyle": ""}))
    return canvas


def _vertical_lines(canvas: Canvas, rounds: list[int], style: dict[str, Any]) -> None:
    """One line with gaps, which has its marker at each top."""
    x, y = np.repeat(rounds, 3), np.tile([0, 1, np.nan], len(rounds))
    place = canvas.axes.get_xaxis_transform()
    canvas.axes.plot(x, y, transform=place, markevery=(1, 3), clip_on=False, zorder=1, **style)
