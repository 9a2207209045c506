"""Lattimore's approximation of the finite-horizon Gittins index (COLT 2016), on the posterior.

With v = σ̂²/σ², m = M·(T − t + 1) pulls left to the swarm, and ln₊ x = max(1, ln x):

    β = max(1, ¼·min( m/(ln₊ m)^1.5 , m·v/√ln₊(m·v) ))        index = ν + σ̂·√(2 ln β)

Agents that know the same would all explore the same arm, so they take turns: agent k first
imagines (k + t) mod min(M, turns) pulls. The factor M and the turns are this project's own.
"""

import math

import numpy as np

from coopnode.core.arrays import Array, Floats
from coopnode.core.policies.base import Knowledge
from coopnode.core.policies.posterior import BayesianPolicy
from coopnode.core.setting import Setting
from coopnode.errors import PluginError


def exploration(v: Floats, m: float) -> Floats:
    """√(2·v·ln β), in units of σ."""
    log_mv = np.log(np.maximum(m * v, math.e))
    beta = np.minimum(m / max(1.0, math.log(m)) ** 1.5, m * v / np.sqrt(log_mv)) / 4
    bonus: Floats = np.sqrt(2 * v * np.log(np.maximum(beta, 1)))
    return bonus


class CoopGittins(BayesianPolicy):
    def __init__(self, setting: Setting, turns: int = 16) -> None:
        super().__init__(setting)
        if type(turns) is not int or turns < 1:
            raise PluginError(f"turns must be a whole number from 1, not {turns!r}.")
        if setting.rounds is None:
            raise PluginError("coop-gittins needs to know the last round. Choose another policy.")
        self.sweeps = False
        self._rounds, self._turns = setting.rounds, min(setting.agents, turns)

    def index(self, now: Knowledge) -> Floats:
        sigma, discount = self.setting.sigma, self.setting.discount
        horizon = min(self._rounds - now.t + 1, 1 / (1 - discount) if discount < 1 else math.inf)
        m = self.setting.agents * horizon
        # In a random order of the arms, so that the imagined pulls break their ties at random too.
        trials, arms = now.n_hat.shape
        order = now.rng.permuted(np.broadcast_to(np.arange(arms), (trials, arms)), axis=1)
        cells = order * trials + np.arange(trials)[:, None]
        nu, sigma_hat = (x.T.take(cells) for x in self.posterior.moments(now))
        v = np.square(sigma_hat / sigma)
        index = nu + sigma * exploration(v, m)
        imagining: slice | Array = slice(None)
        if not np.isfinite(index).all():
            index[~np.isfinite(m * v)] = np.inf
            imagining = np.isfinite(index).all(axis=1)
        rows = np.arange(0, index.size, arms)
        for _ in range((now.consensus.place.agent + now.t) % self._turns):
            best = (rows + index.argmax(axis=1))[imagining]
            v.put(best, v_best := 1 / (1 / v.take(best) + 1))
            index.put(best, nu.take(best) + sigma * exploration(v_best, m))
        by_arm = np.empty((arms, trials))
        by_arm.put(cells, index)
        return by_arm.T
