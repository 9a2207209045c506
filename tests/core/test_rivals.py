"""coop-gittins, dducb and gosine, against plain loops over their definitions."""

import math

import networkx as nx
import numpy as np
import pytest

import coopswarm
from tests import paper_equations as paper

QUIET = {"report": False, "trace": True, "trials": 2}


def gittins(nu, v, m):
    ln_plus = lambda x: max(1, math.log(x))  # noqa: E731
    beta = max(1, min(m / ln_plus(m) ** 1.5, m * v / math.sqrt(ln_plus(m * v))) / 4)
    return nu + 30 * math.sqrt(v) * math.sqrt(2 * math.log(beta))


@pytest.mark.parametrize("turns", [1, 2, 16])
def test_gittins_takes_turns(turns):
    graph, means = nx.path_graph(3), [60, 70, 80, 90]
    prior = {"prior_mean": means, "prior_variance": 625, "policy_options": {"turns": turns}}
    run = coopswarm.simulate(graph, policy="coop-gittins", arms=4, rounds=50, **prior, **QUIET)
    for t, n, s in list(paper.states(run.trace, paper.consensus_matrix(graph)))[:-1]:
        for k, trial in np.ndindex(3, 2):
            precision = 1 / 625 + 3 * n[k, trial] / 900
            nu = (3 * s[k, trial] / 900 + np.divide(means, 625)) / precision
            v, m = 1 / precision / 900, 3 * (50 - t)
            for _ in range((k + t + 1) % min(3, turns) + 1):
                best = max(range(4), key=lambda arm: gittins(nu[arm], v[arm], m))
                v[best] = 1 / (1 / v[best] + 1)
            assert run.trace["arms"][k, t, trial] == best


def test_dducb_mixes_stage_by_stage():
    graph = nx.path_graph(4)
    run = coopswarm.simulate(graph, policy="dducb", arms=3, rounds=60, **QUIET)
    arms, rewards = run.trace["arms"][..., 0], run.trace["rewards"][..., 0]
    p = paper.consensus_matrix(graph)
    lam = np.sort(np.abs(np.linalg.eigvalsh(p)))[-2]
    c = math.ceil(math.log(44 * 4) / math.sqrt(2 * math.log(1 / lam)))
    # The recurrence is Chebyshev's polynomial T_C(P/λ)/T_C(1/λ).
    values, vectors = np.linalg.eigh(p)
    chebyshev = np.polynomial.Chebyshev.basis(c)
    stage = vectors * (chebyshev(values / lam) / chebyshev(1 / lam)) @ vectors.T
    xi = arms[..., None] == np.arange(3)
    u = np.stack([xi, xi * rewards[..., None]]).transpose(2, 1, 0, 3)
    mixing, mixed, fresh, s = u[:3].sum(axis=0), 0, 0, 3
    known = mixing / 4
    for t in range(4, 61):
        count, total = known[:, 0], known[:, 1]
        index = total / count + 30 * np.sqrt(4 * math.log(s) / (4 * count))
        assert arms[:, t - 1].tolist() == index.argmax(axis=1).tolist()
        fresh, known, s = fresh + u[t - 1], known + u[t - 1] / 4, s + 1
        if (t - 3) % c == 0:
            known = mixed = mixed + np.tensordot(stage, mixing, 1)
            mixing, fresh, s = fresh, 0, (t - c) * 4
    np.testing.assert_allclose(run.trace["n_hat"][:, 0], known[:, 0], rtol=1e-9)


def test_gosine_hears_of_the_best_arm_by_one_number_a_phase():
    means = [0] * 7 + [100]
    run = coopswarm.simulate("path:2", policy="gosine", means=means, sigma=1, rounds=70, **QUIET)
    first, second = run.trace["arms"][..., 0]
    # Agent 0 begins with the arms 0 to 5, and agent 1 with 4 to 7, 0 and 1.
    assert first[0] in range(6)
    assert second[0] not in (2, 3)
    assert set(first[30:]) == {7}
    assert [(link["messages"], link["bytes"]) for link in run.summary["links"]] == [(4, 16)] * 2


def test_gosine_refuses_too_few_arms():
    with pytest.raises(coopswarm.InputError, match="Use more arms or more agents"):
        coopswarm.simulate("path:2", policy="gosine", arms=3)
