from pathlib import Path

import networkx as nx
import pytest

import launcher
from coopnode.core.links import Loss
from launcher.experiment.graph.generators import GENERATORS, generate
from launcher.experiment.load_settings import shipped_topologies
from launcher.experiment.plan import load_experiment
from launcher.experiment.resources import disk_warning
from launcher.results.notes import notes_before_run
from tests.harness import assert_same_bits


@pytest.mark.parametrize("name", shipped_topologies())
def test_each_shipped_topology_runs_and_its_resolved_file_repeats_it(name):
    run = launcher.run(name, trials=2, rounds=60, report=False)
    assert launcher.replay(run.folder).difference is None
    again = launcher.run(run.folder / "experiment.toml")
    assert (again.folder / "experiment.toml").read_text() == (
        run.folder / "experiment.toml"
    ).read_text()
    if run.settings.network.tick is None:
        assert_same_bits(again.folder, run.folder)


def test_the_defaults_are_the_papers():
    experiment = load_experiment("ring:3", {"trials": 4000})
    (means,) = experiment.true_means.as_rewards(1)
    assert (means.shape, experiment.bandit.sigma) == ((4000, 10), 30)
    assert (means.mean(), means.std()) == pytest.approx((75, 25), rel=0.02)
    settings = load_experiment("ring:3").settings
    assert (settings.run.rounds, settings.run.trials, settings.run.seed) == (500, 100, 0)


def test_a_flag_replaces_the_choice_that_the_file_made():
    assert load_experiment("paper", {"means": "1,2,3"}).bandit.names == ("0", "1", "2")
    Path("t.csv").write_text("a,b\n0,5\n2,7\n")
    assert load_experiment("paper", {"rewards": "t.csv"}).bandit.sigma == pytest.approx(2**0.5)
    assert load_experiment("paper", {"rewards": "t.csv", "sigma": 3}).bandit.sigma == 3


def test_paths_are_relative_to_the_file():
    Path("study").mkdir()
    Path("study/net.edges").write_text("x y\n")
    Path("study/e.toml").write_bytes("[graph]\r\nfile = 'net.edges'\r\n".encode("utf-16"))
    assert load_experiment("study/e.toml").graph.names == ["x", "y"]


@pytest.mark.parametrize(
    ("text", "nodes", "edges"),
    [
        ("ring:2", 2, 1),
        ("star:8", 8, 7),
        ("grid:2x3", 6, 7),
        ("torus:3x3", 9, 18),
        ("karate", 34, 78),
    ],
)
def test_generators_count_all_nodes(text, nodes, edges):
    graph = generate(text, 0)
    assert (list(graph), graph.number_of_edges()) == ([str(n) for n in range(nodes)], edges)


@pytest.mark.parametrize("generator", GENERATORS.values(), ids=GENERATORS)
def test_each_example_is_connected_and_repeats(generator):
    graph = generate(generator.example, 5)
    assert nx.is_connected(graph)
    assert list(graph.edges) == list(generate(generator.example, 5).edges)


@pytest.mark.parametrize(
    ("what", "directions"),
    [
        ("a-b", {(0, 1), (1, 0)}),
        ("c--d,e", {(1, 2), (2, 1)}),
        ("f@g->d,e", {(3, 2)}),
        ("a-b, c", {(1, 2), (2, 1)}),
        ("d,e", {(1, 2), (2, 1), (2, 3), (3, 2)}),
    ],
)
def test_what_a_cut_cuts(what, directions):
    graph = nx.path_graph(["a-b", "c", "d,e", "f@g"])
    faults = load_experiment(graph, {"cut": f"{what}@5..9"}).network.faults
    assert {d: f.cuts for d, f in faults.items() if f.cuts} == dict.fromkeys(directions, ((5, 9),))


def test_bursts_become_a_gilbert_elliott_chain():
    faults = load_experiment("path:2", {"loss": 0.2, "burst": 5}).network.faults[0, 1]
    assert faults.loss == Loss(0, 1, to_bad=pytest.approx(0.05), to_good=0.2)


def test_latency_from_positions_and_from_an_attribute_survives_in_the_resolved_file():
    graph = nx.path_graph(["pole", "equator", "nowhere"])
    graph.nodes["pole"].update(latitude=90.0, longitude=0.0)
    graph.nodes["equator"].update(latitude=0.0, longitude=77.0)
    nx.set_edge_attributes(graph, {("pole", "equator"): 7, ("equator", "nowhere"): "2s"}, "rtt")
    # A quarter of the globe is 10,008 km. The link without a position takes the median.
    for setting, expected in (("geo", [0.05004] * 2), ("edge:rtt", [0.007, 2])):
        run = launcher.simulate(graph, latency=setting, rounds=1, report=False)
        faults = load_experiment(run.folder / "experiment.toml").network.faults
        assert [faults[1, 0].latency_s, faults[1, 2].latency_s] == pytest.approx(expected, rel=1e-3)


def test_nodes_that_are_tuples_can_be_named_in_faults():
    links = [{"between": ((0, 0), (0, 1)), "delay": 3}]
    experiment = load_experiment(
        nx.grid_2d_graph(2, 2), {"links": links, "cut": "(0, 0),(0, 1)@3..5"}
    )
    faults = experiment.network.faults
    assert {d for d in faults if faults[d].delay.most} == {(0, 1), (1, 0)}
    assert {d for d in faults if faults[d].cuts} == {(0, 2), (2, 0), (1, 3), (3, 1)}


def test_a_list_of_edges_is_told_to_become_a_graph():
    with pytest.raises(launcher.InputError, match=r"nx\.Graph"):
        launcher.simulate([(0, 1), (1, 2)])


@pytest.mark.parametrize(
    ("settings", "words"),
    [({"policy": "ucb", "loss": 0.3}, "learns alone"), ({"talk_every": 501}, "never talk")],
)
def test_settings_without_effect_get_a_note(settings, words):
    [note] = notes_before_run(load_experiment("paper", settings))
    assert words in note


def test_a_trace_that_cannot_fit_on_the_disk_is_announced():
    huge = load_experiment("paper", {"rounds": 2**30, "trace": True})
    assert "480,000.0 GB of disk" in disk_warning(huge, Path())
    assert disk_warning(load_experiment("paper", {"rounds": 2**30}), Path()) is None
