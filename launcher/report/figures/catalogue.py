"""Which figures a run has the numbers for, and what each one says."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure

from launcher.analysis.layout import is_located
from launcher.report.figures import (
    edge_statistics,
    graph_plot,
    matrix_plot,
    time_plots,
    total_plots,
)
from launcher.report.formatting import amount
from launcher.report.run_data import RunData
from launcher.wording import listing

#: The name of a run's main figure.
MAIN = "regret"


@dataclass(frozen=True)
class Panel:
    #: The stem of the figure's file.
    name: str
    title: str
    caption: str
    figure: Figure


@dataclass(frozen=True)
class FigureSet:
    panels: list[Panel]
    #: A sentence for each figure that would have been empty, or all one value.
    left_out: list[str]


def figure_set(data: RunData) -> FigureSet:
    found = [
        *_regret(data),
        *_graph(data),
        *_trust(data),
        *_centrality(data),
        *_learning(data),
        *_links(data),
        *_links_up(data),
    ]
    return FigureSet(
        [item for item in found if isinstance(item, Panel)],
        [item for item in found if isinstance(item, str)],
    )


def comparison(runs: Sequence[tuple[str, RunData]]) -> Panel | None:
    with_curves = [(label, data) for label, data in runs if data.has_curves]
    if not with_curves:
        return None
    caption = "The mean over each run's agents."
    if any(data.summary.trials > 1 for _, data in with_curves):
        caption += " Bands are 95% confidence intervals over trials."
    return Panel("comparison", "Group regret", caption, time_plots.comparison_figure(with_curves))


def regret_by_agent(data: RunData) -> Panel | None:
    if not data.has_curves:
        return None
    best = "its own best arm" if data.is_judged_by_own_arms else "the best arm"
    if data.summary.agents_differ and not data.is_judged_by_own_arms:
        best = "the arm that is best on average over the agents"
    caption = f"What each agent has lost so far by not pulling {best}. "
    if data.has_broken:
        caption += "The axis fits the working agents, so a broken one may leave it. "
    if data.summary.trials > 1:
        caption += "Bands are 95% confidence intervals over trials, and can be thinner than a line."
    else:
        caption += "One trial gives no confidence band."
    return Panel(MAIN, "Regret by agent", caption, time_plots.agents_figure(data))


def _regret(data: RunData) -> Iterator[Panel | str]:
    if (main := regret_by_agent(data)) is None:
        yield "There are no curves, as no finished round is on record."
        return
    yield main
    if len(data.names) > 1:
        caption = "The mean over agents. A curve that flattens means that the swarm has learnt."
        if data.has_broken:
            caption += " An agent is left out from the round in which it first breaks."
        if data.arms_change:
            caption += " It steepens when the arms change, as regret is against each round's best."
        title = "Regret of the swarm" if data.groups else "Regret of the group"
        yield Panel("group", title, caption, time_plots.group_figure(data))
    if len(changes := data.summary.arm_changes) > time_plots.MARKED_ROUNDS:
        first = listing(f"{t:,}" for t in changes[:3])
        yield f"The arms change too often to mark on the figures, first in rounds {first}."


def _graph(data: RunData) -> Iterator[Panel | str]:
    if len(data.names) == 1:
        yield "One agent alone has no graph, no links and nobody to disagree with."
        return
    caption = "Lighter nodes have more regret. " if data.rounds_done else ""
    if is_located(data.graph):
        caption += "Nodes lie near their latitude and longitude."
    else:
        caption += "Distance on the page follows the number of hops."
    if data.graph.number_of_edges() > graph_plot.DRAWN_EDGES:
        caption += " Only a sample of the edges is drawn."
    if edge_statistics.kinds(data).keys() & {
        edge_statistics.WEAK,
        edge_statistics.POOR,
        edge_statistics.RARE,
    }:
        caption += " An edge is drawn by its worse direction."
    if data.one_way:
        caption += " An edge with an arrow goes one way only."
    if len(data.groups) > graph_plot.MARKED_GROUPS:
        caption += " The groups are too many to mark, and are in the table of agents."
    yield Panel("graph", "The graph", caption, graph_plot.graph_figure(data))


def _trust(data: RunData) -> Iterator[Panel | str]:
    if any(agent.trust for agent in data.summary.agents):
        caption = "A row holds the share of each other agent's pulls that one counted at the end"
        caption += ", as a mean over trials." if data.summary.trials > 1 else "."
        caption += " Chance alone lowers it somewhat." + " Lines part the groups." * (
            0 < len(data.groups) <= matrix_plot.MOST_GROUP_LINES
        )
        yield Panel("trust", "Who believes whom", caption, matrix_plot.trust_figure(data))
    elif data.summary.consensus == "trust" and len(data.names) > 1:
        yield "Who believes whom is not on record, as the run is unfinished or has many agents."


def _centrality(data: RunData) -> Iterator[Panel | str]:
    if len(data.names) == 1 or not data.rounds_done:
        return
    if assumed := _unmet_assumption(data):
        yield f"Regret is not plotted against ε_c, as the paper's analysis is for {assumed}."
        return
    known = [agent.epsilon_c for agent in data.summary.agents if agent.epsilon_c is not None]
    if len(known) < len(data.names):
        yield "Regret is not plotted against ε_c, which this run did not record."
    elif max(known) - min(known) <= 1e-6 * max(1.0, *known):
        yield "Regret is not plotted against ε_c, which is the same for every agent."
    else:
        caption = "The paper predicts more regret for an agent with a larger ε_c, which depends on "
        caption += "the graph and its weights alone."
        if data.summary.consensus not in (None, "swap", "last-heard"):
            caption += " That is for its own rule, and this run has another."
        elif any(link.lost or link.delay_max for link in data.summary.links):
            caption += " That is for perfect links, and this run's were not."
        if data.summary.trials > 1:
            caption += " Bars are 95% confidence intervals."
        figure = total_plots.centrality_figure(data)
        yield Panel("centrality", "Regret against ε_c", caption, figure)


def _unmet_assumption(data: RunData) -> str | None:
    summary = data.summary
    is_unmet = {
        "agents that face the same arms": summary.agents_differ,
        "agents that are not broken": data.has_broken,
        "edges that go both ways": data.one_way,
        "agents that believe each other": summary.consensus in ("trust", "alone"),
        "arms that stay": data.arms_change,
        "links that stay": data.settings.network.round_length is not None,
    }
    return next(filter(is_unmet.get, is_unmet), None)


def _learning(data: RunData) -> Iterator[Panel | str]:
    summary, spread = data.summary, data.curves.disagreement
    if any(summary.pulls_by_rank) and any(arm.pulls for arm in summary.arms):
        caption = "How the swarm shared its pulls among the arms."
        if data.is_judged_by_own_arms:
            caption += " A pull counts by its arm's rank for the agent that made it."
        elif summary.agents_differ:
            caption += " Arms are ranked by their average over the agents."
        if data.has_broken:
            caption += " Broken agents are counted too."
        if data.arms_change:
            caption += " The means change, so a pull counts by its arm's rank in that round."
        elif not summary.agents_differ and any(arm.mean is None for arm in summary.arms):
            caption += " Each trial draws its own means, so arms are ranked within each trial."
        yield Panel("pulls", "Pulls by arm", caption, total_plots.pulls_figure(data))
    if len(data.working) == 1 or not len(spread):
        return
    # Less than this is the rounding of floating point.
    if spread.max() <= 1e-9 * summary.sigma:
        yield "The agents' estimates agreed in every sampled round."
        return
    if len(spread) == 1:
        t = data.curves.disagreement_rounds[0]
        yield f"Disagreement was sampled only in round {t:,}, where it was {amount(spread[0])}."
        return
    caption = "The standard deviation across agents of their estimates ŝ/n̂, as a root mean square "
    caption += "over arms and trials."
    if data.is_judged_by_own_arms:
        caption += " These agents face different arms, so they should not agree."
    yield Panel("disagreement", "Disagreement", caption, time_plots.disagreement_figure(data))


def _links(data: RunData) -> Iterator[Panel | str]:
    links = data.summary.links
    if len(data.names) == 1:
        return
    if not any(link.delivered or link.lost for link in links):
        sent = any(link.messages for link in links)
        yield (
            "No message arrived before the end."
            if sent
            else "No traffic between agents is on record."
        )
        return
    # Bars that are all alike say less than a sentence.
    if len({link.delivered for link in links}) == 1 and not any(link.lost for link in links):
        each = amount(links[0].delivered)
        noun = "message" if each == "1" else "messages"
        yield f"Each of the {len(links):,} links delivered {each} {noun} a trial, and lost none."
    else:
        caption = "Each direction of an edge is a link. What is sent while one is down is lost."
        yield Panel("traffic", "Traffic by link", caption, total_plots.traffic_figure(data))
    delays = {delay for link in links for delay in (link.delay_mean, link.delay_max)} - {None}
    if len(delays) > 1:
        caption = "The rounds from the sending of a message to its arrival."
        if data.summary.clock == "simulated":
            caption += " In simulated time, that is with the whole ticks of its latency."
        yield Panel("delay", "Delay by link", caption, total_plots.delay_figure(data))
    elif delays:
        delay = delays.pop()
        rounds = "round" if delay == 1 else "rounds"
        yield (f"Every message took {amount(delay)} {rounds}." if delay else "No message was late.")
    if len({link.latency_s for link in links}) > 1:
        caption = "The latency that the experiment sets for each link, as a mean over the run."
        if data.summary.mode == "simulate" and data.summary.clock != "simulated":
            caption += " A simulation without a tick skips it."
        yield Panel("latency", "Latency by link", caption, total_plots.latency_figure(data))
        yield _by_edge(data, "Latency", "ms", edge_statistics.latencies_ms(data))
    # Less than a round apart, the edges' delays differ only by chance.
    elif np.ptp([*edge_statistics.delays(data).values()] or [0]) >= 1:
        yield _by_edge(data, "Delay", "rounds", edge_statistics.delays(data))


def _by_edge(
    data: RunData, what: str, unit: str, by_link: dict[edge_statistics.Edge, float]
) -> Panel:
    if matrix_plot.suits_links(data):
        caption = "One way, from the agent of a row to that of a column. Darker links are slower."
        figure = matrix_plot.links_figure(data, by_link, f"{what} ({unit})")
    else:
        caption = "One way, as the mean of an edge's directions. Darker edges are slower."
        figure = graph_plot.slowness_figure(data, by_link, f"{what} ({unit})")
    return Panel(f"{what.lower()}-graph", f"{what} by edge", caption, figure)


def _links_up(data: RunData) -> Iterator[Panel | str]:
    if not data.rounds_done or (found := edge_statistics.shares_up(data)) is None:
        return
    if np.ptp(found[1]) == 0:
        yield f"{found[1][0]:.1%} of the links were up throughout."
        return
    caption = "A link is down while it is cut, or as a link trace says. Chance losses are left out."
    if (up := data.summary.links_up) is not None:
        caption += " So are changes by hand." * bool(data.summary.changes)
        caption += f" Each step is a mean over {up.step:,} rounds." * (up.step > 1)
    yield Panel("links-up", "Links that are up", caption, time_plots.links_up_figure(data, *found))
