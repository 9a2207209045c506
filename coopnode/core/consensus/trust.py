"""Believes each agent as far as its arms look like this one's. It has `flood`'s messages.

With the weights c·e_j of `weighing.py`, agent k takes

    M·n̂ = n_k + Σ_j c·e_j        M·ŝ = s_k + Σ_j c·e_j·m_j·σ

so n̂ is below the true count on purpose. An agent that always believed others would never find an
arm that is good for it alone, so in each round t with (t + k) mod `check_every` = 0 it goes by its
own pulls. The rule is this project's own. It has no proof, and does not stop a forger of rows.
"""

import numpy as np

from coopnode.core.arrays import Floats
from coopnode.core.consensus.base import Place
from coopnode.core.consensus.flood import Flood
from coopnode.core.consensus.weighing import weigh
from coopnode.core.setting import Setting
from coopnode.errors import PluginError


class Trust(Flood):
    def __init__(self, setting: Setting, place: Place, check_every: int = 100) -> None:
        super().__init__(setting, place)
        if type(check_every) is not int or check_every < 0:
            raise PluginError(
                f"check_every must be a whole number of rounds, or 0, not {check_every!r}."
            )
        self._check_every = check_every

    def estimates(self, t: int) -> tuple[Floats, Floats]:
        self.take_newest_rows()
        k, setting = self.place.agent, self.setting
        n, s = self.totals[:, k, 0], self.totals[:, k, 1]
        if t == setting.rounds or not self._check_every or (t + 1 + k) % self._check_every:
            _, means, weights = self._weighed(t)
            n = n + weights.sum(axis=0)
            s = s + setting.sigma * np.einsum("j...,j...->...", weights, means)
        return n / setting.agents, s / setting.agents

    def believed_shares(self, t: int) -> Floats:
        """[agents]: Σ_a c·e / Σ_a n after round t, as a mean over trials. 1 is full belief."""
        counts, _, weights = self._weighed(t)
        pulls = counts.sum(axis=-1)
        shares: Floats = (weights.sum(axis=-1) / np.where(pulls > 0, pulls, 1)).mean(axis=1)
        shares[self.place.agent] = 1
        return shares

    def _weighed(self, t: int) -> tuple[Floats, Floats, Floats]:
        """The others' counts, means in units of σ, and weights, each [agents, trials, arms]."""
        k, setting = self.place.agent, self.setting
        # Trials come last in memory, so that numpy's inner loops run over the long axis.
        counts, means = self.totals.transpose(2, 1, 3, 0).copy().transpose(0, 1, 3, 2)
        means /= counts * setting.sigma + 1e-300
        if setting.discount != 1:
            counts *= self.fading(t).T[..., None]
        own_counts = counts[k].copy("K")
        counts[k] = 0
        return counts, means, weigh(own_counts, means[k], counts, means)
