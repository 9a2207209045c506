"""No consensus, which is any policy's baseline: x(t) = x(t−1) + u/M.

A policy that does not cooperate has M = 1, so its x counts its own pulls.
"""

from typing import Any

from coopnode.core.arrays import Arms, Floats, Mask
from coopnode.core.consensus.base import Message
from coopnode.core.consensus.running import Running


class Alone(Running):
    def learn(self, t: int, arms: Arms, rewards: Floats) -> None:
        self._begin(t)
        self._add_pull(self.x, arms, rewards, 1 / self.setting.agents)

    def send(self, t: int, link: int) -> None:
        """Every link is silent."""

    def receive(self, t: int, link: int, message: Message, arrived: Mask) -> None:
        """Neighbours are ignored."""

    def settle(self, t: int) -> None:
        """The pull is already in x."""

    def scale(self, factor: float) -> None:
        self.x *= factor

    def save(self) -> dict[str, Any]:
        return {"x": self.x}
