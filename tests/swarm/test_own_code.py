"""Users' policies and reward sources, and the Python API."""

import json
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import launcher
from tests.harness import ROOT, assert_same_bits, coopswarm, summary_of

SMALL = {"rounds": 60, "trials": 4, "report": False}
POLICIES = """
import collections
import os
import numpy as np
from coopnode import Policy, RewardSource

class Remembers(Policy):
    def __init__(self, setting):
        super().__init__(setting)
        self.recent = collections.deque(maxlen=3)
        self.pulls = collections.Counter()
        self.total = np.float32(0)

    def observe(self, arms, rewards):
        self.recent.append(arms.copy())
        self.pulls[int(arms[0]), "first trial"] += 1
        self.total += np.float32(rewards[0])

    def index(self, now):
        print("chatter")
        now.s_hat /= now.n_hat
        bonus = [self.total / 50 / (1 + self.pulls[arm, "first trial"]) for arm in range(10)]
        return now.s_hat + bonus - 20 * sum(np.eye(10)[arms] for arms in self.recent)

class Raises(Policy):
    def index(self, now):
        return now.s_hat * (1 // (20 - now.t))

class Exits(Policy):
    def index(self, now):
        os._exit(7)

class WrongShape(Policy):
    def index(self, now):
        return now.s_hat.T

class NotANumber(Policy):
    def index(self, now):
        return now.s_hat * np.nan

class Endless(RewardSource):
    means, sigma = [0, 1], 1
    def sample(self, arms, rng):
        return arms * np.inf
"""


@pytest.fixture(autouse=True)
def _policies():
    Path("mine.py").write_text(POLICIES)


def test_the_example_policy_and_source_run_with_their_options():
    file = ROOT / "examples" / "own-code.toml"
    real = launcher.run(file, rounds=300, trials=20, report=False)
    assert_same_bits(
        real.folder, launcher.simulate(file, rounds=300, trials=20, report=False).folder
    )
    assert {agent["preferred_arm"] for agent in real.summary["agents"]} == {"server 2"}
    wild = launcher.simulate(
        file, rounds=300, trials=20, report=False, policy_options={"epsilon": 1}
    )
    # Uniform pulls cost (15 + 0 + 35)/3 a round.
    assert wild.summary["regret_mean"] == pytest.approx(300 * 50 / 3, rel=0.03)
    assert real.summary["regret_mean"] < wild.summary["regret_mean"] / 4


@pytest.mark.parametrize("policy", ["mine.py:Remembers", "mine:Remembers"])
def test_a_policy_with_a_memory_survives_a_crash_and_cannot_spoil_the_json(policy):
    flags = ["paper", "--policy", policy, "--rounds=60", "--trials=4", "--no-report", "--json"]
    coopswarm("run", *flags, "--kill=3@45", "--checkpoint-every=20", "--out=real")
    summary = json.loads(coopswarm("simulate", *flags, "--out=simulated").stdout)
    assert_same_bits("real", "simulated")
    assert summary["count_share"] == pytest.approx(1)
    assert summary_of("real")["crashes"][0]["back_to"] > 0


@pytest.mark.parametrize("mode", ["run", "simulate"])
def test_an_error_shows_the_users_own_traceback(mode):
    flags = ["path:2", "--policy=mine.py:Raises", "--no-report", "--out=run"]
    said = coopswarm(mode, *flags, status=1).stderr
    line = POLICIES[: POLICIES.index("1 // (20")].count("\n") + 1
    assert f'mine.py", line {line}, in index' in said
    assert "ZeroDivisionError" in said
    assert "coopnode/" not in said
    summary = summary_of("run")
    assert (summary["status"], max(a["rounds"] for a in summary["agents"])) == ("failed", 19)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"policy": "mine.py:Exits"}, "exited with status 7 .* died 2 times"),
        ({"policy": "mine.py:WrongShape"}, r"returned the shape \(10, 4\)"),
        ({"policy": "mine.py:NotANumber"}, "returned NaN in round 11"),
        ({"source": "mine.py:Endless"}, "(?s)the oracle .*one finite reward"),
    ],
)
def test_a_node_that_keeps_dying_fails_the_run(settings, words):
    with pytest.raises(launcher.RunError, match=words):
        launcher.run("path:2", max_restarts=1, **SMALL, **settings)


def test_a_table_of_costs_keeps_its_names_and_travels_with_the_run():
    Path("rtt.csv").write_text("=slow,fast\n10,1\n14,3\n12,\n")
    run = launcher.run("ring:3", rewards="rtt.csv", minimize=True, trace=True, **SMALL)
    assert [(arm["name"], arm["mean"]) for arm in run.summary["arms"]] == [
        ("=slow", 12),
        ("fast", 2),
    ]
    assert run.summary["sigma"] == pytest.approx(np.sqrt((8 + 2) / 3))
    assert {agent["preferred_arm"] for agent in run.summary["agents"]} == {"fast"}
    assert set(run.trace["rewards"][run.trace["arms"] == 1]) == {-1, -3}
    np.testing.assert_array_equal(run.final_regret, 10 * (run.trace["arms"] == 0).sum(axis=1))
    Path("rtt.csv").unlink()
    assert_same_bits(launcher.simulate(run.folder / "experiment.toml").folder, run.folder)


async def test_the_api_works_inside_a_running_loop():
    graph = nx.grid_2d_graph(2, 2)
    run = launcher.run(graph, **SMALL)
    assert run.agents == ["(0, 0)", "(0, 1)", "(1, 0)", "(1, 1)"]
    np.testing.assert_array_equal(run.regret_mean, launcher.simulate(graph, **SMALL).regret_mean)
    assert launcher.open_run(run.folder).curves().mean.shape == (4, 60)
    assert launcher.inspect(graph).epsilon_n == pytest.approx(3.0)
