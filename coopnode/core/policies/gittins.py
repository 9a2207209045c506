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
    mv = m * v
    four_beta = np.minimum(m / max(1.0, math.log(m)) ** 1.5, mv / np.sqrt(_log_above(mv, math.e)))
    bonus: Floats = np.sqrt(2 * v * _log_above(four_beta * 0.25, 1.0))
    return bonus


def _log_above(x: Floats, least: float) -> Floats:
    x = np.maximum(x, least)
    return np.log(x, out=x)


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
        # The arrays are flat, trial after trial, since that is the quickest to index.
        trials, arms = now.n_hat.shape
        order = np.arange(trials * arms).reshape(arms, trials).T.copy()
        cells = now.rng.permuted(order, axis=1, out=order).ravel()
        nu, sigma_hat = (x.T.ravel()[cells] for x in self.posterior.moments(now))
        v = np.square(sigma_hat / sigma)
        index = nu + sigma * exploration(v, m)
        by_trial, rows = index.reshape(trials, arms), np.arange(0, index.size, arms)
        imagining: slice | Array = slice(None)
        if not np.isfinite(index).all():
            index[~np.isfinite(m * v)] = np.inf
            imagining = np.asarray(np.isfinite(by_trial).all(axis=1))
        for _ in range((now.consensus.place.agent + now.t) % self._turns):
            best = (rows + by_trial.argmax(axis=1))[imagining]
            v[best] = v_best = 1 / (1 / v[best] + 1)
            index[best] = nu[best] + sigma * exploration(v_best, m)
        by_arm = np.empty(index.size)
        by_arm[cells] = index
        return by_arm.reshape(arms, trials).T
