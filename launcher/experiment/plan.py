"""An experiment: all settings checked and resolved, and the setup of each node."""

import contextlib
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from coopnode.core.agent import AgentSpec, Neighbour
from coopnode.core.broken_rewards import Distortion
from coopnode.core.consensus.base import Consensus
from coopnode.core.consensus.running import Running
from coopnode.core.links import Faults
from coopnode.core.policies.base import Policy
from coopnode.core.rewards import SOURCES, OracleSpec
from coopnode.core.setting import Prior, Setting
from coopnode.core.streams import derive_key
from coopnode.durations import parse_duration
from coopnode.errors import PluginError
from coopnode.plugins import describe, make_rule, own_rule
from launcher.analysis.constants import (
    AUTOMATIC_NODES,
    MAX_NODES,
    graph_constants,
    second_eigenvalue,
)
from launcher.experiment.bandit.agents import Agents, distortion, load_agents
from launcher.experiment.bandit.arms import Bandit, load_bandit
from launcher.experiment.bandit.means import TrueMeans
from launcher.experiment.bandit.priors import load_priors
from launcher.experiment.graph.loading import load_graph
from launcher.experiment.graph.weighted import WeightedGraph
from launcher.experiment.links.network import Network, load_network
from launcher.experiment.load_settings import Topology, read_config
from launcher.experiment.settings.config import Config
from launcher.experiment.settings.table import Settings
from launcher.experiment.user_code.classes import (
    check_options_are_plain,
    check_symmetry,
    load_policy,
    load_rule,
    rule_name,
)
from launcher.experiment.user_code.reloading import reload_edited

_DEFAULT_TIMEOUT, _DEFAULT_WAIT = "30s", "5m"


@dataclass(frozen=True)
class Experiment:
    config: Config
    graph: WeightedGraph
    bandit: Bandit
    agents: Agents
    network: Network
    policy: type[Policy]
    rule: type[Consensus]
    priors: list[Prior | None]
    simulated: bool = False

    @property
    def name(self) -> str:
        return self.config.name

    @property
    def settings(self) -> Settings:
        return self.config.settings

    @property
    def notes(self) -> tuple[str, ...]:
        """What the user should know about how the input was understood."""
        return self.graph.notes + self.bandit.notes + self.agents.notes + self.network.notes

    @property
    def rule_name(self) -> str:
        return rule_name(self.config, self.rule)

    def for_mode(self, mode: str) -> "Experiment":
        """Under `simulate`, a tick is simulated time."""
        simulated = mode == "simulate" and self.settings.network.tick is not None
        return self if simulated == self.simulated else replace(self, simulated=simulated)

    @property
    def tick_s(self) -> float | None:
        """In real time."""
        return None if self.simulated else self._any_tick_s

    @property
    def simulated_tick_s(self) -> float | None:
        return self._any_tick_s if self.simulated else None

    @property
    def _any_tick_s(self) -> float | None:
        tick = self.settings.network.tick
        return None if tick is None else parse_duration(tick)

    @property
    def timeout_s(self) -> float:
        return parse_duration(self.settings.run.timeout or _DEFAULT_TIMEOUT)

    @property
    def wait_s(self) -> float:
        """How long `serve` waits for a node to join, or to join again."""
        return parse_duration(self.settings.run.wait or self.settings.run.timeout or _DEFAULT_WAIT)

    @cached_property
    def rounds_in_flight(self) -> int:
        """How many rounds' offers a link may hold. One that is due after the end is not kept."""
        rounds = self.settings.run.rounds
        delays = {(f.delay.least, f.longest_delay) for f in self.network.faults.values()}
        return max((min(most, max(0, rounds - least)) for least, most in delays), default=0)

    @property
    def checkpoint_every(self) -> int:
        """By default the interval grows with the queues, so that its cost stays a small share."""
        if self.settings.run.checkpoint_every:
            return self.settings.run.checkpoint_every
        if self.tick_s is not None:
            return max(10, min(200, math.ceil(1 / self.tick_s)))
        return 200 + 20 * self.rounds_in_flight

    @cached_property
    def epsilon_c(self) -> list[float] | None:
        is_large = len(self.graph.names) > AUTOMATIC_NODES
        if self.graph.asymmetry or (is_large and not self.policy.needs_epsilon_c):
            return None
        return list(graph_constants(self.graph.matrix()).epsilon_c.tolist())

    @cached_property
    def lambda_2(self) -> float:
        return second_eigenvalue(self.graph.matrix())

    @cached_property
    def true_means(self) -> TrueMeans:
        return TrueMeans(self.bandit, self.agents, len(self.graph.names), self.settings.run)

    @property
    def oracles(self) -> int:
        return min(self.settings.run.oracles or 1, len(self.graph.names))

    def oracle_spec(self) -> OracleSpec:
        run, means = self.settings.run, self.true_means
        return OracleSpec(
            source=self.bandit.source,
            agents=len(self.graph.names),
            arms=len(self.bandit.names),
            trials=run.trials,
            rounds=run.rounds,
            key=derive_key(run.seed, "rewards"),
            negate=self.settings.bandit.minimize,
            options=self._source_options(),
            means=means.arm_means if means.has_phases or means.differ else None,
        )

    def _source_options(self) -> dict[str, Any]:
        bandit = self.bandit
        if bandit.table is not None:
            tables = self.agents.own_samples or [bandit.table.samples]
            sizes = np.array([[len(samples) for samples in table] for table in tables])
            return {"samples": np.concatenate([s for t in tables for s in t]), "sizes": sizes}
        if bandit.source not in SOURCES:
            return bandit.settings.options
        sigma = {"sigma": bandit.sigma} if bandit.source == "gaussian" else {}
        return {"means": self.true_means.arm_means.of(0, 0), **sigma}

    def setting(self, k: int) -> Setting:
        policy, needed = self.settings.policy, self.policy.needs_epsilon_c
        return Setting(
            agents=len(self.graph.names) if self.policy.cooperative else 1,
            arms=len(self.bandit.names),
            trials=self.settings.run.trials,
            sigma=self.bandit.sigma,
            gamma=policy.gamma,
            eta=policy.eta,
            f_is_zero=policy.f == "zero",
            epsilon_c=self.epsilon_c[k] if needed and self.epsilon_c else None,
            prior=self.priors[k],
            rounds=self.settings.run.rounds,
            discount=policy.discount or 1.0,
            lambda_2=self.lambda_2 if self.policy.needs_lambda_2 else None,
            agent=k,
        )

    def distortion(self, k: int) -> Distortion | None:
        spans = self.agents.broken.get(k)
        return distortion(self.settings.bandit, spans) if spans else None

    def agent_spec(self, k: int) -> AgentSpec:
        return replace(self._agent_spec(k), message_bytes=self.message_bytes)

    def _agent_spec(self, k: int) -> AgentSpec:
        graph, faults, run = self.graph, self.network.faults, self.settings.run
        neighbours = tuple(
            Neighbour(
                index=j,
                weight=graph.weight(k, j),
                inbound=faults.get((j, k), Faults()),
                outbound=faults.get((k, j), Faults()),
                key=derive_key(run.seed, "link", j, k),
                sends=(k, j) not in graph.absent,
                hears=(j, k) not in graph.absent,
            )
            for j in graph.neighbours[k]
        )
        return AgentSpec(
            index=k,
            name=graph.names[k],
            rounds=run.rounds,
            policy=self.settings.policy.name,
            options=self.settings.policy.options,
            setting=self.setting(k),
            consensus=self.settings.network.consensus,
            home_weight=graph.home_weight(k),
            neighbours=neighbours,
            key=derive_key(run.seed, "agent", k),
            trace=run.trace,
            checkpoint_every=self.checkpoint_every,
            tick_s=self.tick_s,
            simulated_tick_s=self.simulated_tick_s,
            consensus_options=self.settings.network.options,
            reward_delay=self.settings.bandit.reward_delay or 0,
            distortion=self.distortion(k),
        )

    def try_policy(self) -> None:
        """Make the policy and the rule once, so that a wrong option is found before any process."""
        with self._making(self.policy, "policy", "name"):
            self.policy(self.setting(0), **self.settings.policy.options)
        self.agent_spec(0)

    @cached_property
    def message_bytes(self) -> int | None:
        """The most that a message may hold, which a rule may set by the number of its links."""
        if issubclass(self.rule, Running):
            return None
        agents = {len(others): k for k, others in enumerate(self.graph.neighbours)}.values()
        place = ("policy", "name") if own_rule(self.policy) else ("network", "consensus")
        with self._making(self.rule, *place):
            rules = (make_rule(self.policy, self._agent_spec(k)) for k in agents)
            return max(int(rule.max_message_bytes) for rule in rules)

    @contextlib.contextmanager
    def _making(self, kind: type, section: str, key: str) -> Iterator[None]:
        try:
            yield
        except PluginError as error:
            raise self.config.origin.error(section, key, str(error)) from None
        except (Exception, SystemExit) as error:
            problem = f"{kind.__name__} could not be made:\n{describe(error)}"
            raise self.config.origin.error(section, key, problem) from None


def load_experiment(topology: Topology, overrides: Mapping[str, Any] | None = None) -> Experiment:
    """Raises `InputError` for anything wrong in the topology or the overrides."""
    config = read_config(topology, overrides or {})
    reload_edited(config)
    graph = load_graph(config)
    bandit, policy = load_bandit(config, graph.names), load_policy(config)
    if (policy.needs_epsilon_c or policy.needs_lambda_2) and len(graph.names) > MAX_NODES:
        what = "ε_c" if policy.needs_epsilon_c else "an eigenvalue of P"
        problem = (
            f"it needs {what}, which is computed for {MAX_NODES:,} nodes at most. Use coop-ucb2"
        )
        raise config.origin.error("policy", "name", problem)
    check_options_are_plain(config)
    priors = load_priors(config, graph, len(bandit.names))
    config, network = load_network(config, graph)
    if graph.absent and network.trace is not None and network.trace.rows.is_contacts:
        problem = "a contact joins its two ends both ways, so it has no direction. Leave this out"
        raise config.origin.error("graph", "directed", problem)
    rule, agents = load_rule(config, policy, network), load_agents(config, graph, bandit)
    check_symmetry(config, graph, policy, rule)
    return Experiment(config, graph, bandit, agents, network, policy, rule, priors)
