"""What a peer knows of the arms: its share of the swarm's rewards, and its own unshared ones."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from coopnode.core.arrays import Floats
from coopnode.core.consensus.base import Place
from coopnode.core.consensus.swap import Swap
from coopnode.core.setting import Setting
from coopnode.peer.sums import ROWS, TRACE, Sums, Tally, moved

# An origin moves before rounding has cost the variance four of its sixteen digits.
_LOPSIDED = 1e-4


class Offer(NamedTuple):
    """Swap `number` of a link. `parts` is [1 or 2, 3, arms]: the offer, and the one before it."""

    number: int
    origin: Floats
    parts: Floats


class Learnt(NamedTuple):
    """All that is worth keeping across a restart."""

    share: Sums
    unshared: Sums


class Memory:
    """Drives `Swap`, whose three rows are sums about `_origin`."""

    def __init__(self, agents: int, learnt: Learnt) -> None:
        self._agents, self._arms = agents, len(learnt.share.origin)
        self._origin = learnt.share.origin
        self._swap = Swap(Setting(agents, self._arms, 1, sigma=1.0), _place(()), rows=ROWS)
        self._t, self._links = 1, 0
        self._swap.add(learnt.share.x[..., None])
        self._swap.settle(self._t)
        #: Rewards wait here until there is a neighbour to share them with.
        self.unshared = Tally(learnt.unshared)

    def rows(self) -> Floats:
        """The share, [3, arms], without the unshared."""
        return self._swap.x[..., 0].copy()

    def learnt(self) -> Learnt:
        return Learnt(Sums(self._origin, self.rows()), self.unshared.sums())

    def totals(self) -> Sums:
        """M·n̂ and its rewards, as they would be with all reports added."""
        share, unshared = self.learnt()
        return (share + unshared) * self._agents

    def evidence(self) -> Sums:
        """The same, but an unshared reward counts once. So a peer alone is not overconfident."""
        share, unshared = self.learnt()
        return share * self._agents + unshared

    def fade(self, factor: float) -> None:
        self._swap.scale(factor)
        self._swap.settle(self._t)
        if self.unshared:
            self.unshared = Tally(self.unshared.sums() * factor)

    def relink(self, weights: Sequence[float], kept: Sequence[int | None]) -> None:
        """New link i continues the old link `kept[i]`. The slots of all others come home."""
        self._swap.relink(_place(weights), kept)
        self._links = len(weights)

    def exchange(self, arrived: dict[int, Offer]) -> list[Offer]:
        """One round: take what has arrived, by link, and make an offer for each link."""
        swap, t = self._swap, self._t
        self._t += 1
        held = self.rows()[0]
        for link, offer in arrived.items():
            parts = self._admit(offer.origin, offer.parts.transpose(1, 0, 2), held)
            message = {"number": offer.number, "content": parts[:, 0, :, None]}
            if len(offer.parts) > 1:
                message["previous"] = parts[:, 1, :, None]
            swap.receive(t, link, message, True)
        swap.learn(t, np.zeros(0, np.uint16), np.zeros(0))
        offers = []
        for link in range(self._links):
            sent = swap.send(t, link)
            parts = np.array([sent[key] for key in ("content", "previous") if key in sent])
            offers.append(Offer(int(sent["number"]), self._origin, parts[..., 0]))
        # After the offers: one of them may answer the last offer of a neighbour that has died.
        if self.unshared:
            own, self.unshared = self.unshared.sums(), Tally(Sums.empty(self._arms))
            swap.add(self._admit(own.origin, own.x[:, None], held)[:, 0, :, None])
        swap.settle(t)
        self._centre()
        return offers

    def _admit(self, origin: Floats, x: Floats, held: Floats) -> Floats:
        """Rows [3, parts, arms] about our origin, which gives way where `held` counts little."""
        outweighed = x[0, 0] * _LOPSIDED > held
        held += x[0, 0]
        if outweighed.any():
            self._move_to(np.where(outweighed, origin, self._origin))
        return moved(x, origin - self._origin)

    def _centre(self) -> None:
        count, total, squares = self._swap.x[..., 0]
        offset = total / np.maximum(count, TRACE)
        if (total * offset > squares * (1 - _LOPSIDED)).any():
            self._move_to(self._origin + offset)

    def _move_to(self, origin: Floats) -> None:
        by = (self._origin - origin)[:, None]
        self._swap.settle(self._t)  # Ends the sharing out, if the offers were just made.
        self._swap.transform(lambda x: moved(x, by))
        self._swap.settle(self._t)
        self._origin = origin


def _place(weights: Sequence[float]) -> Place:
    links = len(weights)
    return Place(0, tuple(range(1, links + 1)), tuple(weights), 1 - sum(weights), (True,) * links)
