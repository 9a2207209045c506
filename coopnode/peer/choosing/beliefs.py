"""From one context's rows to each arm's count, mean and variance, weighed as `trust` weighs them.

Arrays are [origins, arms] or [arms].
"""

import math
from collections.abc import Sequence, Set
from dataclasses import dataclass
from itertools import chain

import numpy as np

from coopnode.core.arrays import Floats
from coopnode.core.consensus.weighing import weigh
from coopnode.peer.options import Options
from coopnode.peer.reward_table import Cells

#: A count that has faded below this is none.
TRACE = 1e-100
# Values that differ by less than this share of their size differ by rounding.
_ROUNDING = 1e-14
# While rows are weighed, none counts as noisier than this many times the peer's own variance.
# Otherwise a row of wild values would hide behind its own scatter.
_NOISIEST = 9.0
_ABSENT = (0, "", "", -math.inf, 0.0, 0.0, 0.0)


@dataclass(slots=True)
class Sums:
    count: Floats
    mean: Floats
    #: Σ (reward − mean)²
    scatter: Floats

    def centre(self) -> tuple[Floats, Floats]:
        """The count and mean of all origins. About the fullest one's, so that no digit is lost."""
        count, mean = self.count, self.mean
        total, centre = count.sum(0), mean[count.argmax(0), np.arange(count.shape[1])]
        centre += (count * (mean - centre)).sum(0) / np.maximum(total, TRACE)
        return total, centre

    def pooled(self) -> "Sums":
        """All origins as one."""
        count, mean, scatter = self.count, self.mean, self.scatter
        if len(count) == 1:
            return Sums(count[0], mean[0], scatter[0])
        total, centre = self.centre()
        return Sums(total, centre, (scatter + count * (mean - centre) ** 2).sum(0))

    def sigma(self) -> float:
        """The deviation within arms, or 0 while all rewards are equal."""
        arms = zip(self.count.tolist(), self.mean.tolist(), strict=True)
        heard = [(count, mean) for count, mean in arms if count > TRACE]
        if not heard:
            return 0.0
        freedom, scatter = sum(n - 1 for n, _ in heard if n > 1), sum(self.scatter.tolist())
        noise = _ROUNDING * max(abs(mean) for _, mean in heard)
        if freedom >= 1 and (within := math.sqrt(scatter / freedom)) > noise:
            return within
        # No arm has shown two rewards yet. The gaps between arms stand in, less with each repeat.
        counts, means = np.array(heard).T
        spread = math.sqrt(scatter / counts.sum() + (means - means[0]).var())
        return spread / math.sqrt(freedom + 1) if spread > noise else 0.0

    def variances(self) -> Floats:
        """Each arm's own, and at least that of the most pulled: a few pulls may agree by luck."""
        variance: Floats = self.scatter / np.maximum(self.count - 1, 1)
        top = self.count.argmax()
        least = variance.item(top)
        if self.count.item(top) < 2 or least <= (_ROUNDING * self.mean.item(top)) ** 2:
            least = self.sigma() ** 2
        return np.maximum(variance, least, out=variance)


class Beliefs:
    """`own` has this peer's rewards, and `believed` adds what the others' are worth to it."""

    def __init__(
        self, now: float, cells: Cells, own: Set[int], arms: Sequence[str], options: Options
    ) -> None:
        mine = [cell for origin, cell in cells.items() if origin in own] or [{}]
        self.others = [origin for origin in cells if origin not in own]
        rows = (*mine, *map(cells.__getitem__, self.others))
        numbers = chain.from_iterable([row.get(arm, _ABSENT)[3:] for row in rows for arm in arms])
        values = np.fromiter(numbers, np.float64, 4 * len(rows) * len(arms))
        at, count, mean, scatter = values.reshape(len(rows), len(arms), 4).transpose(2, 0, 1).copy()
        if options.half_life_s:
            left = np.exp2(np.minimum(at - now, 0) / options.half_life_s)
            left[count * left <= TRACE] = 0
            count *= left
            scatter *= left
        split = len(mine)
        #: The true count, of all rows.
        self.pulls: Floats = count.sum(0)
        self.own = self.believed = Sums(count[:split], mean[:split], scatter[:split]).pooled()
        #: The pulls of each of `others`, and what they are worth.
        self.heard = self.worth = count[split:]
        if self.others:
            # The own rows become one, in the place of the last of them.
            every = Sums(count[split - 1 :], mean[split - 1 :], scatter[split - 1 :])
            every.count[0], every.mean[0] = self.own.count, self.own.mean
            every.scatter[0] = self.own.scatter
            self.worth = _worth(self.own, every, options.sigma)
            self.believed = _believed(every, self.worth)


def _believed(rows: Sums, worth: Floats) -> Sums:
    """The first row is the peer's own."""
    counts = rows.count.copy()
    counts[1:] = worth
    count, mean = Sums(counts, rows.mean, rows.scatter).centre()
    # A wild row's worth falls only as fast as its scatter grows. So here it is discounted twice.
    share = counts / np.maximum(rows.count, TRACE)
    counts *= share
    scatter = (rows.scatter * share**2 + counts * (rows.mean - mean) ** 2).sum(0)
    scatter *= np.maximum(count - 1, 1) / np.maximum(counts.sum(0) - 1, 1)
    return Sums(count, mean, scatter)


def _worth(own: Sums, every: Sums, sigma: float | None) -> Floats:
    theirs = Sums(every.count[1:], every.mean[1:], every.scatter[1:])
    if not own.count.any():
        return theirs.count
    variance = np.full(len(own.count), sigma**2) if sigma else _noise(own, every)
    unit = variance.min()
    if not unit > 0:
        return theirs.count  # All rewards are equal.
    # In units of the least σ, and clipped, so that no square of rewards up to 10¹⁰⁰ overflows.
    variance = np.minimum(variance, 1e60 * min(unit, 1e240)) / unit
    scale = math.sqrt(unit)
    centre = np.where(own.count > 0, own.mean, theirs.mean[0])
    means = np.maximum(np.minimum(theirs.mean - centre, 1e60 * scale), -1e60 * scale) / scale
    precisions = weigh(own.count / variance, np.zeros(len(centre)), theirs.count / variance, means)
    worth: Floats = precisions * variance
    return worth


def _noise(own: Sums, every: Sums) -> Floats:
    """Each arm's variance within rows, before it is known which rows to believe."""
    freedom, scatter = np.maximum(every.count - 1, 0), every.scatter
    if (usual := own.variances()).min() > 0:
        scatter = np.minimum(scatter, freedom * (_NOISIEST * usual))
    variance = Sums(freedom.sum(0) + 1, own.mean, scatter.sum(0)).variances()
    return variance if variance.min() > 0 else every.pooled().variances()
