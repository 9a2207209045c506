"""What the server keeps of a run, and says of it."""

import itertools
import json
import math
from dataclasses import replace

import networkx as nx
import pytest

import launcher
from launcher.experiment.plan import load_experiment
from launcher.live import history
from launcher.live.run_description import describe_setup
from launcher.watcher import Event
from tests.live.fake_swarm import FakeSwarm


def test_a_late_viewer_gets_the_run_so_far_without_what_was_undone(swarm):
    for t in (10, 20, 30, 15):
        swarm.show(t)
    swarm.page.mark(Event("back", 15, "The swarm went back."))
    history = swarm.client.get("history")
    assert history["points"] == [[0, 0, 1], [10, 5, 1 / 11], [15, 7.5, 1 / 16]]
    assert history["events"] == [
        {"number": 1, "kind": "back", "round": 15, "text": "The swarm went back.", "node": None}
    ]


def test_a_long_run_keeps_its_whole_span_in_bounded_memory(swarm):
    kept, snapshot = history.LiveHistory(swarm.experiment), swarm.snapshot(0)
    for t in range(3 * history.MOST_POINTS):
        kept.observe(replace(snapshot, round=t))
        kept.mark(Event("change", t, "1--2: cut"))
    rounds = [point.round for point in kept.history()["points"]]
    assert len(rounds) <= history.MOST_POINTS
    assert rounds[0] == 0
    assert rounds[-300:] == list(range(t - 299, t + 1))
    assert max(b - a for a, b in itertools.pairwise(rounds)) < t / 150
    assert len(kept.history()["events"]) == history.MOST_EVENTS


def test_a_resumed_run_begins_with_its_earlier_regret(tmp_path):
    run = launcher.simulate("paper", rounds=20, trials=2, report=False, out=tmp_path / "run")
    swarm = FakeSwarm("paper", run.folder, first=15)
    with swarm.page:
        points = swarm.client.get("history")["points"]
    assert [point[1] for point in points if 0 < point[0] < 15] == list(run.curves().group_mean[:14])


def test_planned_cuts_and_new_means_are_events(make_swarm):
    swarm = make_swarm(cut="4@20..29", change_every=50)
    for t in (25, 10, 40):
        swarm.show(t)
    swarm.show(53, means=(3, 1, 2))
    assert [(event["round"], event["text"]) for event in swarm.client.get("state")["events"]] == [
        (20, "4: cut, as planned"),
        (30, "4: healed, as planned"),
        (51, "The arms changed. The best is now arm 0."),
    ]


@pytest.mark.parametrize(("minimize", "best"), [(False, ["1", "2"]), (True, ["0"])])
def test_the_best_arms(make_swarm, minimize, best):
    swarm = make_swarm(minimize=minimize)
    swarm.show(1, means=(1, 3, 3))
    assert swarm.client.get("state")["best_arms"] == best


def test_an_agent_is_behind_once_it_trails_by_a_second(swarm, monkeypatch):
    kept, now = history.LiveHistory(swarm.experiment), 0
    monkeypatch.setattr(history.time, "monotonic", lambda: now)
    for now in range(5):
        snapshot = swarm.snapshot(100 * now)
        a, b, c, d = snapshot.agents
        agents = (
            a,
            replace(b, round=b.round - 50),
            replace(c, round=0),
            replace(d, round=0, up=False),
        )
        kept.observe(replace(snapshot, agents=agents))
    assert [a["behind"] for a in json.loads(kept.state)["agents"]] == [False, False, True, False]


def test_what_is_not_a_number_is_null(swarm):
    swarm.show(1, regret=math.nan, disagreement=math.inf)
    state = swarm.client.get("state")
    assert (state["regret_mean"], state["disagreement"]) == (None, None)


@pytest.mark.parametrize("longitudes", [(-120, -80, -70), (-10, 0, 30), (140, 170, -150)])
def test_a_map_says_where_its_meridians_are(longitudes):
    graph = nx.path_graph(3)
    for k, longitude in enumerate(longitudes):
        graph.nodes[k].update(latitude=50 + 10 * k, longitude=longitude)
    setup = describe_setup(load_experiment(graph))
    assert setup["x_per_degree"] == pytest.approx(math.cos(math.radians(60)))
    drawn = [agent["x"] / setup["x_per_degree"] % 360 for agent in setup["agents"]]
    gaps = [(a - b + 180) % 360 - 180 for a, b in zip(drawn, longitudes, strict=True)]
    assert gaps == pytest.approx([0, 0, 0], abs=0.1)
