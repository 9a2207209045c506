"""The link model: what one direction of an edge does to offers, counted in rounds.

It runs at the receiver. Each trial draws its own faults, keyed by the link and the round in which
the offer was sent. An offer with delay d that comes in round t is mixed in at the end of t + d.
"""

from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from coopnode.core.arrays import Count, Mask, how_many, some
from coopnode.core.consensus.base import Offer
from coopnode.core.streams import Stream


@dataclass(frozen=True)
class Delay:
    """Uniform on least…most rounds. With a `tail`: least plus a geometric of that mean."""

    least: int = 0
    most: int = 0
    tail: float = 0.0

    def draw(self, rng: Generator, trials: int) -> Count:
        if self.least == self.most:
            return self.least
        if self.tail:
            extra = rng.geometric(1 / (1 + self.tail), trials) - 1
            return np.minimum(self.least + extra, self.most)
        return rng.integers(self.least, self.most, trials, endpoint=True)


@dataclass(frozen=True)
class Loss:
    """Gilbert–Elliott: the chance of loss in each state, and of a change at each message."""

    good: float = 0.0
    bad: float = 1.0
    to_bad: float = 0.0
    to_good: float = 1.0


@dataclass(frozen=True)
class Faults:
    """All that can be wrong with one direction of an edge. Cuts include both their ends."""

    delay: Delay = Delay()
    loss: Loss = Loss()
    duplicate: float = 0.0
    cuts: tuple[tuple[int, int], ...] = ()
    talk_every: int = 1
    latency_s: float = 0.0
    jitter_s: float = 0.0

    @property
    def lossy(self) -> bool:
        return bool(self.loss.good or self.loss.to_bad or self.cuts)

    @property
    def random(self) -> bool:
        spread = self.delay.most > self.delay.least
        return bool(spread or self.loss.good or self.loss.to_bad or self.duplicate)


@dataclass(slots=True)
class Tally:
    """What became of a link's offers, summed over the trials. `entered` counts each once."""

    entered: int = 0
    lost: int = 0
    duplicated: int = 0
    delivered: int = 0
    delay_sum: int = 0
    delay_max: int = 0


class _Flight(NamedTuple):
    sent: int
    offer: Offer
    trials: Mask
    due: Count
    first_due: int
    last_due: int


class Link:
    """Holds the offers in flight: two for each round of the longest delay, at most."""

    def __init__(self, faults: Faults, key: bytes, rounds: int, trials: int) -> None:
        self._faults, self._rounds, self._trials = faults, rounds, trials
        self._stream = Stream(key) if faults.random else None
        self._perfect = not (faults.random or faults.cuts or faults.delay.most)
        self._bad: Mask | None = None
        #: On a perfect link, what entered in this round.
        self._landed: list[tuple[Offer, Mask]] = []
        self._flights: list[_Flight] = []
        self.tally = Tally()

    def enter(self, t: int, sent: int, offer: Offer) -> None:
        """The offer of the neighbour's round `sent` reaches this agent in its round t."""
        faults, trials = self._faults, self._trials
        self.tally.entered += 1
        if self._perfect and sent == t:
            self._landed.append((offer, True))
        elif faults.cuts and any(first <= sent <= last for first, last in faults.cuts):
            self.tally.lost += trials
        elif self._stream is None:
            self._launch(sent, offer, True, t + faults.delay.least)
        else:
            rng = self._stream.at(sent)
            kept = self._survivors(rng)
            self.tally.lost += trials - how_many(kept, trials)
            self._launch(sent, offer, kept, t + faults.delay.draw(rng, trials))
            if faults.duplicate:
                twice = kept & (rng.random(trials) < faults.duplicate)
                self.tally.duplicated += how_many(twice, trials)
                self._launch(sent, offer, twice, t + faults.delay.draw(rng, trials))

    def _survivors(self, rng: Generator) -> Mask:
        loss = self._faults.loss
        if not loss.to_bad:
            return rng.random(self._trials) >= loss.good if loss.good else True
        change, fate = rng.random((2, self._trials))
        if self._bad is None:
            self._bad = change < loss.to_bad / (loss.to_bad + loss.to_good)
        else:
            self._bad = np.where(self._bad, change >= loss.to_good, change < loss.to_bad)
        survivors: Mask = fate >= np.where(self._bad, loss.bad, loss.good)
        return survivors

    def _launch(self, sent: int, offer: Offer, trials: Mask, due: Count) -> None:
        trials = trials & (due <= self._rounds)
        if not some(trials):
            return
        if isinstance(due, int):
            self._flights.append(_Flight(sent, offer, trials, due, due, due))
        else:
            dues = due[trials]
            self._flights.append(
                _Flight(sent, offer, trials, due, int(dues.min()), int(dues.max()))
            )

    def arrivals(self, t: int) -> list[tuple[Offer, Mask]]:
        """The offers that are due in round t, in a fixed order, each with its trials."""
        arrived, self._landed, tally = self._landed, [], self.tally
        tally.delivered += len(arrived) * self._trials
        if not self._flights:
            return arrived
        flying = []
        for flight in self._flights:
            if flight.last_due > t:
                flying.append(flight)
            if flight.first_due <= t:
                trials = flight.trials & (flight.due == t)
                if count := how_many(trials, self._trials):
                    arrived.append((flight.offer, trials))
                    tally.delivered += count
                    if t > flight.sent:
                        tally.delay_sum += count * (t - flight.sent)
                        tally.delay_max = max(tally.delay_max, t - flight.sent)
        self._flights = flying
        return arrived

    def reset(self) -> None:
        self._flights = []

    def save(self) -> dict[str, Any]:
        flights = [
            [sent, [offer.number, offer.content, offer.previous], *rest]
            for sent, offer, *rest in self._flights
        ]
        return {"bad": self._bad, "flights": flights, "tally": asdict(self.tally)}

    def restore(self, state: dict[str, Any]) -> None:
        self._bad, self.tally = state["bad"], Tally(**state["tally"])
        self._flights = [
            _Flight(sent, Offer(*offer), *rest) for sent, offer, *rest in state["flights"]
        ]
