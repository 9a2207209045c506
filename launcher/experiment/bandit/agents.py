"""How agents differ: their groups, their own arms, and which of them are broken."""

from dataclasses import dataclass

import numpy as np

from coopnode.core.arrays import Floats
from coopnode.core.broken_rewards import Distortion
from launcher.experiment.bandit.arms import Bandit
from launcher.experiment.graph.fault_targets import nodes_named
from launcher.experiment.graph.weighted import WeightedGraph
from launcher.experiment.settings.config import Config
from launcher.experiment.settings.notation import parse_span
from launcher.experiment.settings.table import BanditSettings
from launcher.wording import counted, listing, suggest

#: The first and the last round of each.
Spans = tuple[tuple[int, int], ...]


@dataclass(frozen=True)
class Agents:
    """Agents go by their numbers."""

    #: Whether some face other arms than others.
    differ: bool
    #: Each agent's group, if there are groups.
    groups: tuple[int, ...]
    #: The fixed means of those that have their own.
    own_means: dict[int, Floats]
    #: With an agent column: each agent's rewards, arm after arm.
    own_samples: list[tuple[Floats, ...]] | None
    #: The spans of rounds in which each broken agent is broken.
    broken: dict[int, Spans]
    notes: tuple[str, ...]


def load_agents(config: Config, graph: WeightedGraph, bandit: Bandit) -> Agents:
    settings, count, notes = config.settings.bandit, len(graph.names), list[str]()
    _refuse_contradictions(config, bandit)
    if (groups := settings.groups or 1) > count:
        problem = f"{groups:,} groups are more than the {counted(count, 'agent')}. Ask for fewer"
        raise config.origin.error("bandit", "groups", problem)
    samples = _own_samples(config, graph, bandit, notes)
    means = _own_means(config, graph, bandit)
    for k, arms in enumerate(samples or ()):
        means[k] = np.array([rewards.mean() for rewards in arms])
    broken, on_broken = broken_spans(config, graph)
    return Agents(
        differ=bool(groups > 1 or settings.agent_spread or means or bandit.knows_agent),
        groups=tuple(k * groups // count for k in range(count)) if groups > 1 else (),
        own_means=means,
        own_samples=samples,
        broken=broken,
        notes=(*notes, *on_broken),
    )


def distortion(
    settings: BanditSettings,
    spans: Spans,
    scale: float | None = None,
    offset: float | None = None,
) -> Distortion:
    """As an agent applies it, to costs that are negated. What is None is as in the settings."""
    scale, offset = scale_and_offset(settings, scale, offset)
    return Distortion(scale, -offset if settings.minimize else offset, spans)


def scale_and_offset(
    settings: BanditSettings, scale: float | None = None, offset: float | None = None
) -> tuple[float, float]:
    scale = settings.broken_scale if scale is None else scale
    offset = settings.broken_offset if offset is None else offset
    return -1.0 if scale is None else scale, offset or 0.0


def _refuse_contradictions(config: Config, bandit: Bandit) -> None:
    settings = config.settings.bandit
    exact = {
        "the agents' own means": settings.agents,
        "agent_column": settings.agent_column,
        "the source's means_at(t, agent)": bandit.knows_agent,
    }
    drawn = {"groups": (settings.groups or 1) > 1, "agent_spread": settings.agent_spread}
    for name in filter(exact.get, exact):
        for key in filter(drawn.get, drawn):
            problem = f"{key} and {name} each say how the agents' arms differ. Remove one"
            raise config.origin.error("bandit", key, problem)


def _own_means(config: Config, graph: WeightedGraph, bandit: Bandit) -> dict[int, Floats]:
    own, arms = {}, len(bandit.names)
    for name, section in config.settings.bandit.agents.items():
        try:
            if bandit.source not in ("gaussian", "bernoulli"):
                fix = "agent_column" if bandit.table else "the source's means_at(t, agent)"
                raise ValueError(f"own means are for Gaussian and Bernoulli arms. Use {fix}")
            own[graph.node(name)] = means = np.array(section.means)
            if len(means) != arms:
                raise ValueError(
                    f"agent {name} has {counted(len(means), 'mean')}, and there are {arms} arms. "
                    "Give one for each arm; means or arms sets the others'"
                )
            if bandit.source == "bernoulli" and not np.all((means >= 0) & (means <= 1)):
                raise ValueError(f"the means of agent {name} are chances. Keep each within 0…1")
        except ValueError as error:
            raise config.origin.error("bandit", f"agents.{name}", str(error)) from None
    return own


def _own_samples(
    config: Config, graph: WeightedGraph, bandit: Bandit, notes: list[str]
) -> list[tuple[Floats, ...]] | None:
    if bandit.table is None or bandit.table.agents is None:
        return None
    rows, path = bandit.table.by_agent(), config.settings.bandit.rewards
    for name in graph.names:
        if name not in rows:
            problem = f"{path} has no row for agent {name!r}. {suggest(name, rows)}"
            raise config.origin.error("bandit", "agent_column", problem)
        if lacks := [
            arm for arm, own in zip(bandit.names, rows[name], strict=True) if not len(own)
        ]:
            problem = (
                f"in {path}, agent {name!r} has no row for the arm {listing(map(repr, lacks))}. "
                "Add some, or remove that arm's rows for all agents"
            )
            raise config.origin.error("bandit", "agent_column", problem)
    if unused := [name for name in rows if name not in graph.index]:
        notes.append(f"The graph has no node for the table's rows of {listing(unused)}.")
    return [rows[name] for name in graph.names]


def broken_spans(config: Config, graph: WeightedGraph) -> tuple[dict[int, Spans], list[str]]:
    """By agent, and notes on them."""
    settings, run, notes = config.settings.bandit, config.settings.run, []
    broken: dict[int, Spans] = {}
    for text in settings.broken:
        if text == "none" and text not in graph.index:
            continue
        who, at, span = text.rpartition("@")
        if not at or text in graph.index:
            who, span = text, ".."
        try:
            agents, (first, last) = nodes_named(who, graph), parse_span(span)
        except ValueError as error:
            raise config.origin.error("bandit", "broken", str(error)) from None
        if first > run.rounds or last < 1:
            notes.append(f"--broken {text} has no effect, as it lies outside the run.")
            continue
        for k in agents:
            broken[k] = (*broken.get(k, ()), (max(1, first), min(last, run.rounds)))
    if len(broken) == len(graph.names):
        problem = "every agent is broken, so none is left to measure regret by. Leave one out"
        raise config.origin.error("bandit", "broken", problem)
    given = (settings.broken_scale, settings.broken_offset) != (None, None)
    if given and not (broken or run.live or run.live_address):
        notes.append("broken_scale and broken_offset have no effect, as no agent is broken.")
    return dict(sorted(broken.items())), notes
