"""The frequentist policies of Landgren, Srivastava and Leonard (CDC 2016). τ = t − 1."""

import math

import numpy as np

from coopnode.core.arrays import Floats
from coopnode.core.policies.base import Knowledge, Policy
from coopnode.core.setting import Setting


def upper_confidence_bound(now: Knowledge, setting: Setting, slack: float) -> Floats:
    """ŝ/n̂ + σ·√( 2γ/G · (n̂ + slack)/(M·n̂) · ln τ / n̂ ), with 1/n̂ taken out of both terms."""
    scale = 2 * setting.gamma / setting.g * math.log(now.tau) / setting.agents
    index = np.sqrt(now.n_hat + slack)
    index *= setting.sigma * math.sqrt(scale)
    index += now.s_hat
    index /= now.n_hat
    return index


class CoopUCB(Policy):
    """The slack is the agent's explore-exploit centrality ε_c, a fact of the whole graph."""

    needs_epsilon_c = True

    def index(self, now: Knowledge) -> Floats:
        assert self.setting.epsilon_c is not None
        return upper_confidence_bound(now, self.setting, self.setting.epsilon_c)


class CoopUCB2(Policy):
    """The slack is f(τ), so an agent needs to know only M."""

    def index(self, now: Knowledge) -> Floats:
        return upper_confidence_bound(now, self.setting, self.setting.f(now.tau))


class UCB(Policy):
    """s/n + σ·√( 2γ/G · ln τ / n ), from the agent's own pulls."""

    cooperative = False

    def index(self, now: Knowledge) -> Floats:
        return upper_confidence_bound(now, self.setting, 0.0)
