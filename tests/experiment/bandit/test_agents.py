"""Agents that differ or are broken. Regret is worked out again from the pull log."""

import csv
from pathlib import Path

import numpy as np
import pytest

import coopswarm
from tests.harness import assert_same_bits

SMALL = {"rounds": 40, "trials": 6, "report": False, "trace": True}
SOURCE = """
import numpy as np
from coopnode import RewardSource

class ByAgent(RewardSource):
    sigma = 1
    def means_at(self, t, agent):
        return np.roll([0.0, 1.0, 5.0], agent + (t > 20))
    def sample(self, arms, rng, t, agent):
        return self.means_at(t, agent)[arms]

class Short(ByAgent):
    def means_at(self, t, agent):
        return [[1, 2], [2, 1]][agent]

class Forgets(ByAgent):
    def sample(self, arms, rng):
        return arms * 1.0
"""


def simulate(graph="ring:4", **settings):
    return coopswarm.simulate(graph, **SMALL | settings)


def means_by_round(log):
    """[agent, round, trial, arm]."""
    rounds = np.arange(1, log["arms"].shape[1] + 1)
    phases = log.get("phase_agent_means", log["agent_means"][None])
    phase = np.searchsorted(log.get("phase_starts", [1]), rounds, "right") - 1
    return phases[phase].transpose(1, 0, 2, 3)


def pulled(means, log):
    return np.take_along_axis(means, log["arms"][..., None], axis=3)[..., 0]


@pytest.fixture(autouse=True)
def _files(_own_folders):
    Path("own.py").write_text(SOURCE)
    Path("wide.csv").write_text("a,b,c\n1,5,9\n1,5,9\n")


@pytest.mark.parametrize("change_every", [None, 15])
@pytest.mark.parametrize(
    "settings",
    [
        {"agent_spread": 10},
        {"groups": 2},
        {"groups": 3, "agent_spread": 4, "means": [1, 2, 3], "minimize": True},
        {"agent_means": {"1": [9, 0, 1]}, "means": [1, 2, 3]},
        {"agent_means": {"2": [9, 0, 1]}},
        {"rewards": "wide.csv", "groups": 2, "agent_spread": 1},
        {"source": "own.py:ByAgent"},
    ],
    ids=str,
)
def test_rewards_and_regret_follow_each_agents_own_arms(settings, change_every):
    run = simulate(sigma=1e-9, change_every=change_every, **settings)
    log = run.trace
    means = means_by_round(log)
    assert np.ptp(means, axis=0).max() > 0.5
    assert log["rewards"] == pytest.approx(pulled(means, log), abs=1e-7)
    assert run.final_regret == pytest.approx((means.max(axis=3) - pulled(means, log)).sum(axis=1))
    ranks = (means > pulled(means, log)[..., None]).sum(axis=3)
    assert run.summary["pulls_by_rank"][0] == pytest.approx((ranks == 0).sum() / 6)
    assert coopswarm.replay(run).difference is None


def test_regret_against_the_average():
    run = simulate(agent_spread=20, regret_against="average")
    log = run.trace
    means = np.broadcast_to(log["agent_means"].mean(axis=0), (4, 40, 6, 10))
    assert run.final_regret == pytest.approx((means.max(axis=3) - pulled(means, log)).sum(axis=1))
    assert run.summary["notes"] == []


def test_groups_are_runs_of_agents_and_the_first_keeps_the_common_means():
    run, common = simulate("ring:5", groups=2), simulate("ring:5").trace["means"]
    assert [agent["group"] for agent in run.summary["agents"]] == [0, 0, 0, 1, 1]
    means = run.trace["agent_means"]
    assert [np.array_equal(own, common) for own in means] == [True] * 3 + [False] * 2
    assert np.array_equal(means[3], means[4])
    assert "--consensus trust" in run.summary["notes"][0]


def test_the_spread_is_as_asked_and_chances_stay_chances():
    means = simulate(means=[5, 7], agent_spread=3, trials=2000, rounds=3).trace["agent_means"]
    assert (means - [5, 7]).std() == pytest.approx(3, rel=0.03)
    log = simulate(kind="bernoulli", agent_spread=1).trace
    assert (log["agent_means"].min(), log["agent_means"].max()) == (0, 1)
    certain = np.isin(chances := pulled(means_by_round(log), log), (0, 1))
    assert np.array_equal(log["rewards"][certain], chances[certain])


def test_a_log_of_latencies_gives_each_agent_its_own_rows():
    rows = {"0": {"eu": [10, 14], "us": [90]}, "1": {"eu": [80, 84, 88], "us": [20, 22]}}
    lines = [f"{a},{to},{ms}" for a in rows for to in rows[a] for ms in rows[a][to]]
    Path("log.csv").write_text("\n".join(["from,to,latency", *lines]))
    columns = {"agent_column": "from", "arm_column": "to", "reward_column": "latency"}
    run = simulate("path:2", rewards="log.csv", minimize=True, **columns)
    log = run.trace
    assert set(-log["rewards"][0].ravel()) == {10, 14, 90}
    assert set(-log["rewards"][1].ravel()) == {80, 84, 88, 20, 22}
    wrong = [(log["arms"][0] == 1).sum(axis=0) * 78, (log["arms"][1] == 0).sum(axis=0) * 63]
    assert run.final_regret.tolist() == np.array(wrong).tolist()
    own = [(agent["means"], agent["best_arm"]) for agent in run.summary["agents"]]
    assert own == [([12, 90], "eu"), ([84, 21], "us")]
    Path("log.csv").write_text("\n".join(["from,to,latency", *lines[:-2]]))
    assert coopswarm.replay(run).difference is None
    with pytest.raises(coopswarm.InputError, match="agent '1' has no row for the arm 'us'"):
        simulate("path:2", rewards="log.csv", **columns)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_broken_agent_hears_other_rewards_and_is_left_out_of_the_mean(sign):
    broken = {"broken": ["1", "3@11..20"], "broken_scale": 10, "broken_offset": 3}
    run = simulate(means=[1, 2], sigma=1e-9, minimize=sign < 0, **broken)
    log = run.trace
    expected = log["arms"] + 1.0
    expected[1], expected[3, 10:20] = 10 * expected[1] + 3, 10 * expected[3, 10:20] + 3
    assert sign * log["rewards"] == pytest.approx(expected)
    assert [agent["broken"] for agent in run.summary["agents"]] == [False, True, False, True]
    assert run.regret_by_trial == pytest.approx(run.final_regret[[0, 2]].mean(axis=0))
    assert run.summary["regret_mean"] == pytest.approx(run.regret_mean[[0, 2]].mean())
    with (run.folder / "group.csv").open() as file:
        assert float(list(csv.reader(file))[-1][1]) == run.summary["regret_mean"]
    mean = run.summary["regret_mean"]
    (run.folder / "summary.json").unlink()
    assert coopswarm.open_run(run.folder).summary["regret_mean"] == pytest.approx(mean)


def test_trust_drops_the_broken_and_the_other_group():
    settings = {"policy": "coop-thompson", "rounds": 200, "trials": 20, "broken": 1}
    run = simulate("ring:6", consensus="trust", groups=2, **settings)
    trust = run.summary["agents"][0]["trust"]
    assert trust["2"] > 0.4
    assert max(trust[name] for name in "1345") < 0.1
    assert (run.summary["notes"], run.summary["count_warning"]) == ([], None)


def test_processes_give_what_a_simulation_gives_with_all_at_once():
    settings = SMALL | {"policy": "coop-thompson", "consensus": "trust", "groups": 2, "rounds": 70}
    settings |= {"broken": "1@20..50", "delay": "0..3", "loss": 0.2, "discount": 0.98}
    settings |= {"kill": ["2@35", "oracle@55"], "checkpoint_every": 15, "oracles": 2}
    settings |= {"agent_spread": 3, "change_every": 30, "consensus_options": {"check_every": 7}}
    real = coopswarm.run("ring:5", **settings)
    assert real.summary["restarts"] == 2
    assert_same_bits(real.folder, coopswarm.simulate("ring:5", **settings).folder)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"broken": "7"}, "--broken: the graph has no node '7'"),
        ({"broken": "1@9..2"}, "runs backwards"),
        ({"broken": ["0,1", "2", "3@5..6"]}, "every agent is broken"),
        ({"groups": 5}, "5 groups are more than the 4 agents"),
        ({"agent_means": {"1": [1, 2]}, "arms": 3}, "agent 1 has 2 means, and there are 3 arms"),
        ({"agent_means": {"x": [1, 2]}}, "no node 'x'"),
        ({"agent_means": {"1": [1, 2]}, "kind": "bernoulli"}, "are chances"),
        ({"agent_means": {"1": [1, 2]}, "groups": 2}, "each say how the agents' arms differ"),
        ({"agent_means": {"1": [1, 2, 3]}, "rewards": "wide.csv", "sigma": 1}, "Use agent_column"),
        ({"source": "own.py:ByAgent", "agent_spread": 1}, "each say how"),
        ({"source": "own.py:Forgets"}, "so sample must too"),
        ({"source": "own.py:Short"}, "IndexError"),
        ({"agent_column": "from"}, "no effect without rewards"),
        ({"consensus": "trust", "consensus_options": {"check_every": -1}}, "check_every must"),
        ({"agent_spread": 1, "arms": 60_000, "trials": 10**7}, "of memory"),
    ],
    ids=str,
)
def test_what_cannot_be_is_refused_before_a_folder_is_made(settings, message):
    with pytest.raises(coopswarm.InputError, match=message):
        simulate(**settings)
    assert not Path("runs").exists()


def test_sigma_comes_from_the_rows_of_the_graphs_agents_alone():
    rows = [f"{agent},x,{value}" for agent in "01" for value in (1, 3)]
    Path("log.csv").write_text("\n".join(["from,to,ms", *rows, "other,x,0", "other,x,9000"]))
    columns = {"agent_column": "from", "arm_column": "to", "reward_column": "ms"}
    assert coopswarm.inspect("path:2", rewards="log.csv", **columns).sigma == pytest.approx(2**0.5)


def test_a_policy_that_learns_alone_says_that_it_ignores_the_rule():
    assert "rule has no effect" in simulate(policy="ucb", consensus="trust").summary["notes"][0]
