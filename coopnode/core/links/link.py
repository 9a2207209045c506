"""One direction of an edge, at its receiver.

Each trial draws its own faults, keyed by the link and the round in which the message was sent. A
message with delay d that comes in round t is mixed in at the end of t + d.
"""

from dataclasses import asdict
from typing import Any

from coopnode.core.arrays import Mask, Message, how_many
from coopnode.core.links.faults import Faults
from coopnode.core.links.queues import Arrival, Copy, EveryCopy, FirstCopy, Tally
from coopnode.core.streams import Stream


def has_spread(faults: Faults, tick_s: float | None) -> bool:
    """Whether a message's delay differs from trial to trial."""
    return faults.delay.most > faults.delay.least or bool(tick_s and faults.jitter_s)


class Link:
    """With `tick_s`, time is simulated and latency becomes delay.

    `repeats` says that the sender repeats numbered offers in lock-step, as `swap` does.
    """

    def __init__(
        self,
        faults: Faults,
        key: bytes,
        rounds: int,
        trials: int,
        tick_s: float | None = None,
        repeats: bool = False,
    ) -> None:
        self._key, self._trials, self._tick_s = key, trials, tick_s
        self._stream: Stream | None = None
        self._bad: Mask | None = None
        #: On a perfect link, what entered in this round.
        self._landed: list[Arrival] = []
        self._every = EveryCopy(rounds, trials)
        self._first = FirstCopy(rounds, trials) if repeats and has_spread(faults, tick_s) else None
        self.tally = Tally()
        self.faults = faults

    @property
    def faults(self) -> Faults:
        """They may be changed between rounds. What is in flight keeps its fate."""
        return self._faults

    @faults.setter
    def faults(self, faults: Faults) -> None:
        self._faults = faults
        self._follow(1)
        late = faults.delay.most or (self._tick_s and faults.longest_latency_s)
        self._perfect = not (faults.lossy or faults.duplicate or faults.timeline or late)

    def _follow(self, sent: int) -> None:
        """Take the trace's values for the rounds from `sent` to its next change."""
        self._now = now = self._faults.at(sent)
        self._since, self._until = sent, self._faults.next_change(sent)
        chance = now.loss.good or now.loss.to_bad or now.duplicate or now.missed
        self._random = bool(chance or has_spread(now, self._tick_s))

    def enter(self, t: int, sent: int, message: Message) -> None:
        """The message of the neighbour's round `sent` reaches this agent in its round t."""
        self.tally.entered += 1
        if self._perfect and sent == t:
            self._landed.append((message, True))
            return
        if not self._since <= sent < self._until:
            self._follow(sent)
        (self._first or self._every).put(sent, message, self._copies(t, sent), self.tally)

    def _copies(self, t: int, sent: int) -> list[Copy]:
        """The order of the draws is fixed, so that a seed gives what it always gave."""
        faults, trials, tally = self._now, self._trials, self.tally
        if faults.is_cut(sent):
            tally.lost += trials
            return []
        rng: Any = None
        if self._random:
            self._stream = self._stream or Stream(self._key)
            rng = self._stream.at(sent)
        kept, self._bad = faults.loss.draw(rng, trials, self._bad)
        if faults.missed:
            kept = kept & (rng.random(trials) >= faults.missed)
        tally.lost += trials - how_many(kept, trials)
        came = t + (faults.transit(rng, trials, self._tick_s) if self._tick_s else 0)
        copies = [(kept, came + faults.delay.draw(rng, trials))]
        if faults.duplicate:
            twice = kept & (rng.random(trials) < faults.duplicate)
            tally.duplicated += how_many(twice, trials)
            copies.append((twice, came + faults.delay.draw(rng, trials)))
        return copies

    def arrivals(self, t: int) -> list[Arrival]:
        """The messages that are due in round t, as they were sent, each with its trials."""
        arrived, self._landed = self._landed, []
        self.tally.delivered += len(arrived) * self._trials
        if self._first is not None:
            arrived = self._first.take(t, self.tally)
        return self._every.take(t, self.tally) + arrived if self._every.flights else arrived

    def reset(self) -> None:
        self._every.flights = []

    def save(self) -> dict[str, Any]:
        state = {"bad": self._bad, "flights": self._every.save(), "tally": asdict(self.tally)}
        return state if self._first is None else state | {"first": self._first.save()}

    def restore(self, state: dict[str, Any]) -> None:
        self._bad, self.tally = state["bad"], Tally(**state["tally"])
        self._every.restore(state["flights"])
        if self._first is not None and "first" in state:
            self._first.restore(state["first"])
