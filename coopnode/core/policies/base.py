"""What a policy is told, and what it must answer."""

from abc import ABC, abstractmethod
from typing import Any

from numpy.random import Generator
from numpy.typing import ArrayLike

from coopnode.core.arrays import Arms, Floats
from coopnode.core.consensus.base import Consensus
from coopnode.core.saving import Saveable
from coopnode.core.setting import Setting
from coopnode.core.streams import Stream


class Knowledge:
    """What an agent knows when it chooses in round `t`. Arrays are [trials, arms]."""

    __slots__ = ("_generator", "_stream", "consensus", "n_hat", "s_hat", "t", "tau")

    def __init__(
        self,
        t: int,
        n_hat: Floats,
        s_hat: Floats,
        stream: Stream,
        consensus: Any = None,
        tau: float | None = None,
    ) -> None:
        #: The round, from 1.
        self.t = t
        #: The formulas' τ: t − 1, or less under a discount.
        self.tau = t - 1 if tau is None else tau
        #: The agent's consensus rule, which a policy may ask for more than n̂ and ŝ.
        self.consensus = consensus
        #: n̂: each arm's pulls per agent, as this agent estimates them.
        self.n_hat = n_hat
        #: ŝ: the sum of their rewards, so that ŝ/n̂ estimates the arm's mean.
        self.s_hat = s_hat
        self._stream = stream
        self._generator: Generator | None = None

    @property
    def rng(self) -> Generator:
        """This agent's seeded generator for this round. Draw from it alone, and runs repeat."""
        if self._generator is None:
            self._generator = self._stream.at(self.t)
        return self._generator


class Policy(Saveable, ABC):
    """Scores the arms. The agent pulls the best one, and breaks ties at random."""

    #: Whether n̂ and ŝ are mixed with the neighbours'. If not, they count the agent's own pulls.
    cooperative = True
    #: Whether round t = 1…N pulls arm t, and an arm with n̂ = 0 then has an infinite index.
    sweeps = True
    #: Whether `setting.epsilon_c` must be filled in. It costs the launcher O(M³).
    needs_epsilon_c = False
    #: The same for `setting.lambda_2`.
    needs_lambda_2 = False
    #: The rule that the policy needs, in place of the experiment's.
    consensus: type[Consensus] | None = None

    def __init__(self, setting: Setting) -> None:
        self.setting = setting

    @abstractmethod
    def index(self, now: Knowledge) -> ArrayLike:
        """The score of each arm in each trial, [trials, arms]."""

    def observe(self, arms: Arms, rewards: Floats) -> None:
        """Called with this agent's own pull when its reward is known, as two arrays [trials]."""
