"""What an agent reports: its pulls as it plays, and its state at the end.

The launcher turns pulls into regret, since only it and the oracle know the means.
"""

import hashlib
import math
from dataclasses import dataclass

import numpy as np

from coopnode.core.agent import Agent
from coopnode.core.arrays import Array, Floats
from coopnode.core.links import Tally

#: The agents' disagreement is measured at about this many rounds, over this many trials.
SAMPLED_ROUNDS = 50
SAMPLED_TRIALS = 16
_PULLS_PER_LOG = 2**17
_ROUNDS_PER_LOG = 512


def is_sampled(t: int, rounds: int) -> bool:
    return t % math.ceil(rounds / SAMPLED_ROUNDS) == 0 or t == rounds


@dataclass(frozen=True)
class Log:
    """Rounds `first` onward. `arms`, and with a trace `rewards`, are [rounds, trials]."""

    first: int
    arms: Array
    rewards: Floats | None
    #: (round, x in the first trials) for each sampled round.
    samples: tuple[tuple[int, Floats], ...]
    #: The agent's encoded state after the last round, if that is a checkpoint's.
    state: bytes | None = None
    #: In real time a log is one round: the links reset, then (link, round sent) of each frame used.
    resets: tuple[int, ...] = ()
    used: tuple[tuple[int, int], ...] = ()
    missed_tick: bool = False
    count: float = 0.0

    @property
    def last(self) -> int:
        return self.first + len(self.arms) - 1


@dataclass(frozen=True)
class LinkReport:
    """What an agent sent on a link, and what it saw of the other direction."""

    sent_messages: int
    sent_bytes: int
    swaps: int
    inbound: Tally


@dataclass(frozen=True)
class Outcome:
    """An agent's last word. `x` is sent only for a trace; `digest` is its SHA-256."""

    digest: str
    count: float
    #: For each arm, the number of trials in which it has the best ŝ/n̂.
    preferred: Array
    links: tuple[LinkReport, ...]
    x: Floats | None


class Journal:
    """Collects an agent's finished rounds until they are handed over as a `Log`."""

    def __init__(self, agent: Agent) -> None:
        self._agent, spec = agent, agent.spec
        size = max(1, min(_ROUNDS_PER_LOG, _PULLS_PER_LOG // spec.setting.trials))
        self._arms = np.empty((size, spec.setting.trials), np.uint16)
        self._rewards = np.empty(self._arms.shape) if spec.trace else None
        self._samples: list[tuple[int, Floats]] = []
        self._last = 0
        self.rounds_held = 0

    @property
    def at_checkpoint(self) -> bool:
        spec = self._agent.spec
        return self._last % spec.checkpoint_every == 0 and self._last < spec.rounds

    def note(self) -> bool:
        """Note the round that the agent has just finished. True if a log is now due."""
        agent, rounds = self._agent, self._agent.spec.rounds
        self._last = t = agent.t - 1
        self._arms[self.rounds_held] = agent.arms
        if self._rewards is not None:
            self._rewards[self.rounds_held] = agent.rewards
        self.rounds_held += 1
        if is_sampled(t, rounds):
            self._samples.append((t, agent.consensus.x[..., :SAMPLED_TRIALS].copy()))
        return self.rounds_held == len(self._arms) or t == rounds or self.at_checkpoint

    def take(self, state: bytes | None = None) -> Log:
        held, self.rounds_held = self.rounds_held, 0
        samples, self._samples = tuple(self._samples), []
        rewards = None if self._rewards is None else self._rewards[:held].copy()
        arms = self._arms[:held].copy()
        return Log(self._last - held + 1, arms, rewards, samples, state)

    def count(self) -> float:
        """The pulls that the agent's n̂ holds, as a mean over trials."""
        n_hat = self._agent.consensus.x[0]
        return float(n_hat.sum() / n_hat.shape[1])

    def outcome(self) -> Outcome:
        agent = self._agent
        x = agent.consensus.x
        means = np.divide(x[1], x[0], out=np.full(x[0].shape, -np.inf), where=x[0] > 0)
        links = zip(
            agent.sent_messages, agent.sent_bytes, agent.consensus.swaps, agent.links, strict=True
        )
        return Outcome(
            digest=hashlib.sha256(x.astype("<f8").tobytes()).hexdigest(),
            count=self.count(),
            preferred=np.bincount(means.argmax(axis=0), minlength=len(means)),
            links=tuple(LinkReport(m, b, swaps, link.tally) for m, b, swaps, link in links),
            x=x if agent.spec.trace else None,
        )
