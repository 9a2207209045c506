"""One agent's state machine. Both drivers, processes and simulation, step it the same way:

    arms = agent.choose()             # then ask the oracle
    messages = agent.learn(rewards)   # then send each to its neighbour
    agent.hear(link, sent, message)   # for each that came, in any order of links
    agent.finish()

An agent knows M, its row of P and its policy's settings. It never sees the means or the graph.
"""

import math
from collections import deque
from dataclasses import astuple, dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np

from coopnode.core.arrays import Arms, Floats, Message
from coopnode.core.broken_rewards import Distortion
from coopnode.core.choice import Chooser
from coopnode.core.consensus.base import Consensus, Place
from coopnode.core.consensus.checked import Checked
from coopnode.core.consensus.running import Running
from coopnode.core.consensus.swap import Swap
from coopnode.core.links import Faults, Link, Tally
from coopnode.core.policies.base import Policy
from coopnode.core.setting import Setting
from coopnode.core.streams import derive_key

_NO_PULL = np.zeros(0, np.uint16), np.zeros(0)


@dataclass(frozen=True)
class LinkReport:
    """What an agent sent on a link, and what it saw of the other direction."""

    sent_messages: int
    sent_bytes: int
    swaps: int
    inbound: Tally


Counters: TypeAlias = tuple[LinkReport, ...]


@dataclass(frozen=True)
class Neighbour:
    """One link, as this agent sees it. `key` seeds the faults of the inbound direction."""

    index: int
    weight: float
    inbound: Faults
    outbound: Faults
    key: bytes
    #: In a directed graph, one of the two directions may not exist.
    sends: bool = True
    hears: bool = True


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
    #: In real time, and in simulated time.
    tick_s: float | None = None
    simulated_tick_s: float | None = None
    consensus_options: dict[str, Any] = field(default_factory=dict)
    #: The most that a rule's message may hold. None for a `Running` rule, whose form is known.
    message_bytes: int | None = None
    reward_delay: int = 0
    distortion: Distortion | None = None

    @property
    def place(self) -> Place:
        links = self.neighbours
        # With a tick any frame can be lost, with a connection or with a process.
        ticks = bool(self.tick_s or self.simulated_tick_s)
        return Place(
            agent=self.index,
            neighbours=tuple(n.index for n in links),
            weights=tuple(n.weight for n in links),
            home_weight=self.home_weight,
            lossy=tuple(ticks or n.outbound.lossy for n in links),
            inbound=tuple(n.inbound for n in links),
            outbound=tuple(n.outbound for n in links),
            key=derive_key(self.key, "consensus"),
            sends=tuple(n.sends for n in links),
            hears=tuple(n.hears for n in links),
        )


@dataclass(frozen=True)
class Adjustment:
    """What orders leave of an agent's surroundings: some links' inbound faults, and its rewards."""

    faults: tuple[tuple[int, Faults], ...] = ()
    distortion: Distortion | None = None


class Agent:
    def __init__(self, spec: AgentSpec, policy: Policy, rule: Consensus) -> None:
        setting, trials = spec.setting, spec.setting.trials
        self.spec = spec
        #: The round that is under way, or is next.
        self.t = 1
        self._policy, self.rule = policy, rule
        #: In real time, an order may break or restore the agent between two rounds.
        self.distortion = spec.distortion
        self._observes = type(policy).observe is not Policy.observe
        self._chooser = Chooser(policy, spec.key, setting, rule)
        self.consensus: Running | Checked = (
            rule
            if isinstance(rule, Running)
            else Checked(rule, setting, spec.place, spec.message_bytes or 0)
        )
        repeats = type(rule) is Swap and spec.tick_s is None and setting.discount == 1
        self.links = [
            Link(n.inbound, n.key, spec.rounds, trials, spec.simulated_tick_s, repeats)
            for n in spec.neighbours
        ]
        self._sent_messages = [0] * len(self.links)
        self._sent_bytes = [0] * len(self.links)
        # A direction that does not exist has no round in which it talks.
        self._periods = [n.outbound.talk_every if n.sends else math.inf for n in spec.neighbours]
        #: The pulls whose rewards are late, oldest first.
        self._waiting = deque[tuple[Arms, Floats]]()
        #: The pull of the current round, [trials] each.
        self.arms: Arms = np.zeros(trials, np.uint16)
        self.rewards: Floats = np.zeros(trials)

    def choose(self) -> Arms:
        self.arms = self._chooser.choose(self.t, self.consensus.x)
        return self.arms

    def learn(self, rewards: Floats) -> list[Message | None]:
        """Take the pull whose reward is now known, and make this round's message for each link."""
        if self.distortion is not None:
            rewards = self.distortion.heard(self.t, rewards)
        self.rewards, arms, t, rule = rewards, self.arms, self.t, self.consensus
        if delay := self.spec.reward_delay:
            self._waiting.append((arms, rewards))
            arms, rewards = self._waiting.popleft() if len(self._waiting) > delay else _NO_PULL
        if self._observes and len(arms):
            self._policy.observe(arms.copy(), rewards.copy())
        rule.learn(t, arms, rewards)
        messages: list[Message | None] = []
        last, size = None, 0
        for link, period in enumerate(self._periods):
            messages.append(message := None if t % period else rule.send(t, link))
            if message is not None:
                if message is not last:
                    last, size = message, 0
                    for part in message.values():
                        size += 0 if type(part) is int else part.nbytes
                self._sent_messages[link] += 1
                self._sent_bytes[link] += size
        return messages

    def hear(self, link: int, sent: int, message: Message | None) -> None:
        if message is not None:
            self.links[link].enter(self.t, sent, message)

    def finish(self) -> None:
        """Mix in what is due. Links go in a fixed order, so that sums round the same way."""
        t, rule = self.t, self.consensus
        for number, link in enumerate(self.links):
            for message, trials in link.arrivals(t):
                rule.receive(t, number, message, trials)
        rule.settle(t)
        self.t += 1

    def follow(self, adjustment: Adjustment) -> None:
        """In real time: take up what was ordered by hand."""
        for link, faults in adjustment.faults:
            self.links[link].faults = faults
        self.distortion = adjustment.distortion or self.distortion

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
        tallies = (replace(link.tally) for link in self.links)
        swaps = self.consensus.swaps
        return tuple(map(LinkReport, self._sent_messages, self._sent_bytes, swaps, tallies))

    @counters.setter
    def counters(self, counters: Counters) -> None:
        self._sent_messages = [report.sent_messages for report in counters]
        self._sent_bytes = [report.sent_bytes for report in counters]
        self.consensus.swaps = [report.swaps for report in counters]
        for link, report in zip(self.links, counters, strict=True):
            link.tally = replace(report.inbound)

    def save(self) -> dict[str, Any]:
        """The state between two rounds. Random streams are keyed by round, so they need none."""
        return {
            "t": self.t,
            "policy": self._policy.save(),
            "consensus": self.consensus.save(),
            "links": [link.save() for link in self.links],
            "sent": [self._sent_messages, self._sent_bytes],
            "waiting": list(self._waiting),
            "distortion": self.distortion and astuple(self.distortion),
        }

    def restore(self, state: dict[str, Any]) -> None:
        self.t = state["t"]
        self._policy.restore(state["policy"])
        self.consensus.restore(state["consensus"])
        for link, saved in zip(self.links, state["links"], strict=True):
            link.restore(saved)
        self._sent_messages, self._sent_bytes = state["sent"]
        self._waiting = deque(state.get("waiting", ()))
        if saved := state.get("distortion"):
            self.distortion = Distortion(*saved)
