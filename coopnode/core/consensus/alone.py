"""No consensus, for policies that play alone: x(t) = x(t−1) + u."""

from collections.abc import Sequence
from typing import Any

from coopnode.core.arrays import Mask
from coopnode.core.consensus.base import Consensus, Offer


class Alone(Consensus):
    def offer(self, t: int, talking: Sequence[bool]) -> list[Offer | None]:
        return [None] * len(talking)

    def take(self, link: int, offer: Offer, trials: Mask) -> None:
        """Neighbours are ignored."""

    def settle(self) -> None:
        """The pull is already in x."""

    def reset(self, link: int) -> None:
        """A link holds nothing."""

    def save(self) -> dict[str, Any]:
        return {"x": self.x}

    def restore(self, state: dict[str, Any]) -> None:
        self.x = state["x"]
