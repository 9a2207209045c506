"""What can be wrong with one direction of an edge. Each fault makes its own draws, by trial."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from coopnode.core.arrays import Array, Count, Mask

#: Keeps 30 ms / 10 ms from coming out as 2.999….
_ROUNDING = 1e-9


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

    def draw(self, rng: Generator, trials: int, bad: Mask | None) -> tuple[Mask, Mask | None]:
        """The trials in which a message survives, and those that are now in the bad state."""
        if not self.to_bad:
            return (rng.random(trials) >= self.good if self.good else True), bad
        change, fate = rng.random((2, trials))
        if bad is None:
            bad = change < self.to_bad / (self.to_bad + self.to_good)
        else:
            bad = np.where(bad, change >= self.to_good, change < self.to_bad)
        return fate >= np.where(bad, self.bad, self.good), bad


@dataclass(frozen=True, eq=False)
class Timeline:
    """A trace: each value holds from its round, the first of which is 1, until the next."""

    rounds: Array
    missed: Array | None = None
    latency_s: Array | None = None
    delay: Array | None = None


@dataclass(frozen=True)
class Faults:
    """Cuts include both their ends. `missed` is the share that a trace says does not arrive."""

    delay: Delay = Delay()
    loss: Loss = Loss()
    duplicate: float = 0.0
    cuts: tuple[tuple[int, int], ...] = ()
    talk_every: int = 1
    latency_s: float = 0.0
    jitter_s: float = 0.0
    bits: int = 64
    noise: float = 0.0
    missed: float = 0.0
    timeline: Timeline | None = None

    @property
    def lossy(self) -> bool:
        traced = self.timeline is not None and self.timeline.missed is not None
        return bool(self.loss.good or self.loss.to_bad or self.cuts or self.missed or traced)

    @property
    def alters_content(self) -> bool:
        return self.bits != 64 or self.noise > 0

    @property
    def longest_latency_s(self) -> float:
        traced = None if self.timeline is None else self.timeline.latency_s
        return self.jitter_s + (self.latency_s if traced is None else float(traced.max()))

    @property
    def longest_delay(self) -> int:
        traced = None if self.timeline is None else self.timeline.delay
        return self.delay.most if traced is None else int(traced.max())

    def at(self, t: int) -> "Faults":
        """What holds for a message of round t, with no timeline left to follow."""
        if (line := self.timeline) is None:
            return self
        row = line.rounds.searchsorted(t, "right") - 1
        return replace(
            self,
            missed=self.missed if line.missed is None else line.missed.item(row),
            latency_s=self.latency_s if line.latency_s is None else line.latency_s.item(row),
            delay=self.delay if line.delay is None else Delay(*[line.delay.item(row)] * 2),
            timeline=None,
        )

    def next_change(self, t: int) -> float:
        """The first round after t for which `at` may differ."""
        if self.timeline is None:
            return math.inf
        row = self.timeline.rounds.searchsorted(t, "right")
        return math.inf if row == len(self.timeline.rounds) else int(self.timeline.rounds[row])

    def is_cut(self, t: int) -> bool:
        return self.missed == 1 or any(first <= t <= last for first, last in self.cuts)

    def transit(self, rng: Generator, trials: int, tick_s: float) -> Count:
        """In simulated time: ⌊L/tick⌋ rounds for the latency L, with its jitter."""
        if not self.jitter_s:
            return whole_ticks(self.latency_s, tick_s)
        seconds = self.latency_s + rng.uniform(-self.jitter_s, self.jitter_s, trials)
        return np.clip(seconds / tick_s, 0, 2**53).astype(np.int64)


def whole_ticks(seconds: float, tick_s: float) -> int:
    return min(2**53, math.floor(seconds / tick_s + _ROUNDING))
