"""Directed graphs, and a user's own mixing weights."""

from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import coopswarm
from tests.harness import assert_same_bits

SMALL = {"rounds": 30, "trials": 3, "report": False}
ARCS = [("a", "b"), ("b", "c"), ("c", "a"), ("a", "c")]
TELLS = """
import json
from coopnode import Policy
from coopnode.core.consensus.flood import Flood

class Tells(Flood):
    def __init__(self, setting, place):
        super().__init__(setting, place)
        print(json.dumps([setting.agent, place.sends, place.hears, place.weights]))
"""


def directions(run):
    return sorted((link["from"], link["to"]) for link in run.summary["links"])


def test_only_the_directions_that_exist_carry_anything():
    settings = SMALL | {"directed": True, "consensus": "flood", "delay": "0..2", "loss": 0.2}
    settings |= {"cut": "a--b@5..9", "kill": "b@17"}
    real, simulated = (f(nx.DiGraph(ARCS), **settings) for f in (coopswarm.run, coopswarm.simulate))
    assert_same_bits(real.folder, simulated.folder)
    assert directions(real) == sorted(ARCS)
    assert real.bytes_sent == 4 * 30 * 3 * (16 * 10 + 4) / 3
    assert (real.summary["directed"], real.summary["notes"]) == (True, [])
    assert coopswarm.replay(real).difference is None


def test_news_goes_round_a_directed_ring_one_way():
    log = coopswarm.simulate("directed-ring:4", consensus="flood", trace=True, **SMALL).trace
    # An agent has its own pulls, and the others' up to 0, 1 and 2 rounds ago.
    assert log["n_hat"].sum(axis=2) == pytest.approx((30 + 30 + 29 + 28) / 4)


def test_a_rule_is_told_which_links_go_which_way(capsys):
    Path("tells.py").write_text(TELLS)
    coopswarm.simulate(nx.DiGraph(ARCS), directed=True, consensus="tells.py:Tells", **SMALL)
    assert f"[1, [false, true], [true, false], [0.0, {1 / 3}]]" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("g.csv", "from,to,ms\na,b,10\nb,c,20\nc,a,30\na,c,40\n"),
        ("g.dot", "digraph { a -> b [ms=10]; b -> c [ms=20]; c -> a [ms=30]; a -> c [ms=40] }"),
        (
            "g.toml",
            "[graph]\nedges = [['a', 'b', {ms = 10}], ['b', 'c', {ms = 20}], "
            "['c', 'a', {ms = 30}], ['a', 'c', {ms = 40}]]",
        ),
    ],
)
def test_a_files_directions_keep_their_own_values(name, text):
    Path(name).write_text(text)
    settings = SMALL | {"consensus": "flood", "latency": "edge:ms", "tick": "10ms"}
    run = coopswarm.simulate(name, directed=True, **settings)
    again = coopswarm.simulate(run.folder / "experiment.toml")
    for one in (run, again):
        delays = {(link["from"], link["to"]): link["delay_mean"] for link in one.summary["links"]}
        assert delays == dict(zip(ARCS, [1, 2, 3, 4], strict=True))


def test_a_script_is_warned_of_directions_that_are_dropped():
    with pytest.warns(UserWarning, match="2 one-way edges.*directed=True") as caught:
        run = coopswarm.simulate(nx.DiGraph(ARCS), **SMALL)
    assert (len(caught), caught[0].filename) == (1, __file__)
    assert len(directions(run)) == 6
    coopswarm.simulate(nx.DiGraph(ARCS), directed=False, **SMALL)
    coopswarm.simulate(nx.path_graph(3).to_directed(), **SMALL)


@pytest.mark.parametrize(
    ("graph", "settings", "message"),
    [
        (nx.DiGraph(ARCS), {}, "swap needs edges that go both ways, and a->b has no way back"),
        (nx.DiGraph(ARCS), {"consensus": "last-heard"}, "last-heard needs edges"),
        (nx.DiGraph(ARCS), {"policy": "dducb"}, "dducb needs edges"),
        (nx.DiGraph(ARCS), {"policy": "coop-ucb", "consensus": "flood"}, "the ε_c of coop-ucb"),
        (nx.DiGraph(ARCS), {"consensus": "flood", "cut": "b->a@1.."}, "leads only from 'a'"),
        (nx.DiGraph([*ARCS, ("c", "d")]), {}, "not strongly connected.*: d"),
        ("ring:4", {}, "Use directed-ring"),
        ("directed-ring:3", {"kappa": 1, "consensus": "flood"}, "never converges"),
    ],
)
def test_what_a_directed_graph_cannot_do_is_refused(graph, settings, message):
    with pytest.raises(coopswarm.InputError, match=message):
        coopswarm.simulate(graph, directed=True, **settings)


def test_own_weights_are_the_matrix_that_mixes():
    Path("p.csv").write_text("from,to,p\na,b,0.5\nb,c,0.1\nc,a,0.25\n")
    p = np.array([[0.25, 0.5, 0.25], [0.5, 0.4, 0.1], [0.25, 0.1, 0.65]])
    run = coopswarm.simulate("p.csv", weights="edge:p", trace=True, **SMALL)
    log, n_hat = run.trace, np.zeros((3, 10))
    for arms in log["arms"][:, :, 0].T:
        n_hat = p @ (n_hat + np.eye(10)[arms])
    assert log["n_hat"][:, 0] == pytest.approx(n_hat)
    assert coopswarm.replay(run).difference is None
    gap = 1 - np.sort(np.abs(np.linalg.eigvalsh(p)))[-2]
    assert coopswarm.inspect("p.csv", weights="edge:p").spectral_gap == pytest.approx(gap)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("a,b,0.5\nb,c,-0.1", "the edge b->c has -0.1"),
        ("a,b,0.5\nb,c,0.6", "b->a, b->c add up to 1.1"),
        ("a,b,0.5\nb,c,0.1\nb,b,0.2", "the edge b->b has 0.2, and the other edges.*0.4"),
        ("a,b,0.5\nb,c,", "the edge b->c has no p"),
        ("a,b,0.5\nb,c,0", "the edge b->c has the weight 0.*never converges"),
        ("a,b,0.5\nb,c,0.5\nc,d,0.5\nd,a,0.5", "never converge.*the edge a->b"),
        ("a,b,0.5\nb,a,0.2\nb,c,0.1", "symmetric weights, and the edge a->b has 0.5 while b->a"),
    ],
)
def test_weights_that_cannot_work_are_refused_with_the_edge(rows, message):
    Path("p.csv").write_text(f"from,to,p\n{rows}\n")
    with pytest.raises(coopswarm.InputError, match=message):
        coopswarm.simulate("p.csv", weights="edge:p", weight_column="none")


@pytest.mark.parametrize(
    ("edges", "directed", "message"),
    [
        ("['a', 'b', {w = 0.2}], ['b', 'a', {w = 0.1}]", None, "a->b has 0.2 while b->a has 0.1"),
        ("['a', 'b', {w = [0.2, 0.1]}]", None, "a->b has 0.2 while b->a has 0.1"),
        ("['a', 'b', {w = [0.2, 0.1]}]", True, "List each way apart"),
    ],
)
def test_a_toml_files_two_weights_of_an_edge_stay_two(edges, directed, message):
    Path("g.toml").write_text(f"[graph]\nedges = [{edges}]\nweights = 'edge:w'")
    with pytest.raises(coopswarm.InputError, match=message):
        coopswarm.simulate("g.toml", directed=directed)
