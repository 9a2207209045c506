"""The obvious repair for late messages, kept as a baseline:

    x_k(t) = P_kk·(x_k(t−1) + u_k) + Σ_j P_kj·(the newest x_j + u_j heard, or zero)

Most of the count stays in flight or is lost, so agents explore far too much.
"""

from typing import Any

import numpy as np

from coopnode.core.arrays import Arms, Count, Floats, Mask, only, pick, some
from coopnode.core.consensus.base import Message, Place
from coopnode.core.consensus.running import Running
from coopnode.core.setting import Setting


class LastHeard(Running):
    """Messages are numbered by round, which a restart does not turn back."""

    def __init__(self, setting: Setting, place: Place) -> None:
        super().__init__(setting, place)
        self._heard: list[Floats | None] = [None] * len(place.weights)
        self._newest: list[Count] = [0] * len(place.weights)
        #: This round's message, by its bits.
        self._sent: dict[int, Message] = {}

    def learn(self, t: int, arms: Arms, rewards: Floats) -> None:
        self._begin(t)
        self._add_pull(self.x, arms, rewards)
        self._sent = {}

    def send(self, t: int, link: int) -> Message:
        if (bits := self._bits[link]) not in self._sent:
            self._sent[bits] = self._message(t, link, t, self.x)
        return self._sent[bits]

    def receive(self, t: int, link: int, message: Message, arrived: Mask) -> None:
        number, newest, heard = message["number"], self._newest[link], self._heard[link]
        newer = arrived & (number > newest)
        if some(newer):
            content = self._noisy(link, self._read(t, message))
            self._heard[link] = (
                only(newer, content) if heard is None else pick(newer, content, heard)
            )
            self._newest[link] = number if newer is True else np.where(newer, number, newest)

    def settle(self, t: int) -> None:
        # A new array, since the old one is the content of this round's message.
        self.x = self.x * self.place.home_weight
        for weight, heard in zip(self.place.weights, self._heard, strict=True):
            if heard is not None:
                self.x += weight * heard

    def scale(self, factor: float) -> None:
        self.x = self.x * factor
        self._heard = [None if heard is None else heard * factor for heard in self._heard]

    def save(self) -> dict[str, Any]:
        return {"x": self.x, "heard": self._heard, "newest": self._newest}

    def restore(self, state: dict[str, Any]) -> None:
        self.x, self._heard, self._newest = state["x"], state["heard"], state["newest"]
