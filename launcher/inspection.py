"""What `inspect` says about a topology."""

import contextlib
import math
from dataclasses import asdict, dataclass, replace
from typing import Any

import networkx as nx

from coopnode.core.setting import Setting
from launcher.analysis.bounds import Bounds, regret_bounds
from launcher.analysis.constants import AUTOMATIC_NODES, MAX_NODES, graph_constants
from launcher.errors import InputError
from launcher.experiment.bandit.agents import Agents, load_agents
from launcher.experiment.bandit.arms import Bandit, load_bandit
from launcher.experiment.bandit.priors import load_priors
from launcher.experiment.graph.loading import load_graph
from launcher.experiment.graph.weighted import WeightedGraph
from launcher.experiment.links.file_preview import first_rows
from launcher.experiment.links.network import Network, load_network
from launcher.experiment.links.trace import Rows, rows_of
from launcher.experiment.links.uptime import links_up
from launcher.experiment.load_settings import Topology, read_config
from launcher.experiment.settings.config import Config
from launcher.experiment.user_code.classes import load_policy, load_rule


@dataclass(frozen=True)
class TraceSummary:
    rows: int
    span_s: float
    #: With a round length: the rounds that are run, and the mean share of links that are up.
    rounds: int | None = None
    share_up: float | None = None


@dataclass(frozen=True)
class Inspection:
    """The constants are None for a disconnected graph, and for a large one unless asked for."""

    name: str
    nodes: int
    edges: int
    components: int
    degrees: dict[str, int]
    weights: str
    kappa: float | None
    spectral_gap: float | None
    epsilon_n: float | None
    epsilon_c: dict[str, float] | None
    #: Each arm's mean, or None if each trial draws its own.
    means: dict[str, float] | None
    sigma: float
    rounds: int
    bounds: Bounds | None
    notes: tuple[str, ...]
    trace: TraceSummary | None = None
    #: The first rows of the graph's file in words, as they were understood.
    first_rows: tuple[str, ...] = ()
    #: The edges that carry messages in one direction alone.
    one_way_edges: int = 0
    #: Each arm's mean for each agent that has its own. None if all agents face the same arms.
    agent_means: dict[str, dict[str, float]] | None = None

    def to_json(self) -> dict[str, Any]:
        """JSON has no infinity, so a bound that overflows is null."""

        def finite(items: list[tuple[str, Any]]) -> dict[str, Any]:
            return {
                k: None if isinstance(v, float) and not math.isfinite(v) else v for k, v in items
            }

        return asdict(self, dict_factory=finite)


def inspect(topology: Topology, *, centrality: bool = False, **settings: Any) -> Inspection:
    """The graph as read, its constants and, for fixed means, the bounds on regret.

    Above 500 nodes the constants need `centrality=True`. `settings` are as for `run`.
    """
    config = read_config(topology, settings)
    graph = load_graph(config, must_connect=False)
    bandit = load_bandit(config, graph.names)
    config, network = load_network(config, graph)
    differences = load_agents(config, graph, bandit)
    notes = graph.notes + bandit.notes + differences.notes + network.notes
    load_rule(config, load_policy(config), network)
    load_priors(config, graph, len(bandit.names))
    agents, components = len(graph.names), nx.number_connected_components(graph.graph)
    constants = bounds = None
    if components > 1:
        notes += ("A run needs a connected graph. --largest-component keeps the largest part.",)
    elif graph.asymmetry:
        notes += ("The paper's constants and bounds are left out: they need a symmetric P.",)
    elif centrality and agents > MAX_NODES:
        raise InputError(
            f"{config.origin.label}: the constants are computed for {MAX_NODES:,} nodes at most, "
            f"and it has {agents:,}. Leave out --centrality."
        )
    elif centrality or agents <= AUTOMATIC_NODES:
        constants = graph_constants(graph.matrix())
    else:
        notes += (f"Above {AUTOMATIC_NODES} nodes, the constants need --centrality.",)
    policy, rounds = config.settings.policy, config.settings.run.rounds
    arms = config.settings.bandit
    moving = bandit.means_at is not None or (arms.change_every or rounds) < rounds
    if differences.differ or differences.broken:
        notes += ("The paper's bounds are left out: they assume that all agents are alike.",)
    elif moving or arms.reward_delay or policy.discount not in (None, 1) or network.trace:
        notes += ("The paper's bounds are left out: they assume that nothing changes or waits.",)
    elif constants is not None and bandit.means is not None:
        numbers = (bandit.sigma, policy.gamma, policy.eta, policy.f == "zero")
        setting = Setting(agents, len(bandit.names), 1, *numbers)
        means = -bandit.means if config.settings.bandit.minimize else bandit.means
        bounds = regret_bounds(means, setting, rounds, constants)
    trace, rows = _trace(config, graph, network)
    return Inspection(
        name=config.name,
        nodes=agents,
        edges=graph.graph.number_of_edges(),
        components=components,
        degrees={name: len(graph.graph[name]) for name in graph.names},
        weights=config.settings.graph.weights,
        kappa=graph.kappa,
        spectral_gap=None if constants is None else constants.spectral_gap,
        epsilon_n=None if constants is None else constants.epsilon_n,
        epsilon_c=None if constants is None else _by_name(graph.names, constants.epsilon_c),
        means=None
        if bandit.means is None or differences.differ
        else _by_name(bandit.names, bandit.means),
        sigma=bandit.sigma,
        rounds=rounds,
        bounds=bounds,
        notes=notes,
        trace=trace,
        first_rows=first_rows(config, graph, network, rows),
        one_way_edges=len(graph.absent),
        agent_means=_agent_means(graph, bandit, differences),
    )


def _agent_means(
    graph: WeightedGraph, bandit: Bandit, agents: Agents
) -> dict[str, dict[str, float]] | None:
    """Beside agents with means of their own, the others have the common ones."""
    if not agents.differ:
        return None
    common = bandit.means if agents.own_means else None
    means = {name: agents.own_means.get(k, common) for k, name in enumerate(graph.names)}
    return {name: _by_name(bandit.names, own) for name, own in means.items() if own is not None}


def _trace(
    config: Config, graph: WeightedGraph, network: Network
) -> tuple[TraceSummary | None, Rows | None]:
    if (trace := network.trace) is not None:
        up, rows = links_up(network, trace.rounds), trace.rows
        share = up["mean"] if up else 1
        return TraceSummary(len(rows.times_s), rows.span_s, trace.rounds, share), rows
    summary = None
    # Times that cannot be read do no harm while no link follows them.
    with contextlib.suppress(InputError):
        if graph.file is not None and (timed := graph.file.trace) is not None:
            summary = TraceSummary(len(timed.times_s), float(timed.times_s.max()))
            rows = rows_of(config, graph.file)
            return replace(summary, span_s=rows.span_s), rows
    return summary, None


def _by_name(names: Any, values: Any) -> dict[str, float]:
    return dict(zip(names, values.tolist(), strict=True))
