"""Late rewards, arms that change and a discount, against the matrix equations."""

import networkx as nx
import numpy as np
import pytest

import coopswarm
from tests import paper_equations as paper

QUIET = {"report": False, "trials": 3, "rounds": 40, "trace": True}


def pulls_of(run):
    """u as [round, agent, (count, sum), trial, arm]."""
    arms, rewards = (run.trace[name].swapaxes(0, 1) for name in ("arms", "rewards"))
    xi = arms[..., None] == np.arange(run.trace["n_hat"].shape[-1])
    return np.stack([xi, xi * rewards[..., None]], axis=2)


def state_of(run):
    return np.stack([run.trace["n_hat"], run.trace["s_hat"]], axis=1)


@pytest.mark.parametrize("rule", ["swap", "last-heard"])
def test_late_and_discounted_rewards_follow_the_recurrence(rule):
    graph = nx.path_graph(4)
    run = coopswarm.simulate(graph, consensus=rule, reward_delay=3, discount=0.9, **QUIET)
    u = pulls_of(run)
    x = np.zeros(u[0].shape)
    for t in range(40):
        x = np.tensordot(paper.consensus_matrix(graph), 0.9 * x + (t >= 3) * u[t - 3], 1)
    np.testing.assert_allclose(state_of(run), x, rtol=1e-10)


def test_under_a_discount_a_late_offer_has_aged_as_all_else():
    run = coopswarm.simulate("path:2", delay=3, discount=0.9, **QUIET)
    total = np.tensordot(0.9 ** np.arange(40)[::-1], pulls_of(run).sum(axis=1), 1)
    np.testing.assert_allclose(state_of(run).sum(axis=0), total, rtol=1e-10)


@pytest.mark.parametrize(("delay", "discount"), [(0, 1), (2, 1), (2, 0.9)])
def test_flood_knows_each_agents_totals_as_they_were_so_many_hops_ago(delay, discount):
    run = coopswarm.simulate("path:4", consensus="flood", delay=delay, discount=discount, **QUIET)
    aged = pulls_of(run) * (discount ** np.arange(40)[::-1]).reshape(-1, 1, 1, 1, 1)
    for k in range(4):
        known = [40 - max(0, abs(k - j) * (delay + 1) - 1) for j in range(4)]
        x = sum(aged[:last, j].sum(axis=0) for j, last in enumerate(known)) / 4
        np.testing.assert_allclose(state_of(run)[k], x, rtol=1e-10)


@pytest.mark.parametrize("means", [None, [10, 20, 30, 40, 50]])
def test_regret_is_against_each_rounds_own_best_mean(means):
    run = coopswarm.simulate("paper", change_every=15, sigma=1e-6, means=means, **QUIET)
    assert run.trace["phase_starts"].tolist() == [1, 16, 31]
    phases = run.trace["phase_means"]
    assert (phases[0] != phases[1]).any()
    if means:
        assert (np.sort(phases) == means).all()
    best = phases.max(axis=-1)[np.arange(40) // 15]
    np.testing.assert_allclose(run.final_regret, (best - run.trace["rewards"]).sum(1), atol=1e-3)


class Tide(coopswarm.RewardSource):
    means, sigma = np.array([1.0, 0.0]), 1

    def means_at(self, t):
        return self.means if t <= 25 else np.array([0.0, 3.0])

    def sample(self, arms, rng, t):
        return self.means_at(t)[arms]


def test_a_users_source_makes_its_means_depend_on_the_round():
    run = coopswarm.simulate("paper", source=Tide, **QUIET)
    np.testing.assert_allclose(run.final_regret, 25 + 15 * 3 - run.trace["rewards"].sum(axis=1))
    assert run.summary["arm_changes"] == [26]
