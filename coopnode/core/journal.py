"""What an agent reports: its pulls as it runs, and its state at the end.

The launcher turns pulls into regret, since only it and the oracle know the means.
"""

import hashlib
import math
from dataclasses import dataclass

import numpy as np

from coopnode.core.agent import Agent, Counters
from coopnode.core.arrays import Array, Floats
from coopnode.core.consensus.trust import Trust

#: The agents' disagreement is measured at about this many rounds, over this many trials.
SAMPLED_ROUNDS = 50
SAMPLED_TRIALS = 16
#: Whom each agent believes is reported up to this many agents, as it grows with their square.
MOST_TRUSTED = 300
_PULLS_PER_LOG = 2**17
_ROUNDS_PER_LOG = 512


def next_sample(t: int, rounds: int) -> int:
    """The first sampled round after t: evenly spaced ones, and the powers of two before those."""
    step = math.ceil(rounds / SAMPLED_ROUNDS)
    return min(rounds, (t // step + 1) * step, 1 << t.bit_length() if t < step else rounds)


@dataclass(frozen=True)
class Log:
    """Rounds `first` onward. `arms`, and with a pull log `rewards`, are [rounds, trials]."""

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
    #: How many changes of links it followed, and the messages that only it could tell the launcher.
    changes: int = 0
    kept: tuple[tuple[int, int, bytes], ...] = ()
    missed_tick: bool = False
    count: float = 0.0
    counters: Counters = ()

    @property
    def last(self) -> int:
        return self.first + len(self.arms) - 1


@dataclass(frozen=True)
class Outcome:
    """An agent's last word. `x` is sent only for a pull log; `digest` is its SHA-256."""

    digest: str
    count: float
    #: For each arm, the number of trials in which it has the best ŝ/n̂.
    preferred: Array
    links: Counters
    x: Floats | None
    #: The lowest n̂ of any arm and trial, and the highest sum of n̂ in any trial.
    count_range: tuple[float, float] = (0.0, 0.0)
    trust: Floats | None = None


class Journal:
    """Collects an agent's finished rounds until they are handed over as a `Log`."""

    def __init__(self, agent: Agent) -> None:
        self._agent, self._spec = agent, agent.spec
        self._size = max(1, min(_ROUNDS_PER_LOG, _PULLS_PER_LOG // agent.spec.setting.trials))
        self._arms: list[Array] = []
        self._rewards: list[Floats] = []
        self._samples: list[tuple[int, Floats]] = []
        self._last = 0
        #: Up to this round, there is nothing to do but keep the pulls.
        self._quiet_until = 0

    @property
    def rounds_held(self) -> int:
        return len(self._arms)

    @property
    def at_checkpoint(self) -> bool:
        return self._last % self._spec.checkpoint_every == 0 and self._last < self._spec.rounds

    def note(self) -> bool:
        """Note the round that the agent has just finished. True if a log is now due."""
        agent, spec = self._agent, self._spec
        self._last = t = agent.t - 1
        self._arms.append(agent.arms)
        if spec.trace:
            self._rewards.append(agent.rewards)
        if t < self._quiet_until:
            return len(self._arms) == self._size
        if t == next_sample(t - 1, spec.rounds):
            self._samples.append((t, agent.consensus.x[..., :SAMPLED_TRIALS].copy()))
        checkpoint = (t // spec.checkpoint_every + 1) * spec.checkpoint_every
        self._quiet_until = min(next_sample(t, spec.rounds), checkpoint)
        return len(self._arms) == self._size or t == spec.rounds or self.at_checkpoint

    def take(self, state: bytes | None = None) -> Log:
        arms, rewards = np.array(self._arms), np.array(self._rewards) if self._rewards else None
        log = Log(self._last - len(arms) + 1, arms, rewards, tuple(self._samples), state)
        self._arms, self._rewards, self._samples = [], [], []
        return log

    def count(self) -> float:
        """The pulls that the agent's n̂ holds, as a mean over trials."""
        n_hat = self._agent.consensus.x[0]
        return float(n_hat.sum() / n_hat.shape[1])

    def trust(self) -> Floats | None:
        """Under `trust`: the share of each agent's pulls that this one believes."""
        rule = self._agent.rule
        if isinstance(rule, Trust) and rule.setting.agents <= MOST_TRUSTED:
            return rule.believed_shares(int(rule.as_of[:, self._spec.index].max()))
        return None

    def outcome(self) -> Outcome:
        agent = self._agent
        x = agent.consensus.x
        means = np.divide(x[1], x[0], out=np.full(x[0].shape, -np.inf), where=x[0] > 0)
        return Outcome(
            digest=hashlib.sha256(x.astype("<f8").tobytes()).hexdigest(),
            count=self.count(),
            preferred=np.bincount(means.argmax(axis=0), minlength=len(means)),
            links=agent.counters,
            x=x if agent.spec.trace else None,
            count_range=(float(x[0].min()), float(x[0].sum(axis=0).max())),
            trust=self.trust(),
        )
