"""DDUCB (Martínez-Rubio, Kanade and Rebeschini, NeurIPS 2019), with own pulls counted at once.

It works in stages of C = ⌈ln(44·M)/√(2·ln(1/λ))⌉ rounds, where λ is P's second largest absolute
eigenvalue. During one stage, the pulls of the stage before are mixed by Chebyshev's recurrence:

    y₁ = P·y₀/λ        y_{r+1} = 2·P·y_r/λ − y_{r−1}        and the same for w, with 1 for P

Arrays are [trials, 2, arms]: a count and a sum. It is defined for perfect links, and here a message
that is not in on time counts as the agent's own y.
"""

import math

import numpy as np

from coopnode.core.arrays import Arms, Array, Floats
from coopnode.core.consensus.base import Consensus, Message, Place
from coopnode.core.policies.base import Knowledge, Policy
from coopnode.core.setting import Setting


class Stages(Consensus):
    def __init__(self, setting: Setting, place: Place) -> None:
        super().__init__(setting, place)
        assert setting.lambda_2 is not None
        self.lam = max(setting.lambda_2, 1e-12)
        self.c = math.ceil(math.log(44 * setting.agents) / math.sqrt(2 * math.log(1 / self.lam)))
        shape = (setting.trials, 2, setting.arms)
        self.known, self.mixed, self.fresh, self.y, self.y_before = np.zeros((5, *shape))
        self.w, self.w_before, self.s = 1.0, 0.0, setting.arms
        self.heard: dict[int, Floats] = {}

    def learn(self, t: int, arms: Arms, rewards: Floats) -> None:
        u = self.pull(arms, rewards)
        self.known += u / self.setting.agents
        if t <= self.setting.arms:
            self.y += u
        else:
            self.fresh += u
            self.s += 1

    def send(self, t: int, link: int) -> Message | None:
        if t <= self.setting.arms:
            return None
        return {"y": self.y, "round": np.full(len(self.y), t, np.int32)}

    def receive(self, t: int, link: int, message: Message, arrived: Array) -> None:
        on_time = arrived & (message["round"] == t)
        self.heard[link] = np.where(
            on_time[:, None, None], message["y"], self.heard.get(link, self.y)
        )

    def estimates(self, t: int) -> tuple[Floats, Floats]:
        if t > self.setting.arms:
            weights, y = self.place.weights, self.y
            p_y = y + sum(weights[link] * (theirs - y) for link, theirs in self.heard.items())
            factor = (2 if self.w_before else 1) / self.lam
            self.y, self.y_before, self.heard = factor * p_y - self.y_before, y, {}
            self.w, self.w_before = factor * self.w - self.w_before, self.w
            if (t - self.setting.arms) % self.c == 0:
                self.mixed += self.y / self.w
                self.known, self.s = self.mixed.copy(), (t - self.c) * self.setting.agents
                self.y, self.w, self.w_before = self.fresh, 1.0, 0.0
                self.fresh, self.y_before = np.zeros((2, *y.shape))
        return self.known[:, 0], self.known[:, 1]


class DDUCB(Policy):
    """sum/count + σ·√( 4·ln s/(M·count) ), where s counts the pulls that are known."""

    consensus = Stages
    needs_lambda_2 = True

    def index(self, now: Knowledge) -> Floats:
        spread = 4 * math.log(now.consensus.s) / (self.setting.agents * now.n_hat)
        return now.s_hat / now.n_hat + self.setting.sigma * np.sqrt(spread)
