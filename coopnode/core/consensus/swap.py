"""Consensus by swapping slots, which conserves n̂ and ŝ on links that delay, lose and repeat.

The state is split into a home slot of weight P_kk and a slot of weight P_kj for each link. Each
round the home slot, the idle slots and u are pooled and shared out by weight, and each idle slot
is offered under its link's next number. It stays frozen, and still counts, until the neighbour's
offer of that number replaces it. On perfect links this is x(t) = P·(x(t−1) + u).

The home slot and the idle slots are always pooled before use, so only their sum is kept.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from coopnode.core.arrays import Count, Floats, Mask, how_many, only, pick, some
from coopnode.core.consensus.base import Consensus, Offer, Row


@dataclass(slots=True)
class _Slot:
    number: Count = 0
    idle: Mask = True
    offered: Floats | None = None
    previous: Floats | None = None
    has_early: Mask = False
    early: Floats | None = None


class Swap(Consensus):
    def __init__(self, row: Row, arms: int, trials: int) -> None:
        super().__init__(row, arms, trials)
        self._trials = trials
        self._pool = self.x
        self._slots = [_Slot() for _ in row.weights]

    @property
    def own(self) -> Floats:
        return self._pool

    def offer(self, t: int, talking: Sequence[bool]) -> list[Offer | None]:
        row, pool = self.row, self._pool
        # The weight of the whole pool, and of the part that stays: home, and the silent links.
        total: Any = row.home
        kept: Any = row.home
        for link, slot in enumerate(self._slots):
            total = total + row.weights[link] * slot.idle
            if not talking[link]:
                kept = kept + row.weights[link] * slot.idle
        # With κ = 1 the home weight can be zero. With no idle slot, it all stays home even so.
        nowhere = total == 0
        total = total + nowhere

        shares: dict[float, Floats] = {}
        offers: list[Offer | None] = []
        answered: list[tuple[int, Floats, Mask]] = []
        last = None
        for link, slot in enumerate(self._slots):
            if not talking[link]:
                offers.append(None)
                continue
            if slot.idle is True or some(slot.idle):
                weight = row.weights[link]
                if weight not in shares:
                    shares[weight] = pool * (weight / total)
                if slot.early is not None:
                    answered.append((link, slot.early, slot.has_early & slot.idle))
                    slot.has_early = slot.has_early & (slot.idle ^ True)
                    slot.early = slot.early if some(slot.has_early) else None
                if row.lossy[link] and slot.offered is not None:
                    slot.previous = pick(slot.idle, slot.offered, slot.previous)
                share = shares[weight]
                slot.offered = share if slot.idle is True else pick(slot.idle, share, slot.offered)
                slot.number = slot.number + slot.idle
                slot.idle = False
            assert slot.offered is not None
            # Equal offers are one object, so that a sender encodes them once.
            alike = (
                last is not None and last.content is slot.offered and last.previous is slot.previous
            )
            if last is None or not alike or (last.number == slot.number) is not True:
                last = Offer(slot.number, slot.offered, slot.previous)
            offers.append(last)
        pool *= (kept + nowhere) / total
        for link, early, trials in answered:
            self._finish(link, early, trials)
        return offers

    def take(self, link: int, offer: Offer, trials: Mask) -> None:
        slot = self._slots[link]
        on_time = offer.number == slot.number
        self._finish(link, offer.content, trials & on_time)
        if on_time is True:
            return
        ahead = trials & (offer.number == slot.number + 1)
        if some(ahead):
            if offer.previous is not None:
                self._finish(link, offer.previous, ahead)
            slot.early = pick(ahead, offer.content, slot.early)
            slot.has_early = slot.has_early | ahead

    def _finish(self, link: int, content: Floats, trials: Mask) -> None:
        """The neighbour's content replaces the slot's, in those of the trials that wait for it."""
        slot = self._slots[link]
        trials = trials & (slot.idle ^ True)
        if finished := self._trials if trials is True else how_many(trials, self._trials):
            self._pool += content if trials is True else content * trials
            slot.idle = slot.idle | trials
            self.swaps[link] += finished

    def settle(self) -> None:
        self.x = self._pool
        for slot in self._slots:
            if slot.idle is not True and slot.offered is not None:
                self.x = self.x + only(slot.idle ^ True, slot.offered)

    def reset(self, link: int) -> None:
        slot = self._slots[link]
        if slot.offered is not None:
            self._pool += only(slot.idle ^ True, slot.offered)
        self._slots[link] = _Slot()
        self.settle()

    def save(self) -> dict[str, Any]:
        slots = [{f.name: getattr(slot, f.name) for f in fields(slot)} for slot in self._slots]
        for slot, lossy in zip(slots, self.row.lossy, strict=True):
            if not lossy and np.all(slot["idle"]):
                slot["offered"] = None  # Never read again, and most of a checkpoint's size.
        return {"pool": self._pool, "slots": slots, "swaps": self.swaps}

    def restore(self, state: dict[str, Any]) -> None:
        self._pool, self.swaps = state["pool"], state["swaps"]
        self._slots = [_Slot(**slot) for slot in state["slots"]]
        self.settle()
