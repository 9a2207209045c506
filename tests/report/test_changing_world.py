"""What a report shows of links and arms that change, and what it then leaves out."""

import html
import json
import shutil

import networkx as nx
import numpy as np
import pytest

import launcher
from launcher.report.figures import (
    catalogue,
    edge_statistics,
    graph_plot,
    matrix_plot,
    time_plots,
)
from launcher.report.run_data import read_run_data
from tests.harness import ROOT
from tests.report.html.test_page import figures, page_of

LINKS = [
    {"between": ["0", "1"], "loss": 0.3, "latency": "40ms"},
    {"from": "2", "to": "1", "loss": 0.9, "latency": "30ms"},
    {"between": ["2", "3"], "loss": 0.02},
]


def by_hand(t, cut):
    text = f"<i>: {'cut' if cut else 'healed'}"
    return {"round": t, "what": "<i>", "set": {"cut": cut}, "text": text, "links": [["3", "4"]]}


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    settings = {"links": LINKS, "latency": "10ms", "tick": "10ms", "cut": "3->4@11..20"}
    settings |= {"change_every": 15, "means": [0.1, 0.9], "rounds": 40, "trials": 20}
    return launcher.simulate("path:5", out=tmp_path_factory.mktemp("run"), report=False, **settings)


def edited(run, copy, **fields):
    folder = copy(run)
    (folder / "summary.json").write_text(json.dumps(run.summary | fields))
    return launcher.open_run(folder)


def test_each_edge_is_of_its_worse_direction(world):
    run_data = read_run_data(world)
    assert edge_statistics.kinds(run_data) == {
        edge_statistics.WEAK: [("0", "1")],
        edge_statistics.POOR: [("1", "2")],
        edge_statistics.SOUND: [("2", "3")],
        edge_statistics.CUT: [("3", "4")],
    }
    [legend] = graph_plot.graph_figure(run_data).legends
    assert len(legend.get_texts()) == 4


def test_the_slowest_edge_is_the_darkest(world):
    run_data = read_run_data(world)
    by_link = edge_statistics.latencies_ms(run_data)
    assert list(edge_statistics.both_ways(run_data, by_link).values()) == pytest.approx(
        [40, 20, 10, 10]
    )
    axes = graph_plot.slowness_figure(run_data, by_link, "ms").axes[0]
    darkest = min(axes.lines, key=lambda line: sum(line.get_color()))
    assert np.allclose(darkest.get_xydata()[[0, -2]], axes.collections[0].get_offsets()[:2])


def test_a_dense_graph_has_a_square_for_each_slow_direction():
    links = [{"from": "2", "to": "5", "delay": 3}]
    run = launcher.simulate("complete:8", links=links, rounds=6, trials=1, report=False)
    run_data = read_run_data(run)
    assert "Delay by edge" in [panel.title for panel in catalogue.figure_set(run_data).panels]
    axes = matrix_plot.links_figure(run_data, edge_statistics.delays(run_data), "rounds").axes[0]
    squares = axes.collections[0]
    assert squares.get_array().count() == 8 * 7
    darkest = squares.get_paths()[squares.get_array().argmax()]
    x, y = darkest.vertices[:4].mean(axis=0)
    row, _ = (text.get_position() for text in axes.texts if text.get_text() == "2")
    _, column = (text.get_position() for text in axes.texts if text.get_text() == "5")
    assert (column[0], row[1]) == pytest.approx((x, y))


def test_an_edge_bends_around_a_node_that_lies_on_it():
    graph = nx.Graph([("west", "east"), ("east", "middle")])
    for name, longitude in (("west", -40), ("middle", 0), ("east", 40)):
        graph.add_node(name, latitude=0, longitude=longitude)
    run = launcher.simulate(graph, rounds=2, trials=1, report=False)
    axes = graph_plot.graph_figure(read_run_data(run)).axes[0]
    dots = np.asarray(axes.collections[0].get_offsets())
    [(_, height)] = dots[dots[:, 0].argsort()[1:2]]
    long, short = axes.lines[0].get_xydata().reshape(2, -1, 2)[:, :-1]
    assert abs(long[len(long) // 2, 1] - height) > 9
    assert short[:, 1] == pytest.approx(height, abs=0.1)


def test_a_trace_parts_those_who_meet_often_from_those_who_hardly_do(tmp_path):
    rows = [f"{60 * minute} a b" for minute in range(0, 100, 10)] + ["0 b c", "5940 c d"]
    (trace := tmp_path / "met.txt").write_text("\n".join(["t i j", *rows]))
    run = launcher.simulate(trace, round_length="1m", cut="c--d@1..5", trials=1, report=False)
    trace.unlink()
    assert edge_statistics.kinds(read_run_data(run)) == {
        edge_statistics.POOR: [("a", "b")],
        edge_statistics.RARE: [("b", "c")],
        edge_statistics.CUT: [("c", "d")],
    }
    page = page_of(run.folder)
    assert "Links that are up" in figures(page)
    assert "Regret against ε_c" not in figures(page)


def test_the_share_of_links_up_dips_in_the_rounds_of_a_cut(world, copy):
    rounds, shares = edge_statistics.shares_up(read_run_data(world))
    assert [(t, s) for t, s in zip(rounds[1:], shares, strict=True) if s < 1] == [
        (t, 7 / 8) for t in range(11, 21)
    ]
    steered = edited(
        world, copy, cuts=[], links_up=None, changes=[by_hand(5, True), by_hand(9, False)]
    )
    rounds, shares = edge_statistics.shares_up(run_data := read_run_data(steered))
    assert (rounds.tolist(), shares.tolist()) == ([0, 4, 8, 40], [1, 7 / 8, 1])
    assert edge_statistics.kinds(run_data)[edge_statistics.CUT] == [("3", "4")]


def test_changes_of_arms_and_by_hand_are_marked_and_listed(world, copy):
    run = edited(world, copy, changes=[by_hand(25, True)])
    arms, hands = time_plots.group_figure(read_run_data(run)).axes[0].lines[:2]
    assert (list(arms.get_xdata()[::3]), list(hands.get_xdata()[::3])) == ([15, 30], [24])
    page = page_of(run.folder)
    assert "&lt;i&gt;</td><td class=text>by hand: cut" in page
    assert page.count("new means") == 2
    assert {"Latency by edge", "Links that are up"} < set(figures(page))
    assert "Regret against ε_c" not in figures(page)
    assert "Preferred arm" not in page
    assert "<dt>Simulated time</dt><dd>0.4 s</dd>" in page
    assert html.escape(run.summary["notes"][0]) in page


def test_a_users_rule_is_named_and_never_loaded(paper, copy, tmp_path):
    run = edited(paper, copy, consensus="/home/me/rule.py:Whisper")
    (run.folder / "rule.py").write_text(f"open({str(tmp_path / 'loaded')!r}, 'w').close()\n")
    text = (run.folder / "experiment.toml").read_text().replace('"swap"', '"rule.py:Whisper"')
    text = text.replace('kind = "gaussian"', 'source = "rule.py:Source"')
    (run.folder / "experiment.toml").write_text(text.replace("delay = 0", 'cut = ["4@2..3"]'))
    (run.folder / "summary.json").write_text(
        json.dumps(run.summary | {"cuts": [{"what": "4", "first": 2, "last": 3}]})
    )
    page = page_of(run.folder)
    assert "<dt>Consensus rule</dt><dd>rule.py:Whisper</dd>" in page
    assert edge_statistics.CUT in page
    assert not (tmp_path / "loaded").exists()


@pytest.mark.parametrize("name", ["complete", "interrupted"])
def test_a_folder_of_format_1_is_reported(name, tmp_path):
    folder = shutil.copytree(ROOT / "tests" / "results" / "format-1" / name, tmp_path / name)
    assert figures(page_of(folder))[:3] == ["Regret by agent", "Regret of the group", "The graph"]
