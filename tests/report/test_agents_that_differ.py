"""Groups, broken agents, trust and one-way edges in a report."""

import re

import networkx as nx
import numpy as np
import pytest

import launcher
from launcher.report.figures import edge_statistics, graph_plot, matrix_plot, time_plots
from launcher.report.run_data import read_run_data
from launcher.report.settings_table import differences
from launcher.wording import figure
from tests.report.html.test_page import figures, page_of

SMALL = {"rounds": 60, "trials": 3, "report": False, "policy": "coop-thompson"}


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    world = {"groups": 2, "broken": "1", "means": [10, 50, 90], "sigma": 5, "consensus": "trust"}
    return launcher.simulate("ring:10", out=tmp_path_factory.mktemp("runs") / "a", **world, **SMALL)


def test_the_page_marks_groups_and_leaves_a_broken_agent_out_of_the_ranking(mixed, copy):
    page = page_of(copy(mixed))
    assert "Who believes whom" in figures(page)
    assert "Regret against ε_c" not in figures(page)
    assert "analysis is for agents that face the same arms" in page
    assert mixed.regret_mean.argmax() == 1
    assert re.search("Highest: agent (.)</dt><dd>(.*?)<", page)[2] == figure(
        sorted(mixed.regret_mean)[-2]
    )
    assert re.search(r">1 \(broken\)</td><td>[^<]*</td><td>0</td><td>0%</td>", page)
    assert "fewer pulls than were made, on purpose" in page
    assert {"group 0", "group 1", "broken", "each broken agent"} <= set(
        re.findall(">([^<]+)</text>", page)
    )


def test_a_row_of_the_matrix_is_the_agent_that_believes(mixed):
    cells = matrix_plot.trust_figure(read_run_data(mixed)).axes[0].collections[0].get_array()
    for k, agent in enumerate(mixed.summary["agents"]):
        assert cells[k].compressed().tolist() == [
            agent["trust"][str(j)] for j in range(10) if j != k
        ]


def test_the_regret_axis_fits_the_working_agents(mixed):
    top = time_plots.agents_figure(read_run_data(mixed)).axes[0].get_ylim()[1]
    *_, highest_working, broken = sorted(mixed.regret_mean)
    assert highest_working <= top < broken


def test_agents_with_their_own_means_are_judged_by_them(tmp_path):
    own = {"means": [9, 1], "agent_means": {"2": [1, 7]}, "sigma": 1, "consensus": "alone"}
    run = launcher.simulate("path:3", out=tmp_path / "run", **own, **SMALL)
    page = page_of(run.folder)
    assert re.search(r">2</td><td>1(\.0+)?</td><td>7(\.0+)?</td></tr>", page)
    assert "its own best arm" in page
    assert "rank for the agent that made it" in page


def test_one_way_edges_have_arrows_and_their_direction_is_a_difference(tmp_path):
    def data(name, edges):
        graph = nx.empty_graph(4, nx.DiGraph)
        graph.add_edges_from(edges)
        world = {"directed": True, "consensus": "flood", "out": tmp_path / name}
        return read_run_data(launcher.simulate(graph, **world, **SMALL))

    edges = [(0, 1), (1, 2), (2, 3), (3, 0), (1, 0)]
    one, other = data("one", edges), data("other", [edge[::-1] for edge in edges])
    assert "graph checksum" in differences([one, other])
    assert edge_statistics.kinds(one).keys() == {edge_statistics.SOUND}
    heads, nodes, _key = graph_plot.graph_figure(one).axes[0].collections
    places = np.empty((4, 2))
    places[np.argsort(one.regret, kind="stable")] = nodes.get_offsets()
    tips = [path.vertices[0] for path in heads.get_paths()]
    assert sorted(np.linalg.norm(places - tip, axis=1).argmin() for tip in tips) == [0, 2, 3]
    assert "analysis is for edges that go both ways" in page_of(one.path)
