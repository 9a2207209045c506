import numpy as np
import pytest

from launcher.analysis.statistics import fit_line, paired_difference, student_t, unpaired_difference


@pytest.mark.parametrize(
    ("freedom", "tabled"),
    [(1, 12.7062), (2, 4.3027), (3, 3.1824), (4, 2.7764), (9, 2.2622), (30, 2.0423),
     (99, 1.9842), (1000, 1.9623), (1001, 1.9623), (10**9, 1.9600)],
)  # fmt: skip
def test_student_t_is_the_tabled_one(freedom, tabled):
    assert student_t(freedom) == pytest.approx(tabled, abs=5e-5)


def test_paired_interval():
    # The differences 1, 2, 3, 6 have mean 3 and variance 14/3: 3 ± 3.18245·√(14/12).
    found = paired_difference(np.array([11.0, 22, 33, 46]), np.array([10.0, 20, 30, 40]))
    assert (found.mean, found.low, found.high) == pytest.approx((3, -0.43743, 6.43743), abs=1e-5)


def test_unpaired_interval():
    # s²/n is 4/3 and 1, so Welch's freedom is (7/3)²/(8/9 + 1) = 2.88: 3 ± 4.30265·√(7/3).
    found = unpaired_difference(np.array([2.0, 4, 6]), np.array([0.0, 2]))
    assert (found.mean, found.low, found.high) == pytest.approx((3, -3.57241, 9.57241), abs=1e-5)


@pytest.mark.parametrize("compare", [paired_difference, unpaired_difference])
def test_one_trial_gives_no_interval_and_no_spread_a_point(compare):
    single = compare(np.array([5.0]), np.array([3.0]))
    assert (single.mean, single.low, single.high) == (2, None, None)
    flat = compare(np.full(3, 5.0), np.full(3, 3.0))
    assert (flat.low, flat.high) == (2, 2)


def test_line():
    # Sxx = 5, Sxy = 4 and Syy = 5, about the means 1.5 and 2.5.
    line = fit_line(np.array([0.0, 1, 2, 3]), np.array([1.0, 3, 2, 4]))
    assert (line.slope, line.intercept, line.correlation) == pytest.approx((0.8, 1.3, 0.8))
