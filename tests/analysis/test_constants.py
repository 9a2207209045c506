import json
import math
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import launcher
from tests import paper_equations as paper
from tests.harness import coopswarm


@pytest.mark.parametrize(
    ("topology", "epsilon_n", "epsilon_c"),
    [
        ("paper", 6.6667, [2.3110, 2.3110, 0, 5.4286]),
        ("path:5", 18.8507, [12.4111, 5.9158, 2.0348, 5.9158, 12.4111]),
        ("ring:5", 6.3964, [2.0348] * 5),
        ("star:5", 26.8328, [0, *[9.6667] * 4]),
        ("complete:6", 0, [0] * 6),
        ("ring:1", 0, [0]),
    ],
)
def test_the_known_constants(topology, epsilon_n, epsilon_c):
    found = launcher.inspect(topology)
    assert found.epsilon_n == pytest.approx(epsilon_n, abs=1e-4)
    assert list(found.epsilon_c.values()) == pytest.approx(epsilon_c, abs=1e-4)


@pytest.mark.parametrize(
    "graph",
    [
        nx.karate_club_graph(),
        nx.petersen_graph(),
        nx.grid_2d_graph(4, 4),
        nx.cycle_graph(12),
        nx.balanced_tree(3, 2),
        nx.barbell_graph(5, 2),
    ],
)
def test_the_quick_sums_equal_the_formula_term_by_term(graph):
    for weights, matrix in (
        ("laplacian", paper.consensus_matrix),
        ("metropolis", paper.metropolis_matrix),
    ):
        found, p = launcher.inspect(graph, weights=weights), matrix(graph)
        np.testing.assert_allclose(list(found.epsilon_c.values()), paper.epsilon_c(p), 1e-7, 1e-8)
        assert found.epsilon_n == pytest.approx(paper.epsilon_n(p))
        assert found.spectral_gap == pytest.approx(1 - np.sort(np.abs(np.linalg.eigvalsh(p)))[-2])


def test_the_bounds_on_a_complete_graph():
    # ε_n = ε_c = 0, so t† = 1. With M = 4, σ = 1, Δ = 2, γ = 2 and η = 1: G = 15/16.
    bounds = launcher.inspect(
        "complete:4", means=[0, 2], sigma=1, gamma=2, eta=1, rounds=1000
    ).bounds
    log, g = math.log(1000), 15 / 16
    constant = 8 / math.log(2) * (1 + 2 * math.log(2) + 1)
    ucb = 2 * log / g * (1 + math.sqrt(1 + 4 * g / math.sqrt(log)))
    assert bounds.coop_ucb2.log_term == pytest.approx(2 * ucb)
    assert bounds.coop_ucb2.total == pytest.approx(2 * (math.ceil(ucb) + constant))
    big_log = math.log(math.sqrt(2 * math.pi * math.e) * 1000 ** (8 / 3))
    ucl = big_log / g * (1 + math.sqrt(1 + 8 * g * math.sqrt(log) / big_log))
    assert bounds.coop_ucl.log_term == pytest.approx(2 * ucl)
    assert (bounds.fusion_lower, bounds.trivial) == (pytest.approx(log), 8000)
    assert not bounds.coop_ucb2.vacuous


def test_a_bound_that_overflows_is_vacuous_and_valid_json():
    flags = ["inspect", "path:30", "--means=1,2"]
    assert "vacuous" in coopswarm(*flags).stdout
    bound = json.loads(coopswarm(*flags, "--json").stdout)["bounds"]["coop_ucb2"]
    assert (bound["total"], bound["vacuous"]) == (None, True)


def test_constants_are_null_for_a_disconnected_or_a_large_graph():
    Path("two.edges").write_text("a b\nc d\nd e\n")
    found = json.loads(coopswarm("inspect", "two.edges", "--json").stdout)
    keys = ("nodes", "edges", "components", "epsilon_n", "epsilon_c")
    assert [found[key] for key in keys] == [5, 3, 2, None, None]
    assert list(launcher.inspect("two.edges", largest_component=True).epsilon_c) == ["c", "d", "e"]
    assert launcher.inspect("star:501").epsilon_c is None
    assert launcher.inspect("star:501", centrality=True).epsilon_c["0"] == pytest.approx(
        0, abs=1e-6
    )
