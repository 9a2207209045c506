"""Consensus by swapping slots, which conserves n̂ and ŝ on links that delay, lose and repeat.

The state is split into a home slot of weight P_kk and a slot of weight P_kj for each link. Each
round the home slot, the idle slots and u are pooled and shared out by weight, and each idle slot
is offered under its link's next number. It stays frozen, and still counts, until the neighbour's
offer of that number replaces it. On perfect links this is x(t) = P·(x(t−1) + u).

The home slot and the idle slots are always pooled before use, so only their sum is kept.
"""

from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np

from coopnode.core.arrays import (
    Arms,
    Array,
    Count,
    Floats,
    Mask,
    add_where,
    how_many,
    only,
    pick,
    some,
)
from coopnode.core.consensus.base import Message, Place
from coopnode.core.consensus.running import Running, narrow, widen
from coopnode.core.setting import Setting


@dataclass(slots=True)
class _Held:
    """What a checkpoint keeps of a link's slot."""

    number: Count = 0
    idle: Mask = True
    offered: Floats | None = None
    #: The offer before, for a neighbour that missed it.
    previous: Floats | None = None
    #: The neighbour's next offer, if it came one swap early.
    has_early: Mask = False
    early: Floats | None = None


@dataclass(slots=True)
class _Slot(_Held):
    weight: float = 0.0
    #: From `learn` until the link talks: its weight, in the trials where it is in the pool.
    silent: Any = None


class _Share(NamedTuple):
    """A part of the pool: what a slot holds of it, that as it is sent, and what was cut off."""

    held: Floats
    sent: Array
    cut_off: Floats | None


class Swap(Running):
    def __init__(self, setting: Setting, place: Place) -> None:
        super().__init__(setting, place)
        self._pool, self._trials = self.x, setting.trials
        self._slots = [_Slot(weight=weight) for weight in place.weights]
        # From `learn` until the pool is shared out: its whole weight, and the home slot's.
        # Then the shares by weight, and the early offers that are now answered.
        self._total: Any = None
        self._home: Any = None
        self._shares: dict[tuple[float, int], _Share] = {}
        self._answered: list[tuple[int, Floats, Mask]] = []
        self._cut_off: list[Floats] = []
        self._last: tuple[_Slot, int, Message] | None = None

    def learn(self, t: int, arms: Arms, rewards: Floats) -> None:
        if self._alters:
            self._begin(t)
        self._add_pull(self._pool, arms, rewards)
        self._home = self.place.home_weight
        total = self._home
        for slot in self._slots:
            slot.silent = slot.weight * slot.idle
            total = total + slot.silent
        if not self._home:
            # As it can be with κ = 1. With no idle slot, it all stays home even so.
            self._home = total == 0
            total = total + self._home
        self._total, self._shares, self._last = total, {}, None

    def send(self, t: int, link: int) -> Message:
        slot, bits = self._slots[link], self._bits[link]
        slot.silent = None
        sent = self._offer(link, slot) if slot.idle is True or some(slot.idle) else None
        assert slot.offered is not None
        # Equal messages are one object, so that a sender encodes them once.
        if (last := self._last) is not None:
            other, other_bits, message = last
            alike = other.offered is slot.offered and other.previous is slot.previous
            if alike and other_bits == bits and (other.number == slot.number) is True:
                return message
        message = self._message(
            t, link, slot.number, slot.offered if sent is None else sent, slot.previous
        )
        self._last = slot, bits, message
        return message

    def _offer(self, link: int, slot: _Slot) -> Array | None:
        """In the trials where the slot is idle, it takes its share of the pool and freezes.

        If that is in all trials, it returns the offer as it is sent.
        """
        kind, idle = (slot.weight, self._bits[link]), slot.idle
        if (share := self._shares.get(kind)) is None:
            share = self._shares[kind] = self._share(*kind)
        if share.cut_off is not None:
            self._cut_off.append(only(idle, share.cut_off))
        if slot.early is not None:
            self._answered.append((link, slot.early, slot.has_early & idle))
            slot.has_early = slot.has_early > idle
            slot.early = slot.early if some(slot.has_early) else None
        if self.place.lossy[link] and slot.offered is not None:
            slot.previous = pick(idle, slot.offered, slot.previous)
        slot.offered = pick(idle, share.held, slot.offered)
        slot.number, slot.idle = slot.number + idle, False
        return share.sent if idle is True else None

    def _share(self, weight: float, bits: int) -> _Share:
        whole = self._pool * (weight / self._total)
        if bits == 64:
            return _Share(whole, whole, None)
        held = widen(sent := narrow(whole, bits))
        return _Share(held, sent, np.subtract(whole, held, out=whole))

    def _share_out(self) -> None:
        """Once all links have talked, the pool keeps the home slot and those of the silent."""
        kept = self._home
        for slot in self._slots:
            if slot.silent is not None:
                kept = kept + slot.silent
        self._pool *= kept / self._total
        self._total = None
        while self._cut_off:
            self._pool += self._cut_off.pop()
        if self._answered:
            for link, early, trials in self._answered:
                self._finish(link, early, trials)
            self._answered = []

    def receive(self, t: int, link: int, message: Message, arrived: Mask) -> None:
        if self._total is not None:
            self._share_out()
        slot, number, content = self._slots[link], message["number"], message["content"]
        if self._alters or content.itemsize != 8:
            content = self._read(t, message)
        on_time = number == slot.number
        self._finish(link, content, on_time if arrived is True else arrived & on_time)
        if on_time is not True and some(ahead := arrived & (is_next := number == slot.number + 1)):
            if "previous" in message:
                self._finish(link, self._read(t, message, "previous"), ahead)
            # An offer never changes, so this message mostly holds all that came early before.
            holds_all = not some(slot.has_early > is_next)
            slot.early = content if holds_all else pick(ahead, content, slot.early)
            slot.has_early = slot.has_early | ahead

    def _finish(self, link: int, content: Floats, trials: Mask) -> None:
        """The neighbour's content replaces the slot's, in those of the trials that wait for it."""
        slot = self._slots[link]
        trials = trials > slot.idle
        if finished := self._trials if trials is True else how_many(trials, self._trials):
            if self._alters:
                content = self._noisy(link, content)
            if trials is True:
                self._pool += content
            else:
                add_where(trials, finished, self._pool, content)
            slot.idle = slot.idle | trials
            self.swaps[link] += finished

    def settle(self, t: int = 0) -> None:
        if self._total is not None:
            self._share_out()
        self.x = x = self._pool
        for slot in self._slots:
            if slot.idle is not True and slot.offered is not None:
                frozen = only(slot.idle ^ True, slot.offered)
                self.x = x = x + frozen if x is self._pool else np.add(x, frozen, out=x)

    def reset(self, link: int) -> None:
        """A frozen slot comes home."""
        if self._total is not None:
            self._share_out()
        slot = self._slots[link]
        if slot.offered is not None:
            self._pool += only(slot.idle ^ True, slot.offered)
        self._slots[link] = _Slot(weight=slot.weight)
        self.settle()

    def scale(self, factor: float) -> None:
        self._pool = self._pool * factor
        for slot in self._slots:
            held = slot.offered, slot.previous, slot.early
            slot.offered, slot.previous, slot.early = (x if x is None else x * factor for x in held)

    def save(self) -> dict[str, Any]:
        slots = [{f.name: getattr(slot, f.name) for f in fields(_Held)} for slot in self._slots]
        for slot, lossy in zip(slots, self.place.lossy, strict=True):
            if not lossy and np.all(slot["idle"]):
                slot["offered"] = None  # Never read again, and most of a checkpoint's size.
        return {"pool": self._pool, "slots": slots, "swaps": self.swaps}

    def restore(self, state: dict[str, Any]) -> None:
        self._pool, self.swaps = state["pool"], state["swaps"]
        self._slots = [
            _Slot(**held, weight=weight)
            for held, weight in zip(state["slots"], self.place.weights, strict=True)
        ]
        self.settle()
