"""Relays everything: each agent keeps the newest totals that it has heard of every agent's pulls.

    n̂ = Σ_j n_j / M        ŝ = Σ_j s_j / M

No count is lost or doubled on any link, and the price is a message M times as large as `swap`'s.
"""

import numpy as np

from coopnode.core.arrays import Arms, Array, Floats
from coopnode.core.consensus.base import Consensus, Message, Place
from coopnode.core.setting import Setting


class Flood(Consensus):
    discounts = True

    def __init__(self, setting: Setting, place: Place) -> None:
        super().__init__(setting, place)
        self.max_message_bytes = self.usual_message_bytes(setting)
        #: Agent j's own (n, s) as they were after round `as_of[:, j]`.
        self.totals = np.zeros((setting.trials, setting.agents, 2, setting.arms))
        self.as_of = np.zeros((setting.trials, setting.agents), np.int32)
        #: The tables that came in this round, each with the rows in which it was newer.
        self._heard: list[tuple[Floats, Array]] = []

    @classmethod
    def usual_message_bytes(cls, setting: Setting) -> int:
        return setting.trials * setting.agents * (16 * setting.arms + 4)

    def learn(self, t: int, arms: Arms, rewards: Floats) -> None:
        if not self.totals.flags.writeable:
            self.totals = self.totals.copy()
        agent, setting = self.place.agent, self.setting
        if setting.discount != 1:
            self.totals[:, agent] *= setting.discount
        # Flat, since that is the quickest to index.
        counts = (np.arange(len(arms)) * setting.agents + agent) * 2 * setting.arms + arms
        flat = self.totals.reshape(-1)
        flat[counts] += 1
        flat[counts + setting.arms] += rewards
        self.as_of[:, agent] = t

    def send(self, t: int, link: int) -> Message:
        # Read-only, so that it is sent with no copy. What comes in makes a new table.
        self.totals.flags.writeable = False
        return {"totals": self.totals, "as_of": self.as_of}

    def receive(self, t: int, link: int, message: Message, arrived: Array) -> None:
        newer = message["as_of"] > self.as_of
        newer[~arrived] = False
        np.putmask(self.as_of, newer, message["as_of"])
        self._heard.append((message["totals"], newer))

    def estimates(self, t: int) -> tuple[Floats, Floats]:
        self.take_newest_rows()
        x = np.einsum("tj,tjra->tra", self.fading(t) / self.setting.agents, self.totals)
        return x[:, 0], x[:, 1]

    def take_newest_rows(self) -> None:
        """Each row is copied once, from the last message in which it was newer."""
        if not self._heard:
            return
        totals, lacking = np.empty(self.totals.shape), np.ones(self.as_of.shape, bool)
        for table, newer in [*reversed(self._heard), (self.totals, lacking)]:
            np.copyto(_as_rows(totals), _as_rows(table), where=(rows := newer & lacking))
            lacking ^= rows
        self.totals, self._heard = totals, []

    def fading(self, t: int) -> Floats:
        """[trials, agents]: λ^d for a row that is d rounds old."""
        if self.setting.discount == 1:
            return np.ones(self.as_of.shape)
        return np.asarray(self.setting.discount ** (t - self.as_of), np.float64)


def _as_rows(totals: Floats) -> Array:
    """[trials, agents], with each row as one item, which numpy copies far more quickly."""
    rows = totals.reshape(*totals.shape[:2], -1)
    return rows.view(f"V{rows[0, 0].nbytes}")[..., 0]
