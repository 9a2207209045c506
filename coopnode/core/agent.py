"""One agent's state machine. Both drivers, processes and simulation, step it the same way:

    arms = agent.choose()             # then ask the oracle
    offers = agent.learn(rewards)     # then send each to its neighbour
    agent.hear(link, sent, offer)     # for each offer that came, in any order of links
    agent.finish()

An agent knows M, its row of P and its policy's settings. It never sees the means or the graph.
"""

from dataclasses import astuple, dataclass
from typing import Any, TypeAlias

import numpy as np

from coopnode.core.arrays import Arms, Floats
from coopnode.core.choice import Chooser
from coopnode.core.consensus import RULES
from coopnode.core.consensus.alone import Alone
from coopnode.core.consensus.base import Offer, Row
from coopnode.core.links import Faults, Link, Tally
from coopnode.core.policies.base import Policy, Setting

#: For each link: messages and bytes sent, swaps finished, and then the fields of its `Tally`.
Counters: TypeAlias = tuple[tuple[int, ...], ...]


@dataclass(frozen=True)
class Neighbour:
    """One link, as this agent sees it. `key` seeds the faults of the inbound direction."""

    index: int
    weight: float
    inbound: Faults
    outbound: Faults
    key: bytes


@dataclass(frozen=True)
class AgentSpec:
    index: int
    name: str
    rounds: int
    policy: str
    options: dict[str, Any]
    setting: Setting
    consensus: str
    home_weight: float
    neighbours: tuple[Neighbour, ...]
    key: bytes
    trace: bool = False
    checkpoint_every: int = 100
    tick_s: float | None = None


class Agent:
    def __init__(self, spec: AgentSpec, policy: Policy) -> None:
        arms, trials = spec.setting.arms, spec.setting.trials
        self.spec = spec
        #: The round that is being played, or is next.
        self.t = 1
        self._policy = policy
        self._observes = type(policy).observe is not Policy.observe
        self._chooser = Chooser(policy, spec.key, arms, trials)
        # In real time any frame can be lost, with a connection or with a process.
        lossy = tuple(n.outbound.lossy or spec.tick_s is not None for n in spec.neighbours)
        row = Row(spec.home_weight, tuple(n.weight for n in spec.neighbours), lossy)
        self.consensus = (RULES[spec.consensus] if policy.cooperative else Alone)(row, arms, trials)
        self.links = [Link(n.inbound, n.key, spec.rounds, trials) for n in spec.neighbours]
        self.sent_messages = [0] * len(self.links)
        self.sent_bytes = [0] * len(self.links)
        self._periods = [n.outbound.talk_every for n in spec.neighbours]
        self._always = [True] * len(self._periods) if set(self._periods) == {1} else None
        self._columns = np.arange(trials)
        #: The pull of the current round, [trials] each.
        self.arms: Arms = np.zeros(trials, np.uint16)
        self.rewards: Floats = np.zeros(trials)

    def choose(self) -> Arms:
        self.arms = self._chooser.choose(self.t, self.consensus.x)
        return self.arms

    def learn(self, rewards: Floats) -> list[Offer | None]:
        """Add u (1 and the reward, at the arm pulled) and make this round's offers."""
        self.rewards, own, t = rewards, self.consensus.own, self.t
        if len(rewards) == 1:
            # Scalars are several times quicker than arrays of one.
            values: Any = own.data
            arm = self.arms.item()
            values[0, arm, 0] += 1
            values[1, arm, 0] += rewards.item()
        else:
            cells = self.arms * np.intp(len(rewards)) + self._columns
            n_hat, s_hat = own.reshape(2, -1)
            n_hat[cells] += 1
            s_hat[cells] += rewards
        if self._observes:
            self._policy.observe(self.arms.copy(), rewards.copy())
        talking = self._always or [t % period == 0 for period in self._periods]
        offers = self.consensus.offer(t, talking)
        for link, offer in enumerate(offers):
            if offer is not None:
                self.sent_messages[link] += 1
                self.sent_bytes[link] += offer.nbytes
        return offers

    def hear(self, link: int, sent: int, offer: Offer | None) -> None:
        if offer is not None:
            self.links[link].enter(self.t, sent, offer)

    def finish(self) -> None:
        """Mix in what is due. Links go in a fixed order, so that sums round the same way."""
        for number, link in enumerate(self.links):
            for offer, trials in link.arrivals(self.t):
                self.consensus.take(number, offer, trials)
        self.consensus.settle()
        self.t += 1

    def reset_link(self, link: int) -> None:
        """In real time: the neighbour has restarted, so the link begins anew."""
        self.links[link].reset()
        self.consensus.reset(link)

    def rejoin(self, t: int) -> None:
        """In real time: go on from round t with the state as it is, and all links anew."""
        self.t = t
        for link in range(len(self.links)):
            self.reset_link(link)

    @property
    def counters(self) -> Counters:
        """In real time these go on across a crash, since the neighbours' do."""
        tallies = (astuple(link.tally) for link in self.links)
        rows = zip(self.sent_messages, self.sent_bytes, self.consensus.swaps, tallies, strict=True)
        return tuple((*own, *tally) for *own, tally in rows)

    @counters.setter
    def counters(self, counters: Counters) -> None:
        for k, (link, row) in enumerate(zip(self.links, counters, strict=True)):
            self.sent_messages[k], self.sent_bytes[k], self.consensus.swaps[k], *tally = row
            link.tally = Tally(*tally)

    def save(self) -> dict[str, Any]:
        """The state between two rounds. Random streams are keyed by round, so they need none."""
        return {
            "t": self.t,
            "policy": self._policy.save(),
            "consensus": self.consensus.save(),
            "links": [link.save() for link in self.links],
            "sent": [self.sent_messages, self.sent_bytes],
        }

    def restore(self, state: dict[str, Any]) -> None:
        self.t = state["t"]
        self._policy.restore(state["policy"])
        self.consensus.restore(state["consensus"])
        for link, saved in zip(self.links, state["links"], strict=True):
            link.restore(saved)
        self.sent_messages, self.sent_bytes = state["sent"]
