"""What an agent knows before the first round."""

import math
from dataclasses import dataclass
from functools import cached_property

from coopnode.core.arrays import Floats


@dataclass(frozen=True)
class Prior:
    """N(mean, covariance). A covariance [arms] is a diagonal, in which infinity means flat."""

    mean: Floats
    covariance: Floats


@dataclass(frozen=True)
class Setting:
    """What an agent knows before the first round. `agents` is M, and 1 for a policy alone."""

    agents: int
    arms: int
    trials: int
    #: σ, the standard deviation of a reward.
    sigma: float
    gamma: float = 1.01
    eta: float = 0.1
    f_is_zero: bool = False
    #: ε_c, which is lower the more central the agent is. Only if the policy needs it.
    epsilon_c: float | None = None
    prior: Prior | None = None
    #: T, where the run has an end.
    rounds: int | None = None
    #: λ: in each round, all that an agent holds is multiplied by it.
    discount: float = 1.0
    #: P's second largest absolute eigenvalue.
    lambda_2: float | None = None
    #: This agent's number, from 0.
    agent: int = 0

    @cached_property
    def g(self) -> float:
        """G = 1 − η²/16."""
        return 1 - self.eta**2 / 16

    def f(self, tau: float) -> float:
        """f(τ) = √ln τ, or zero."""
        return 0.0 if self.f_is_zero else math.sqrt(math.log(tau))

    def tau(self, t: int) -> float:
        """τ in round t: the rounds before it, each counted with its discount."""
        return t - 1 if self.discount == 1 else (1 - self.discount ** (t - 1)) / (1 - self.discount)
