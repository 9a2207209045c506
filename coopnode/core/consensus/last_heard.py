"""The obvious repair for late messages, kept as a baseline:

    x_k(t) = P_kk·(x_k(t−1) + u_k) + Σ_j P_kj·(the newest x_j + u_j heard, or zero)

Most of the count stays in flight or is lost, so agents explore far too much.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from coopnode.core.arrays import Count, Floats, Mask, only, pick, some
from coopnode.core.consensus.base import Consensus, Offer, Row


class LastHeard(Consensus):
    def __init__(self, row: Row, arms: int, trials: int) -> None:
        super().__init__(row, arms, trials)
        self._heard: list[Floats | None] = [None] * len(row.weights)
        self._newest: list[Count] = [0] * len(row.weights)

    def offer(self, t: int, talking: Sequence[bool]) -> list[Offer | None]:
        offer = Offer(t, self.x)
        return [offer if talks else None for talks in talking]

    def take(self, link: int, offer: Offer, trials: Mask) -> None:
        newest, heard = self._newest[link], self._heard[link]
        newer = trials & (offer.number > newest)
        if some(newer):
            content = offer.content
            self._heard[link] = (
                only(newer, content) if heard is None else pick(newer, content, heard)
            )
            self._newest[link] = (
                offer.number if newer is True else np.where(newer, offer.number, newest)
            )

    def settle(self) -> None:
        # A new array, since the old one is the content of this round's offer.
        self.x = self.x * self.row.home
        for weight, heard in zip(self.row.weights, self._heard, strict=True):
            if heard is not None:
                self.x += weight * heard

    def reset(self, link: int) -> None:
        """Offers are numbered by round, which a restart does not turn back."""

    def save(self) -> dict[str, Any]:
        return {"x": self.x, "heard": self._heard, "newest": self._newest}

    def restore(self, state: dict[str, Any]) -> None:
        self.x, self._heard, self._newest = state["x"], state["heard"], state["newest"]
