"""Confidence intervals and a fitted line, without SciPy."""

import functools
import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from coopnode.core.arrays import Floats

CONFIDENCE = 0.95
#: Above this the expansion in 1/freedom is right to eight digits, and the series is slow.
_SERIES_FREEDOM = 1000


@dataclass(frozen=True)
class Difference:
    """A difference of mean regrets and its 95% interval. A single trial gives no interval."""

    mean: float
    low: float | None
    high: float | None
    paired: bool


@dataclass(frozen=True)
class Line:
    slope: float
    intercept: float
    correlation: float


@functools.cache
def student_t(freedom: int) -> float:
    """The t for which P(|T| < t) is the confidence, under Student's distribution."""
    if freedom > _SERIES_FREEDOM:
        z = NormalDist().inv_cdf((1 + CONFIDENCE) / 2)
        return z + (z**3 + z) / (4 * freedom) + (5 * z**5 + 16 * z**3 + 3 * z) / (96 * freedom**2)
    low, high = 0.0, math.pi / 2
    for _ in range(55):
        angle = (low + high) / 2
        low, high = (angle, high) if _mass(angle, freedom) < CONFIDENCE else (low, angle)
    return math.sqrt(freedom) * math.tan(low)


def _mass(angle: float, freedom: int) -> float:
    """P(|T| < √freedom · tan(angle)), by the finite series for whole degrees of freedom."""
    cosine, odd = math.cos(angle), freedom % 2
    total, term = 0.0, cosine if odd else 1.0
    for power in range(odd, freedom - 1, 2):
        total += term
        term *= cosine**2 * (power + 1) / (power + 2)
    total *= math.sin(angle)
    return 2 / math.pi * (angle + total) if odd else total


def paired_difference(sample: Floats, baseline: Floats) -> Difference:
    """Student's interval for the mean of the trial-by-trial differences."""
    differences = sample - baseline
    mean, trials = float(differences.mean()), len(differences)
    if trials < 2:
        return Difference(mean, None, None, paired=True)
    margin = student_t(trials - 1) * float(differences.std(ddof=1)) / math.sqrt(trials)
    return Difference(mean, mean - margin, mean + margin, paired=True)


def unpaired_difference(sample: Floats, baseline: Floats) -> Difference:
    """Welch's interval, with its degrees of freedom rounded down."""
    mean, m, n = float(sample.mean() - baseline.mean()), len(sample), len(baseline)
    if min(m, n) < 2:
        return Difference(mean, None, None, paired=False)
    a, b = float(sample.var(ddof=1)) / m, float(baseline.var(ddof=1)) / n
    share = a / (a + b) if a + b else 1.0
    freedom = 1 / (share**2 / (m - 1) + (1 - share) ** 2 / (n - 1))
    margin = student_t(math.floor(freedom + 1e-9)) * math.sqrt(a + b)
    return Difference(mean, mean - margin, mean + margin, paired=False)


def paired_ratio(sample: Floats, baseline: Floats) -> tuple[float, float]:
    """The ratio of the means, and its standard error to first order, from two or more trials."""
    ratio = float(sample.mean() / baseline.mean())
    spread = float((sample - ratio * baseline).std(ddof=1) / abs(baseline.mean()))
    return ratio, spread / math.sqrt(len(sample))


def fit_line(x: Floats, y: Floats) -> Line:
    """Least squares of y on x, and Pearson's correlation. Both must vary."""
    dx, dy = x - x.mean(), y - y.mean()
    slope = float(dx @ dy / (dx @ dx))
    correlation = float(dx @ dy / np.sqrt((dx @ dx) * (dy @ dy)))
    return Line(slope, float(y.mean() - slope * x.mean()), correlation)
