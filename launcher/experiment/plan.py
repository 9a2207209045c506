"""An experiment: all settings checked and resolved, and the setup of each node."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from coopnode.core.agent import AgentSpec, Neighbour
from coopnode.core.arrays import Floats
from coopnode.core.links import Faults
from coopnode.core.policies import POLICIES
from coopnode.core.policies.base import Policy, Prior, Setting
from coopnode.core.policies.posterior import BayesianPolicy
from coopnode.core.rewards import OracleSpec
from coopnode.core.streams import derive_key
from coopnode.durations import parse_duration
from coopnode.errors import PluginError
from coopnode.plugins import describe, policy_class
from coopnode.wire.values import pack
from launcher.analysis.constants import AUTOMATIC_NODES, MAX_NODES, graph_constants
from launcher.experiment.bandit import Bandit, load_bandit
from launcher.experiment.graph import WeightedGraph, load_graph
from launcher.experiment.network import Network, load_network
from launcher.experiment.priors import load_priors
from launcher.experiment.settings import Settings
from launcher.experiment.sources import Source, Topology, read_source
from launcher.wording import suggest

_DEFAULT_TIMEOUT, _DEFAULT_WAIT = "30s", "5m"


@dataclass(frozen=True)
class Experiment:
    source: Source
    graph: WeightedGraph
    bandit: Bandit
    network: Network
    policy: type[Policy]
    priors: list[Prior | None]

    @property
    def name(self) -> str:
        return self.source.name

    @property
    def settings(self) -> Settings:
        return self.source.settings

    @property
    def notes(self) -> tuple[str, ...]:
        """What the user should know about how the input was understood."""
        notes = self.graph.notes + self.bandit.notes + self.network.notes
        name = self.settings.policy.name
        if any(self.priors) and name in POLICIES and not issubclass(self.policy, BayesianPolicy):
            notes += (f"{name} takes no prior, so the prior has no effect.",)
        if self.settings.network.burst and not any(f.lossy for f in self.network.faults.values()):
            notes += ("burst has no effect without loss.",)
        faults = self.network.faults.values()
        if not self.policy.cooperative and any(f != Faults() for f in faults):
            notes += (f"{name} plays alone, so faults on the links change no result.",)
        elif any(f.talk_every > self.settings.run.rounds for f in faults):
            notes += ("Some links never talk, as talk_every is above the number of rounds.",)
        return notes

    @property
    def tick_s(self) -> float | None:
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
        delays = {faults.delay for faults in self.network.faults.values()}
        return max((min(d.most, max(0, rounds - d.least)) for d in delays), default=0)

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
        if len(self.graph.names) > AUTOMATIC_NODES and not self.policy.needs_epsilon_c:
            return None
        return list(graph_constants(self.graph.matrix()).epsilon_c.tolist())

    @cached_property
    def means(self) -> Floats:
        """[trials, arms], as the agents see them: negated if they are costs."""
        return -self._own_means if self.settings.bandit.minimize else self._own_means

    @cached_property
    def _own_means(self) -> Floats:
        return self.bandit.means_by_trial(self.settings.run.seed, self.settings.run.trials)

    def oracle_spec(self) -> OracleSpec:
        run = self.settings.run
        return OracleSpec(
            source=self.bandit.source,
            agents=len(self.graph.names),
            arms=len(self.bandit.names),
            trials=run.trials,
            rounds=run.rounds,
            key=derive_key(run.seed, "rewards"),
            negate=self.settings.bandit.minimize,
            options=self.bandit.oracle_options(self._own_means),
        )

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
        )

    def agent_spec(self, k: int) -> AgentSpec:
        graph, faults, run = self.graph, self.network.faults, self.settings.run
        neighbours = tuple(
            Neighbour(
                index=j,
                weight=graph.weight(k, j),
                inbound=faults[j, k],
                outbound=faults[k, j],
                key=derive_key(run.seed, "link", j, k),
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
        )

    def try_policy(self) -> None:
        """Make a user's policy once, so that a wrong option is found before any process starts."""
        settings = self.settings.policy
        try:
            self.policy(self.setting(0), **settings.options)
        except (Exception, SystemExit) as error:
            problem = f"{self.policy.__name__} could not be made:\n{describe(error)}"
            raise self.source.origin.error("policy", "name", problem) from None


def load_experiment(topology: Topology, overrides: Mapping[str, Any] | None = None) -> Experiment:
    """Raises `InputError` for anything wrong in the topology or the overrides."""
    source = read_source(topology, overrides or {})
    graph, bandit, policy = load_graph(source), load_bandit(source), load_policy(source)
    if policy.needs_epsilon_c and len(graph.names) > MAX_NODES:
        problem = f"it needs ε_c, which is computed for {MAX_NODES:,} nodes at most. Use coop-ucb2"
        raise source.origin.error("policy", "name", problem)
    for section in ("policy", "bandit"):
        try:
            pack(getattr(source.settings, section).options)
        except TypeError:
            problem = (
                "options hold numbers, text, lists and tables only. Write other things as text"
            )
            raise source.origin.error(section, "options", problem) from None
    priors = load_priors(source, graph, len(bandit.names))
    return Experiment(source, graph, bandit, load_network(source, graph), policy, priors)


def load_policy(source: Source) -> type[Policy]:
    settings = source.settings.policy
    if settings.name in POLICIES and settings.options:
        problem = f"{settings.name} has no options. They are for a policy of your own"
        raise source.origin.error("policy", "options", problem)
    try:
        if settings.name not in POLICIES and ":" not in settings.name:
            own = f"Add its class, as in {settings.name}:MyPolicy."
            mend = own if settings.name.endswith(".py") else suggest(settings.name, POLICIES)
            raise PluginError(f"there is no policy {settings.name!r}. {mend}")
        return policy_class(settings.name)
    except PluginError as error:
        raise source.origin.error("policy", "name", str(error)) from None
