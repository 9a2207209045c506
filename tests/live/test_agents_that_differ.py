"""Groups, broken agents, trust and one-way edges: in the state, and on the page."""

import re
from dataclasses import replace

import networkx as nx
import pytest

from tests.harness import COOPSWARM, coopswarm, summary_of
from tests.live.client import Client
from tests.live.test_browser import button, running_page, shows, visit  # noqa: F401

OWN = {"1": (1, 3, 2), "2": (1, 3, 2), "3": (5, 0, 2), "4": (0, 1, 9)}


def show_own_arms(swarm, t, **by_name):
    agents = [
        replace(a, means=OWN[a.name], **by_name.get(f"agent_{a.name}", {}))
        for a in swarm.snapshot(t).agents
    ]
    swarm.show(t, agents=tuple(agents))


def test_each_agent_has_its_own_best_arm(make_swarm):
    swarm = make_swarm(agent_means={"3": OWN["3"], "4": OWN["4"]})
    show_own_arms(swarm, 5)
    agents = swarm.client.get("state")["agents"]
    assert [agent["best_arms"] for agent in agents] == [["1"], ["1"], ["0"], ["2"]]
    assert agents[2]["means"] == [5, 0, 2]


def test_planned_breaks_are_events_and_spans_that_touch_are_one(make_swarm):
    swarm = make_swarm(broken=["2@10..19", "2@20..29"])
    swarm.show(40)
    assert [(event["round"], event["text"]) for event in swarm.client.get("state")["events"]] == [
        (10, "2: broken, as planned"),
        (30, "2: restored, as planned"),
    ]


@pytest.mark.browser
def test_the_page_judges_by_own_arms_and_shows_whom_the_chosen_agent_believes(make_swarm, visit):  # noqa: F811
    swarm = make_swarm(tick="50ms", agent_means={"3": OWN["3"], "4": OWN["4"]})
    page = running_page(swarm, visit)
    show_own_arms(
        swarm,
        20,
        agent_1={"trust": {"2": 0.9, "3": 0.2, "4": 0.0}},
        agent_2={"trust": {"1": 0.8, "3": 0.4, "4": 0.1}},
        agent_3={"trust": {"1": 0.3, "2": 0.25, "4": 0.05}, "preferred_arm": "0", "group": None},
        agent_4={"trust": {"1": 1.0, "2": 1.0, "3": 1.0}, "broken": True},
    )
    shows(page, "#headline", "All 3 working agents prefer their own best arm")
    assert page.locator(".badge.broken:visible").count() == 1
    button(page, "agent 3, prefers arm 0, its best, believed 30%").click()
    shows(page, "#trust-title", "Whom agent 3 believes")
    rows = page.locator("#trust li:visible").all_text_contents()
    assert rows == ["agent 130%", "agent 225%", "agent 45%"]
    assert "true mean 5." in page.locator("#estimates").get_attribute("aria-label")
    button(page, "Break").click()
    shows(page, "#answer", "Done")
    button(page, "agent 4, prefers arm 1, believed 5%, broken").click()
    button(page, "Restore").click()
    shows(page, "#answer", "Done")
    assert swarm.orders == [("break", {"node": "3"}), ("break", {"node": "4", "restore": True})]


@pytest.mark.browser
def test_a_one_way_edge_has_an_arrow_at_its_receiver(make_swarm, visit):  # noqa: F811
    graph = nx.DiGraph([(0, 1), (1, 2), (2, 3), (3, 0), (1, 0)])
    page = running_page(make_swarm(graph, directed=True, consensus="flood", tick="50ms"), visit)
    assert page.locator(".edge title").all_text_contents() == [
        "link 0 – 1",
        "link 1 → 2",
        "link 2 → 3",
        "link 3 → 0",
    ]

    def middles(css):
        boxes = [shape.bounding_box() for shape in page.locator(css).all()]
        return [complex(b["x"] + b["width"] / 2, b["y"] + b["height"] / 2) for b in boxes]

    nodes = middles(".node .body")
    nearest = [min(range(4), key=lambda k: abs(nodes[k] - arrow)) for arrow in middles(".arrow")]
    assert nearest == [2, 3, 0]


@pytest.mark.browser
def test_the_others_drop_an_agent_that_is_broken_on_the_page_and_the_run_replays(background, visit):  # noqa: F811
    flags = ["--tick=30ms", "--rounds=100000", "--trials=2", "--no-report", "--out=run"]
    run = background(*COOPSWARM, "run", "broken-agent", *flags)
    client = Client("run")
    page = visit(client.link)

    def believed(state, name):
        shares = [a["trust"][name] for a in state["agents"] if a["trust"] and a["name"] != name]
        return sum(shares) / 7

    client.state_when(lambda state: state["round"] > 50 and believed(state, "3") > 0.3)
    button(page, re.compile("^agent 3,")).click()
    button(page, "Break").click()
    button(page, re.compile("^agent 3,.*broken")).wait_for()
    client.state_when(lambda state: believed(state, "3") < 0.03 < 0.3 < believed(state, "4"))
    shows(page, "#headline", "All 7 working agents prefer arm 4, the best")
    button(page, "Restore").click()
    button(page, "Break").wait_for()
    client.state_after(client.get("state")["round"] + 10)
    client.post("stop")
    run.ends(130)

    summary = summary_of("run")
    assert [change["set"]["broken"] for change in summary["changes"]] == [True, False]
    assert [agent["name"] for agent in summary["agents"] if agent["broken"]] == ["3"]
    coopswarm("replay", "run")
