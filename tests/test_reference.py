"""Figures from a separate matrix simulation of 10,000 trials or more, with standard errors ≤ 4."""

import math

import pytest

import launcher

PRIOR = {"prior_mean": 75, "prior_variance": 625}


@pytest.mark.parametrize(
    ("policy", "prior", "expected"),
    [
        ("coop-ucb", {}, 1525),
        ("ucb", {}, 2394),
        ("coop-ucl", {}, 1437),
        ("coop-ucl", PRIOR, 1363),
        ("coop-thompson", {}, 815),
        ("coop-thompson", PRIOR, 654),
        ("coop-bayes-ucb", {}, 746),
        ("coop-bayes-ucb", PRIOR, 615),
    ],
)
def test_policies_within_four_standard_errors(policy, prior, expected):
    summary = launcher.simulate("paper", policy=policy, trials=2000, report=False, **prior).summary
    assert abs(summary["regret_mean"] - expected) < 4 * math.hypot(summary["regret_stderr"], 4)


def test_coop_ucb_leaves_the_exploring_to_the_least_central_agent():
    run = launcher.simulate("paper", policy="coop-ucb", trials=2000, report=False)
    assert (abs(run.regret_mean - [828, 828, 565, 3881]) < 4 * (run.regret_stderr + 1)).all()


@pytest.mark.parametrize(
    ("topology", "faults", "last_heard", "swap"),
    [
        ("paper", {"delay": 5}, 3575, 1327),
        ("paper", {"delay": 20}, 8576, 1349),
        ("paper", {"loss": 0.3}, 1533, 1299),
        ("paper", {"delay": 5, "loss": 0.3}, 3774, 1328),
        ("paper", {"cut": "4@50..399"}, 5478, 1345),
        ("ring:16", {}, 602, 602),
        ("ring:16", {"delay": 20}, 6782, 790),
    ],
)
def test_faulty_links_within_five_percent(topology, faults, last_heard, swap):
    settings = {"trials": 1000 if topology == "paper" else 500, "report": False, **faults}
    for rule, expected in (("last-heard", last_heard), ("swap", swap)):
        summary = launcher.simulate(topology, consensus=rule, **settings).summary
        assert summary["regret_mean"] == pytest.approx(expected, rel=0.05)
