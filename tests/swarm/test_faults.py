"""Bad links on real processes."""

import itertools
from pathlib import Path

import numpy as np
import pytest

import launcher
from tests.harness import assert_same_bits

SMALL = {"rounds": 80, "trials": 6, "report": False}
FAULTS = {
    "none": {},
    "delay": {"delay": 3},
    "range": {"delay": "1..6"},
    "tail": {"delay": "1+geometric:2"},
    "loss": {"loss": 0.3},
    "bursts": {"loss": 0.3, "burst": 4},
    "duplicates": {"duplicate": 0.3},
    "cuts": {"cut": ["4@10..30", "1--2@20..", "3->1@5..50", "1,2@60..65"]},
    "talk": {"talk_every": 7},
    "latency": {"latency": "2ms", "jitter": "2ms"},
}
FAULTS["all"] = dict(itertools.chain.from_iterable(f.items() for f in FAULTS.values()))


@pytest.mark.parametrize("consensus", ["swap", "last-heard"])
@pytest.mark.parametrize("fault", FAULTS)
def test_run_and_simulate_give_the_same_bits(fault, consensus):
    settings = SMALL | FAULTS[fault] | {"consensus": consensus, "trace": True}
    real, simulated = launcher.run("paper", **settings), launcher.simulate("paper", **settings)
    assert_same_bits(real.folder, simulated.folder)
    for name, array in real.trace.items():
        np.testing.assert_array_equal(array, simulated.trace[name])


@pytest.mark.parametrize(
    "settings",
    [
        {
            "policy": "coop-thompson",
            "prior_mean": 75,
            "prior_variance": 625,
            "prior_length_scale": 2,
        },
        {"kind": "bernoulli", "encrypt": True},
        {"trials": 700, "loss": 0.1},
    ],
)
def test_the_same_bits_with_draws_encryption_and_large_frames(settings):
    real = launcher.run("ring:3", **SMALL | settings)
    assert_same_bits(real.folder, launcher.simulate("ring:3", **SMALL | settings).folder)


def test_latency_takes_time_and_changes_no_result():
    slow = launcher.run("paper", latency="15ms", **SMALL)
    assert slow.summary["timing"]["rounds_s"] > 80 * 0.015
    fast = launcher.simulate("paper", **SMALL)
    np.testing.assert_array_equal(slow.final_regret, fast.final_regret)


def test_observed_faults_are_those_asked_for():
    Path("links.toml").write_text("""
        [graph]
        generator = "path:3"
        [network]
        delay = "2..8"
        loss = 0.3
        [[network.links]]
        from = 1
        to = 2
        delay = 4
        talk-every = 10
        [[network.links]]
        between = [1, 2]
        delay = 99
        loss = 0
        duplicate = 0.2
    """)
    summary = launcher.run("links.toml", rounds=300, trials=200, report=False).summary
    links = {(link["from"], link["to"]): link for link in summary["links"]}
    for link in (links["0", "1"], links["1", "0"]):
        assert link["messages"] == 300
        assert link["lost"] == pytest.approx(90, rel=0.03)
        assert (link["delay_mean"], link["delay_max"]) == (pytest.approx(5, rel=0.02), 8)
    assert (links["1", "2"]["messages"], links["1", "2"]["delay_mean"]) == (30, 4)
    assert (links["2", "1"]["lost"], links["2", "1"]["delay_mean"]) == (0, 99)
    assert links["2", "1"]["duplicated"] == pytest.approx(60, rel=0.03)
    assert summary["count_share"] == pytest.approx(1, abs=0.05)


def test_a_perfect_link_carries_one_slot_and_one_swap_a_round():
    link = launcher.run("path:2", **SMALL).summary["links"][0]
    assert (link["messages"], link["swaps"], link["bytes"]) == (80, 80, 80 * 2 * 10 * 6 * 8)


@pytest.mark.parametrize("dead", [{"delay": 10**9}, {"loss": 1}, {"cut": "0--1@1.."}])
def test_links_that_never_deliver_leave_each_agent_its_own_pulls(dead):
    run = launcher.run("path:2", trace=True, **SMALL, **dead)
    own = (run.trace["arms"][..., None] == np.arange(10)).sum(axis=1)
    np.testing.assert_allclose(run.trace["n_hat"], own)
    assert [(link["swaps"], link["delay_mean"]) for link in run.summary["links"]] == [(0, None)] * 2


def test_last_heard_owns_up_to_the_count_that_it_loses():
    settings = SMALL | {"rounds": 1200, "consensus": "last-heard", "loss": 1}
    # Half of each agent's count leaves in every round, so one pull's worth remains.
    assert launcher.run("path:2", **settings).summary["count_share"] == pytest.approx(1 / 1200)
