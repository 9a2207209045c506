"""What a report shows of links and arms that change, and what it then leaves out."""

import html
import json
import shutil

import networkx as nx
import numpy as np
import pytest

import launcher
from launcher.report import edges, graph_plot, pair_plot, panels, time_plots
from launcher.report.facts import read_facts
from tests.harness import ROOT
from tests.report.test_page import figures, page_of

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
    facts = read_facts(world)
    assert edges.kinds(facts) == {
        edges.WEAK: [("0", "1")],
        edges.POOR: [("1", "2")],
        edges.SOUND: [("2", "3")],
        edges.CUT: [("3", "4")],
    }
    [legend] = graph_plot.graph_figure(facts).legends
    assert len(legend.get_texts()) == 4


def test_the_slowest_edge_is_the_darkest(world):
    facts = read_facts(world)
    by_link = edges.latencies_ms(facts)
    assert list(edges.both_ways(facts, by_link).values()) == pytest.approx([40, 20, 10, 10])
    axes = graph_plot.slowness_figure(facts, by_link, "ms").axes[0]
    darkest = min(axes.lines, key=lambda line: sum(line.get_color()))
    assert np.allclose(darkest.get_xydata()[[0, -2]], axes.collections[0].get_offsets()[:2])


def test_a_dense_graph_has_a_square_for_each_slow_direction():
    links = [{"from": "2", "to": "5", "delay": 3}]
    run = launcher.simulate("complete:8", links=links, rounds=6, trials=1, report=False)
    facts = read_facts(run)
    assert "Delay by edge" in [panel.title for panel in panels.gallery(facts).panels]
    axes = pair_plot.pairs_figure(facts, edges.delays(facts), "rounds").axes[0]
    squares = axes.collections[0]
    assert len(squares.get_paths()) == 8 * 7
    darkest = squares.get_paths()[squares.get_facecolors().sum(axis=1).argmin()]
    x, y = darkest.vertices[:4].mean(axis=0)
    row, _ = (text.get_position() for text in axes.texts if text.get_text() == "2")
    _, column = (text.get_position() for text in axes.texts if text.get_text() == "5")
    assert (column[0], row[1]) == pytest.approx((x, y))


def test_an_edge_bends_around_a_node_that_lies_on_it():
    graph = nx.Graph([("west", "east"), ("east", "middle")])
    for name, longitude in (("west", -40), ("middle", 0), ("east", 40)):
        graph.add_node(name, latitude=0, longitude=longitude)
    run = launcher.simulate(graph, rounds=2, trials=1, report=False)
    axes = graph_plot.graph_figure(read_facts(run)).axes[0]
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
    assert edges.kinds(read_facts(run)) == {
        edges.POOR: [("a", "b")],
        edges.RARE: [("b", "c")],
        edges.CUT: [("c", "d")],
    }
    page = page_of(run.folder)
    assert "Links that are up" in figures(page)
    assert "Regret against ε_c" not in figures(page)


def test_the_share_of_links_up_dips_in_the_rounds_of_a_cut(world, copy):
    rounds, shares = edges.shares_up(read_facts(world))
    assert [(t, s) for t, s in zip(rounds[1:], shares, strict=True) if s < 1] == [
        (t, 7 / 8) for t in range(11, 21)
    ]
    steered = edited(
        world, copy, cuts=[], links_up=None, changes=[by_hand(5, True), by_hand(9, False)]
    )
    rounds, shares = edges.shares_up(facts := read_facts(steered))
    assert (rounds.tolist(), shares.tolist()) == ([0, 4, 8, 40], [1, 7 / 8, 1])
    assert edges.kinds(facts)[edges.CUT] == [("3", "4")]


def test_changes_of_arms_and_by_hand_are_marked_and_listed(world, copy):
    run = edited(world, copy, changes=[by_hand(25, True)])
    arms, hands = time_plots.group_figure(read_facts(run)).axes[0].lines[:2]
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
    assert edges.CUT in page
    assert not (tmp_path / "loaded").exists()


@pytest.mark.parametrize("name", ["complete", "interrupted"])
def test_a_folder_of_format_1_is_reported(name, tmp_path):
    folder = shutil.copytree(ROOT / "tests" / "results" / "format-1" / name, tmp_path / name)
    assert figures(page_of(folder))[:3] == ["Regret by agent", "Regret of the group", "The graph"]
