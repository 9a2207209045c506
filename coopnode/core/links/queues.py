"""Where messages wait until they are due. A copy is a message's trials, and its round in each."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from coopnode.core.arrays import Array, Count, Mask, Message, how_many, pick, some

Copy: TypeAlias = tuple[Mask, Count]
Arrival: TypeAlias = tuple[Message, Mask]

_NEVER = 2**62


@dataclass(slots=True)
class Tally:
    """What became of a link's messages, summed over the trials. `entered` counts each once."""

    entered: int = 0
    lost: int = 0
    duplicated: int = 0
    delivered: int = 0
    delay_sum: int = 0
    delay_max: int = 0


class _Flight(NamedTuple):
    sent: int
    message: Message
    trials: Mask
    due: Count
    first_due: int
    last_due: int


class EveryCopy:
    """Delivers each copy. Its work and memory grow with the spread of the delays."""

    def __init__(self, rounds: int, trials: int) -> None:
        self._rounds, self._trials = rounds, trials
        self.flights: list[_Flight] = []

    def put(self, sent: int, message: Message, copies: Sequence[Copy], tally: Tally) -> None:
        for trials, due in copies:
            if not some(trials := trials & (due <= self._rounds)):
                continue
            if isinstance(due, int):
                first = last = due
            else:
                dues = due[trials]
                first, last = int(dues.min()), int(dues.max())
            self.flights.append(_Flight(sent, message, trials, due, first, last))

    def take(self, t: int, tally: Tally) -> list[Arrival]:
        arrived, flying = [], []
        for flight in self.flights:
            if flight.last_due > t:
                flying.append(flight)
            if flight.first_due <= t:
                trials = flight.trials & (flight.due == t)
                if count := how_many(trials, self._trials):
                    arrived.append((flight.message, trials))
                    tally.delivered += count
                    if t > flight.sent:
                        tally.delay_sum += count * (t - flight.sent)
                        tally.delay_max = max(tally.delay_max, t - flight.sent)
        self.flights = flying
        return arrived

    def save(self) -> list[list[Any]]:
        return [list(flight) for flight in self.flights]

    def restore(self, state: list[list[Any]]) -> None:
        self.flights = [_Flight(sent, _named(message), *rest) for sent, message, *rest in state]


def _named(message: Any) -> Message:
    """A checkpoint of format 1 holds a message as a list."""
    if not isinstance(message, list):
        return dict(message)
    parts = zip(("number", "content", "previous"), message, strict=True)
    return {name: part for name, part in parts if part is not None}


class FirstCopy:
    """For `swap` in lock-step, with the same result as `EveryCopy` at a cost that is flat.

    An offer is repeated until it is answered, and only its first arrival counts. The two ends are
    at most one swap apart, so two contents and two due rounds for each trial are all that matter.
    Copies are counted as they enter.
    """

    def __init__(self, rounds: int, trials: int) -> None:
        self._rounds = rounds
        self._number: Count = 0
        #: The contents of the offers `number` and `number` − 1, and the rounds they first arrive.
        self._latest: Array | None = None
        self._before: Array | None = None
        self._due, self._due_before = np.full((2, trials), _NEVER)

    def put(self, sent: int, message: Message, copies: Sequence[Copy], tally: Tally) -> None:
        previous = message.get("previous")
        if some(is_new := message["number"] != self._number):
            self._due_before = np.where(is_new, self._due, self._due_before)
            self._due = np.maximum(self._due, is_new * _NEVER)
            if previous is None and self._latest is not None:
                self._before = pick(is_new, self._latest, self._before)
        self._number, self._latest = message["number"], message["content"]
        if previous is not None:
            self._before = previous
        for trials, drawn in copies:
            rounds = due = np.asarray(drawn)
            if due.item(due.argmax()) > self._rounds:
                trials = trials & (due <= self._rounds)
            if trials is not True:
                rounds, due = np.where(trials, due, _NEVER), due * trials
            count = how_many(trials, len(due))
            tally.delivered += count
            tally.delay_sum += int(np.add.reduce(due)) - sent * count
            tally.delay_max = max(tally.delay_max, due.item(due.argmax()) - sent)
            np.minimum(self._due, rounds, out=self._due)
            if previous is not None:
                np.minimum(self._due_before, rounds, out=self._due_before)

    def take(self, t: int, tally: Tally) -> list[Arrival]:
        arrived: list[Arrival] = []
        if some(trials := self._due_before == t):
            arrived.append(({"number": self._number - 1, "content": self._before}, trials))
        if some(trials := self._due == t):
            arrived.append(({"number": self._number, "content": self._latest}, trials))
        return arrived

    def save(self) -> list[Any]:
        return [self._number, self._latest, self._before, self._due, self._due_before]

    def restore(self, state: list[Any]) -> None:
        self._number, self._latest, self._before, self._due, self._due_before = state
