"""Counts, sums and sums of squares of rewards, kept about an origin near each arm's mean.

Taken about zero, the squares of rewards such as 10⁹ ± 1 would round their variance away.
"""

from dataclasses import dataclass

import numpy as np

from coopnode.core.arrays import Floats

ROWS = 3
#: Beyond this, sums of squares could overflow.
LARGEST_REWARD = 1e100
#: A count that has faded below this is none.
TRACE = 1e-100
# Above all that real rewards add up to, and low enough that no sum of such values overflows.
_MOST = np.array([[1e30], [1e140], [1e250]])
_LEAST = _MOST * [[0], [-1], [0]]


def moved(x: Floats, by: Floats) -> Floats:
    """The rows [3, ...] that x would have if each reward were larger by `by`."""
    result = x.copy()
    result[1] += x[0] * by
    result[2] += (x[1] + result[1]) * by
    np.maximum(result[2], 0, out=result[2])
    return result


def are_sound(origin: Floats, x: Floats) -> bool:
    """Whether rewards could have given these rows [..., 3, arms]. NaN fails each comparison."""
    return bool(((x >= _LEAST) & (x <= _MOST)).all() and abs(origin).max() <= 2 * LARGEST_REWARD)


@dataclass(frozen=True, slots=True)
class Sums:
    """`x` is [3, arms]: Σ 1, Σ (r − origin) and Σ (r − origin)², over each arm's rewards r."""

    origin: Floats
    x: Floats

    @classmethod
    def empty(cls, arms: int) -> "Sums":
        return cls(np.zeros(arms), np.zeros((ROWS, arms)))

    @property
    def count(self) -> Floats:
        count: Floats = self.x[0]
        return count

    @property
    def offset(self) -> Floats:
        """From the origin to the mean."""
        offset: Floats = self.x[1] / np.maximum(self.x[0], TRACE)
        return offset

    @property
    def mean(self) -> Floats:
        return self.origin + self.offset

    @property
    def scatter(self) -> Floats:
        """Σ (r − mean)²."""
        scatter: Floats = np.maximum(self.x[2] - self.x[1] * self.offset, 0)
        return scatter

    def about(self, origin: Floats) -> Floats:
        return moved(self.x, self.origin - origin)

    def __mul__(self, factor: float) -> "Sums":
        return Sums(self.origin, self.x * factor)

    def __add__(self, other: "Sums") -> "Sums":
        origin = np.where(self.count >= other.count, self.origin, other.origin)
        return Sums(origin, self.about(origin) + other.about(origin))


class Tally:
    """Takes rewards one by one, by Welford's method. Lists are far quicker at that than arrays."""

    def __init__(self, sums: Sums) -> None:
        self._count: list[float] = sums.count.tolist()
        self._mean: list[float] = sums.mean.tolist()
        self._scatter: list[float] = sums.scatter.tolist()

    def __bool__(self) -> bool:
        return any(self._count)

    def add(self, arm: int, reward: float) -> None:
        before, step = self._count[arm], reward - self._mean[arm]
        self._count[arm] = count = before + 1
        # From the reward's side, so that the first one is the mean to the last bit.
        rest = step * before / count
        self._mean[arm] = reward - rest
        self._scatter[arm] += step * rest

    def sums(self) -> Sums:
        rows = [self._count, [0.0] * len(self._count), self._scatter]
        return Sums(np.array(self._mean), np.array(rows))
