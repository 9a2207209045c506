"""Lattimore's approximation of the finite-horizon Gittins index (COLT 2016), on the posterior.

With v = σ̂²/σ², m = M·(T − t + 1) pulls left to the swarm, and ln₊ x = max(1, ln x):

    β = max(1, ¼·min( m/(ln₊ m)^1.5 , m·v/√ln₊(m·v) ))        index = ν + σ̂·√(2 ln β)

Agents that know the same would all explore the same arm, so they take turns: agent k first
imagines (k + t) mod min(M, turns) pulls. The factor M and the turns are this project's own.
"""

import math
from functools import cached_property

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
        # As [arms, trials], and flat for the imagined pulls, since that is the quickest to index.
        nu, sigma_hat = (x.T.ravel() for x in self.posterior.moments(now))
        v = np.square(sigma_hat / sigma)
        index = nu + sigma * exploration(v, m)
        by_arm = index.reshape(now.n_hat.shape[::-1])
        if not np.isfinite(index).all():
            index[~np.isfinite(m * v)] = np.inf
        best_cells = _BestCells(by_arm, now)
        for _ in range((now.consensus.place.agent + now.t) % self._turns):
            best = best_cells()
            v[best] = v_best = 1 / (1 / v[best] + 1)
            index[best] = nu[best] + sigma * exploration(v_best, m)
        return by_arm.T


class _BestCells:
    """Where the flat index is now largest, for each trial in which it is finite."""

    def __init__(self, index: Floats, now: Knowledge) -> None:
        self._index, self._now = index, now
        self._finite = np.asarray(np.isfinite(index).all(axis=0))
        self._all_finite = self._finite.all()

    def __call__(self) -> Array:
        top: Array = (self._index == np.maximum.reduce(self._index)).ravel()
        if self._all_finite and len(cells := top.nonzero()[0]) == len(self._finite):
            return cells
        order = self._random_order
        first: Array = order[np.arange(len(order)), top[order].argmax(axis=1)]
        return first

    @cached_property
    def _random_order(self) -> Array:
        """[trials, arms] of cells, which breaks ties. Most rounds have none, and never draw it."""
        order = np.arange(self._index.size).reshape(self._index.shape).T.copy()
        return self._now.rng.permuted(order, axis=1, out=order)[self._finite]
