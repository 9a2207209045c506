"""The weighing against numbers worked out by hand, and against its formulas written as loops."""

import math

import numpy as np
import pytest

import coopswarm
from coopnode.core.consensus.weighing import weigh


def worth(n_k, m_k, others):
    """c·e for each other agent's (counts, means), with one number at a time."""
    arms, taus = range(len(n_k)), []
    for n, m in others:
        both = [a for a in arms if n[a] and n_k[a]]
        w = {a: 1 / (1 / n_k[a] + 1 / n[a]) for a in both}
        scatter = sum(w[a] * (m[a] - m_k[a]) ** 2 for a in both)
        taus.append(math.sqrt(max(0, scatter - len(both)) / sum(w.values())) if both else 0)
    result = np.zeros((len(others), len(n_k)))
    for a in arms:
        e = {j: 1 / (taus[j] ** 2 + 1 / n[a]) for j, (n, _) in enumerate(others) if n[a]}
        if total := sum(e.values()):
            m_bar = sum(e[j] * others[j][1][a] for j in e) / total
            tau_bar = sum(e[j] * taus[j] for j in e) / total
            delta = max(0, (m_k[a] - m_bar) ** 2 - 4 * (1 / n_k[a] + 1 / total)) if n_k[a] else 0
            for j in e:
                result[j, a] = e[j] / (1 + total * (tau_bar**2 / 4 + delta))
    return result


def weighed(n_k, m_k, counts, means):
    return weigh(*(np.array(values, float) for values in (n_k, m_k, counts, means)))


def test_an_agent_that_agrees_is_believed_in_full():
    assert weighed([4, 4], [1, 2], [[9, 5]], [[1.1, 2]]).tolist() == [[9, 5]]


def test_an_agent_that_is_far_off_counts_for_little():
    # w = 1, τ² = 9 − 1, e = 1/(8 + 1/2), δ² = 0, and c = 1/(1 + 2e).
    assert weighed([2], [0], [[2]], [[3]]).item() == pytest.approx(1 / 10.5)


def test_with_no_arm_in_common_all_is_believed():
    assert weighed([0, 0], [0, 0], [[3, 0]], [[1e9, 0]]).tolist() == [[3, 0]]


def test_a_huge_mean_is_worth_nothing_and_overflows_nowhere():
    weights = weighed([5, 5], [1, 2], [[7, 7], [6, 6]], [[1e200, -1e200], [1, 2]])
    assert weights.tolist() == [pytest.approx([0, 0]), pytest.approx([6, 6])]


@pytest.mark.parametrize("seed", range(20))
def test_it_equals_its_formulas(seed):
    rng = np.random.default_rng(seed)
    counts = rng.integers(0, 4, (5, 3, 4)) * rng.uniform(0.2, 30, (5, 3, 4))
    means = rng.normal(0, rng.choice([0.1, 1, 10]), counts.shape)
    weights = weigh(counts[0], means[0], counts[1:], means[1:])
    for trial in range(3):
        others = list(zip(counts[1:, trial], means[1:, trial], strict=True))
        expected = worth(counts[0, trial], means[0, trial], others)
        assert weights[:, trial] == pytest.approx(expected)


@pytest.mark.parametrize("discount", [1, 0.95])
def test_the_rule_weighs_what_has_come_round_the_ring(discount):
    rounds, sigma = 40, 30
    run = coopswarm.simulate(
        "ring:5",
        consensus="trust",
        policy="coop-thompson",
        agent_spread=20,
        discount=discount,
        arms=3,
        rounds=rounds,
        trials=1,
        trace=True,
        report=False,
    )
    log = run.trace

    def row(j, last):
        n, s = np.zeros((2, 3))
        for t in range(1, last + 1):
            arm = log["arms"][j, t - 1, 0]
            n[arm] += discount ** (rounds - t)
            s[arm] += discount ** (rounds - t) * log["rewards"][j, t - 1, 0]
        return n, s / n / sigma

    n_k, m_k = row(0, rounds)
    others = [row(j, rounds - late) for j, late in ((1, 0), (2, 1), (3, 1), (4, 0))]
    weights = worth(n_k, m_k, others)
    sums = sigma * (n_k * m_k + sum(w * m for w, (_, m) in zip(weights, others, strict=True)))
    assert 5 * log["n_hat"][0, 0] == pytest.approx(n_k + weights.sum(axis=0))
    assert 5 * log["s_hat"][0, 0] == pytest.approx(sums)
    shares = {str(j + 1): weights[j].sum() / others[j][0].sum() for j in range(4)}
    assert run.summary["agents"][0]["trust"] == pytest.approx(shares)


def test_checking_in_every_round_is_going_alone():
    settings = {"policy": "coop-bayes-ucb", "rounds": 60, "trials": 4, "report": False}
    alone = coopswarm.simulate("path:3", consensus="alone", trace=True, **settings)
    options = {"check_every": 1}
    checking = coopswarm.simulate(
        "path:3", consensus="trust", consensus_options=options, **settings
    )
    assert checking.final_regret.tolist() == alone.final_regret.tolist()
    assert alone.trace["n_hat"].sum(axis=2) == pytest.approx(60 / 3)
    assert (alone.summary["consensus"], alone.bytes_sent) == ("alone", 0)
