"""The real swarm against the paper's matrix equations, and against the reference figures."""

import json

import networkx as nx
import numpy as np
import pytest

import launcher
from tests import paper_equations as paper
from tests.harness import coopswarm

GRAPH = nx.Graph([(1, 2), (1, 3), (2, 3), (3, 4)])
ARMS, ROUNDS, SIGMA = 4, 40, 30
MEAN = np.array([60.0, 70, 80, 90])
DIAGONAL = np.diag([400.0, 500, 600, 700])
KERNEL = 625 * np.exp(-np.abs(np.subtract.outer([0, 1, 3, 7], [0, 1, 3, 7])) / 2)
PRIORS = {
    "flat": ({}, [None] * 4),
    "diagonal": ({"prior_mean": MEAN, "prior_variance": np.diag(DIAGONAL)}, [(MEAN, DIAGONAL)] * 4),
    "matrix": ({"prior_mean": MEAN, "prior_covariance": KERNEL}, [(MEAN, KERNEL)] * 4),
    "own kernel": (
        {
            "prior_mean": MEAN,
            "prior_variance": 625,
            "agent_priors": {4: {"prior_positions": [0, 1, 3, 7], "prior_length_scale": 2}},
        },
        [(MEAN, 625 * np.eye(4))] * 3 + [(MEAN, KERNEL)],
    ),
}


def traced(graph=GRAPH, **settings):
    settings = {"arms": ARMS, "rounds": ROUNDS, "trials": 5, "seed": 3} | settings
    return launcher.run(graph, trace=True, report=False, **settings)


def check_every_pull(trace, policy, p, priors):
    sweeps = policy in ("coop-ucb", "coop-ucb2", "coop-ucl", "ucb") or priors[0] is None
    mixing = np.eye(len(p)) if policy in ("ucb", "ucl") else p
    for before, n, s in paper.states(trace, mixing):
        if before == ROUNDS:
            np.testing.assert_allclose(trace["n_hat"], n, rtol=1e-10)
            np.testing.assert_allclose(trace["s_hat"], s, rtol=1e-10, atol=1e-9)
        elif sweeps and before < ARMS:
            assert (trace["arms"][:, before] == before).all()
        elif policy != "coop-thompson":
            index = paper.index(policy, before + 1, n, s, p, SIGMA, priors)
            pulled = np.take_along_axis(index, trace["arms"][:, before, :, None], 2)[..., 0]
            np.testing.assert_allclose(pulled, index.max(axis=2), rtol=1e-8)


@pytest.mark.parametrize(
    ("policy", "prior"),
    [
        *((name, "flat") for name in ("coop-ucb", "coop-ucb2", "ucb", "coop-thompson", "ucl")),
        *(("coop-ucl", prior) for prior in PRIORS),
        ("ucl", "matrix"),
        ("coop-bayes-ucb", "flat"),
        ("coop-bayes-ucb", "diagonal"),
        ("coop-bayes-ucb", "own kernel"),
    ],
)
def test_every_pull_and_the_final_state(policy, prior):
    settings, priors = PRIORS[prior]
    trace = traced(policy=policy, **settings).trace
    check_every_pull(trace, policy, paper.consensus_matrix(GRAPH), priors)


@pytest.mark.parametrize(
    ("graph", "settings", "p"),
    [
        (nx.wheel_graph(6), {"weights": "metropolis"}, paper.metropolis_matrix),
        (nx.star_graph(3), {"kappa": 1}, lambda graph: paper.consensus_matrix(graph, 1)),
        (nx.cycle_graph(5), {"consensus": "last-heard"}, paper.consensus_matrix),
        (nx.path_graph(3), {"trials": 1}, paper.consensus_matrix),
        (nx.empty_graph(1), {}, lambda _: np.eye(1)),
    ],
)
def test_other_graphs_weights_and_rules(graph, settings, p):
    check_every_pull(traced(graph, **settings).trace, "coop-ucb2", p(graph), [None])


def test_regret_is_the_sum_of_the_gaps_and_rewards_have_the_right_noise():
    run = traced(trials=200)
    trace, curves = run.trace, run.curves()
    pulled = trace["means"][np.arange(200), trace["arms"]]
    regret = np.cumsum(trace["means"].max(axis=1) - pulled, axis=1)
    np.testing.assert_allclose(curves.mean, regret.mean(axis=2))
    np.testing.assert_allclose(curves.stderr, regret.std(axis=2, ddof=1) / np.sqrt(200))
    np.testing.assert_allclose(run.final_regret, regret[:, -1])
    group = regret[:, -1].mean(axis=0)
    assert run.summary["regret_mean"] == pytest.approx(group.mean())
    assert run.summary["regret_stderr"] == pytest.approx(group.std(ddof=1) / np.sqrt(200))
    pulls = np.bincount(trace["arms"].ravel()) / 200
    assert [arm["pulls"] for arm in run.summary["arms"]] == pytest.approx(pulls)
    estimates = trace["s_hat"][:, :16] / trace["n_hat"][:, :16]
    assert curves.disagreement[-1] == pytest.approx(np.sqrt(estimates.var(axis=0).mean()))
    noise = (trace["rewards"] - pulled).reshape(4, -1)
    assert noise.std() == pytest.approx(SIGMA, rel=0.02)
    assert np.abs(np.corrcoef(noise) - np.eye(4)).max() < 0.05


def test_figure_1a_from_the_command():
    summary = json.loads(coopswarm("run", "paper", "--json", "--out=paper").stdout)
    regrets = [agent["regret_mean"] for agent in summary["agents"]]
    assert regrets == pytest.approx([1314, 1313, 1141, 1461], rel=0.025)
    assert summary == launcher.open_run("paper").summary
    assert (summary["format"], summary["status"], summary["trials"]) == (3, "complete", 5000)
    assert {"regret.png", "report.html", "logs", "processes.json"} <= {
        path.name for path in launcher.open_run("paper").folder.iterdir()
    }
