"""From a policy's index to an arm: the opening sweep, unseen arms, and ties."""

import numpy as np

from coopnode.core.arrays import Arms, Floats
from coopnode.core.consensus.base import Consensus
from coopnode.core.policies import POLICIES
from coopnode.core.policies.base import Knowledge, Policy
from coopnode.core.setting import Setting
from coopnode.core.streams import Stream, derive_key
from coopnode.errors import PluginError

# Above this n̂, no built-in formula divides by zero or overflows.
_SCARCE = 1e-100


class Chooser:
    """Chooses one arm for each trial."""

    def __init__(
        self, policy: Policy, key: bytes, setting: Setting, rule: Consensus | None = None
    ) -> None:
        self._policy, self._rule, self._tau = policy, rule, setting.tau
        arms, trials = setting.arms, setting.trials
        self._built_in = type(policy) in POLICIES.values()
        self._draws = Stream(derive_key(key, "policy"))
        self._ties = Stream(derive_key(key, "ties"))
        self._arms, self._trials = arms, trials
        self._numbers = np.arange(arms, dtype=np.uint16)[:, None]

    def choose(self, t: int, x: Floats) -> Arms:
        """The arms [trials] for round t, from the state x after round t − 1."""
        if self._policy.sweeps and t <= self._arms:
            return np.full(self._trials, t - 1, np.uint16)
        n_hat = x[0]
        now = Knowledge(t, n_hat.T, x[1].T, self._draws, self._rule, self._tau(t))
        if not self._built_in:
            index = self._checked_index(now, n_hat)
        elif n_hat.item(n_hat.argmin()) > _SCARCE:
            index = self._policy.index(now).T  # type: ignore[union-attr]
        else:
            index = self._guarded_index(now, n_hat)
        return self._best(t, index)

    def _guarded_index(self, now: Knowledge, n_hat: Floats) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            index = np.asarray(self._policy.index(now), np.float64).T
        if index.shape != n_hat.shape:
            raise PluginError(
                f"{type(self._policy).__name__}.index returned the shape {index.T.shape}. "
                f"Return one score for each trial and arm: {now.n_hat.shape}."
            )
        return np.where(n_hat > 0, index, np.inf) if self._policy.sweeps else index

    def _checked_index(self, now: Knowledge, n_hat: Floats) -> Floats:
        # Copies, so that a policy that computes in place cannot damage the consensus.
        now.n_hat, now.s_hat = now.n_hat.copy("K"), now.s_hat.copy("K")
        index = self._guarded_index(now, n_hat)
        if np.isnan(index).any():
            raise PluginError(f"{type(self._policy).__name__}.index returned NaN in round {now.t}.")
        return index

    def _best(self, t: int, index: Floats) -> Arms:
        if self._trials == 1:
            # numpy's reductions cost far more to set up than one trial takes in a list.
            scores = index.ravel().tolist()
            if scores.count(best := max(scores)) == 1:
                only: Arms = self._numbers[scores.index(best)]
                return only
        # Maximum and compare, since argmax along the short axis is several times slower.
        top = index == np.maximum.reduce(index)
        if np.count_nonzero(top) != self._trials:
            lots = np.where(top, self._ties.at(t).random(top.shape), -1.0)
            return np.asarray(lots.argmax(axis=0), np.uint16)
        arms: Arms = np.maximum.reduce(top * self._numbers)
        return arms
