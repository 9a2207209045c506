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

    @classmethod
    def usual_message_bytes(cls, setting: Setting) -> int:
        return setting.trials * setting.agents * (16 * setting.arms + 4)

    def learn(self, t: int, arms: Arms, rewards: Floats) -> None:
        k = self.place.agent
        self.totals[:, k] = self.setting.discount * self.totals[:, k] + self.pull(arms, rewards)
        self.as_of[:, k] = t

    def send(self, t: int, link: int) -> Message:
        return {"totals": self.totals, "as_of": self.as_of}

    def receive(self, t: int, link: int, message: Message, arrived: Array) -> None:
        newer = arrived[:, None] & (message["as_of"] > self.as_of)
        self.totals[newer], self.as_of[newer] = message["totals"][newer], message["as_of"][newer]

    def estimates(self, t: int) -> tuple[Floats, Floats]:
        weights = self.setting.discount ** (t - self.as_of) / self.setting.agents
        x = np.einsum("tj,tjra->tra", weights, self.totals)
        return x[:, 0], x[:, 1]
