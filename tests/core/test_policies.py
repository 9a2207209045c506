"""Each formula on tiny inputs, against answers worked out by hand."""

import math

import numpy as np
import pytest

from coopnode.core.choice import Chooser
from coopnode.core.policies import POLICIES
from coopnode.core.policies.base import Knowledge
from coopnode.core.setting import Prior, Setting
from coopnode.core.streams import Stream

KEY = bytes(16)


def index(name, t, n_hat, s_hat, trials=1, **setting):
    setting = Setting(**{"agents": 4, "arms": len(n_hat), "trials": trials, "sigma": 2} | setting)
    n_hat, s_hat = (np.tile(np.array(x, float), (trials, 1)) for x in (n_hat, s_hat))
    return POLICIES[name](setting).index(Knowledge(t, n_hat, s_hat, Stream(KEY)))


def test_the_upper_confidence_bounds():
    common = {"t": 101, "n_hat": [2], "s_hat": [6], "gamma": 2, "eta": 0}
    # 3 + 2·√(4 · (2 + slack)/(M·2) · 4.60517/2)
    assert index("coop-ucb", epsilon_c=6, **common) == pytest.approx(9.069709)
    assert index("coop-ucb2", **common) == pytest.approx(7.369538)
    assert index("coop-ucb2", f_is_zero=True, **common) == pytest.approx(6.034854)
    assert index("ucb", agents=1, **common) == pytest.approx(9.069709)


def test_bayes_ucb_with_a_prior():
    # Λ = 1/1 + 4·3/4 = 4, ν = (4·6/4 + 10)/4 = 4, σ̂ = 0.5, and Φ⁻¹(0.975) = 1.959964.
    prior = Prior(np.array([10.0]), np.array([1.0]))
    assert index("coop-bayes-ucb", 39, [3], [6], prior=prior) == pytest.approx(4.979982)


@pytest.mark.parametrize(
    ("covariance", "mean", "expected"),
    [
        ([[2, 1], [1, 2]], [2, 1], [[2 / 3, 1 / 3], [1 / 3, 5 / 3]]),
        ([2, 2], [2, 0], [[2 / 3, 0], [0, 2]]),
    ],
)
def test_thompson_draws_from_the_joint_posterior(covariance, mean, expected):
    # One observation of 3 at arm 0, with variance 1.
    prior = Prior(np.zeros(2), np.array(covariance, float))
    draws = index("coop-thompson", 5, [1, 0], [3, 0], trials=100_000, prior=prior)
    np.testing.assert_allclose(draws.mean(axis=0), mean, atol=0.02)
    np.testing.assert_allclose(np.cov(draws.T), expected, atol=0.03)


def choose(t, n_hat, s_hat, trials):
    policy = POLICIES["coop-ucb2"](Setting(4, len(n_hat), trials, sigma=1))
    x = np.repeat(np.array([n_hat, s_hat], float)[..., None], trials, axis=2)
    return Chooser(policy, KEY, Setting(1, len(n_hat), trials, 1)).choose(t, x)


def test_ties_are_broken_evenly():
    counts = np.bincount(choose(9, [1, 1, 1, 1], [5, 0, 5, 5], 9000))
    np.testing.assert_allclose(counts, [3000, 0, 3000, 3000], atol=4 * math.sqrt(2000))


@pytest.mark.parametrize("trials", [1, 3])
@pytest.mark.parametrize("unseen", [0, 1e-320])
def test_an_arm_without_a_count_comes_first(unseen, trials):
    assert list(choose(9, [1, unseen, 1], [1e9, 0, 0], trials)) == [1] * trials
