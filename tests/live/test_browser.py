"""The page in Chromium: with a stand-in for the swarm, and then steering a real one."""

import re
from dataclasses import replace
from types import SimpleNamespace

import networkx as nx
import pytest

from launcher.errors import InputError
from launcher.live import history
from launcher.watcher import Event
from tests.harness import COOPSWARM, coopswarm, is_running, pids_of, summary_of, until
from tests.live.client import Client, assert_only_the_cut_lost

pytestmark = pytest.mark.browser

ODD_NAMES = ["<b>x</b>", '"><img src=x>', "__proto__", "a – b", "oracle", "東京", "W" * 90]


@pytest.fixture
def visit(browser):
    """Opens a link. The page must raise nothing, and ask no other address for anything."""
    context, errors, strays = browser.new_context(), [], []

    def open_page(link, width=1280):
        page, origin = context.new_page(), link.partition("#")[0]
        page.set_viewport_size({"width": width, "height": 800})
        page.on("pageerror", errors.append)
        page.on("console", lambda m: "Failed to load" in m.text or errors.append(m.text))
        page.on("request", lambda r: r.url.startswith(origin) or strays.append(r.url))
        page.goto(link)
        return page

    yield open_page
    context.close()
    assert (errors, strays) == ([], [])


def button(page, name):
    return page.get_by_role("button", name=name, exact=isinstance(name, str))


def shows(page, where, text):
    page.locator(where).filter(has_text=text).first.wait_for()


def running_page(swarm, visit, width=1280):
    swarm.show(10)
    page = visit(swarm.client.link, width)
    shows(page, "#status", "running")
    return page


@pytest.mark.parametrize("width", [340, 1280])
def test_names_stay_text_and_the_page_fits(make_swarm, visit, width):
    swarm = make_swarm(nx.path_graph(ODD_NAMES), tick="50ms")
    swarm.page.mark(Event("crash", 3, f"{ODD_NAMES[0]} and {ODD_NAMES[-1]} died"))
    page = running_page(swarm, visit, width)
    assert page.locator("b, img").count() == 0
    assert set(ODD_NAMES[:-1]) <= set(page.locator("#graph .label").all_text_contents())
    shows(page, "#events", ODD_NAMES[0])
    page.locator(".edge").last.click()
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    button(page, "Cut").click()
    shows(page, "#answer", "round 7")
    assert swarm.orders == [("links", {"between": ODD_NAMES[-2:], "cut": True})]


def test_each_state_has_a_shape_or_words_and_not_only_a_colour(make_swarm, visit, monkeypatch):
    monkeypatch.setattr(
        history, "_BEHIND_S", 0
    )  # Else a quick page is done before anyone is behind.
    swarm = make_swarm(tick="50ms")
    page = running_page(swarm, visit)
    shows(page, "#headline", "All 4 agents prefer arm 1, the best")
    snapshot = swarm.snapshot(20)
    a, b, c, d = snapshot.agents
    faults = {"12": {"delay": "2..8"}, "13": {"loss": 0.25}, "23": {"cut": True}, "34": {}}
    swarm.show(
        20,
        agents=(a, replace(b, preferred_arm="2"), replace(c, round=1), replace(d, up=False)),
        links=[
            replace(k, **faults["".join(sorted(k.sender + k.receiver))]) for k in snapshot.links
        ],
    )
    shows(page, "#headline", "2 of 4 agents prefer arm 1")
    assert page.locator(".node .arm").all_text_contents() == ["1", "2", "1", "✕"]
    assert page.locator(".cross:visible").count() == 1
    best, other = (float(page.locator(".body").nth(k).get_attribute("rx")) for k in (0, 1))
    assert other < best / 3
    assert set(page.locator("#graph .label").all_text_contents()) >= {
        "2..8 rounds late",
        "25% lost",
    }
    dashes = page.locator(".ring").evaluate_all(
        "rings => rings.map((ring) => getComputedStyle(ring).strokeDasharray)"
    )
    assert [dash != "none" for dash in dashes] == [False, False, True, False]
    button(page, re.compile("^agent 3.*, behind$")).wait_for()
    button(page, "agent 4, down").wait_for()


def test_a_restart_that_no_state_caught_is_still_seen_for_a_while(swarm, visit, monkeypatch):
    now = 0
    page = running_page(swarm, visit)
    monkeypatch.setattr(history, "time", SimpleNamespace(monotonic=lambda: now))
    swarm.page.mark(Event("crash", 11, "At round 11, agent 2 was killed.", "2"))
    swarm.page.mark(Event("return", 13, "Agent 2 rejoins.", "2"))
    button(page, re.compile("^agent 2.*, just restarted$")).wait_for()
    assert page.locator(".node.restarted").count() == 1
    shows(page, "#events", re.compile("round 11Agent 2 was killed"))
    now = 10
    swarm.show(20)
    page.locator(".node.restarted").wait_for(state="detached")


def test_a_large_graph_is_steered_from_the_list_and_a_name_is_shown_where_it_fits(
    make_swarm, visit
):
    swarm = make_swarm("grid:10x20", tick="50ms")
    page = running_page(swarm, visit)
    names = page.locator("#graph .label:not(:empty)")
    assert names.count() == 0
    for key in ("Tab", "Tab", "Tab", "Tab", "Enter", "Enter", "Tab"):  # Zoom in twice, and on.
        page.keyboard.press(key)
    assert names.count() == 200
    page.get_by_label("An agent or a link").focus()
    page.keyboard.type("agent 199")
    picked, window = (page.locator(css).bounding_box() for css in (".node.picked", "#window"))
    assert window["x"] <= picked["x"] < window["x"] + window["width"]
    assert window["y"] <= picked["y"] < window["y"] + window["height"]
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    shows(page, "#answer", "Done")
    assert swarm.orders == [("links", {"node": "199", "cut": True})]


def test_the_keyboard_keeps_its_place_when_the_graph_is_drawn_anew(make_swarm, visit):
    page = running_page(make_swarm(tick="50ms"), visit)
    link = button(page, "link 3 – 4").element_handle()
    link.focus()
    page.set_viewport_size({"width": 700, "height": 800})
    page.wait_for_function("(old) => !old.isConnected", arg=link)
    assert page.locator(":focus title").text_content() == "link 3 – 4"


def test_the_keyboard_does_it_all(make_swarm, visit):
    swarm = make_swarm(tick="50ms")
    page = running_page(swarm, visit)

    def press(*keys):
        for key in keys:
            page.keyboard.press(key)

    press("Tab", "Enter")  # Heal all.
    press("Tab", "Tab", "Enter", "Enter")  # Past Stop to the first link, and Cut.
    until(lambda: page.wait_for_timeout(10) or len(swarm.orders) == 2)
    shows(page, "#answer", "Done")
    press("Tab", "Tab", "5", "Tab", "3", "0", "Enter")
    shows(page, "#answer", "Done")
    press("Escape", *["Tab"] * 5, "Space", "Tab", "Tab", "Enter")  # To the second agent, and Kill.
    shows(page, "#answer", "Done")
    shows(page, "#estimates-title", "agent 2")
    assert swarm.orders == [
        ("links", {"cut": False, "restore": True}),
        ("links", {"between": ["1", "2"], "cut": True}),
        ("links", {"between": ["1", "2"], "delay": 5, "loss": 0.3}),
        ("kill", "2"),
    ]
    swarm.answer = InputError("2 is down already")
    press("Enter")
    shows(page, "#answer", "Refused: 2 is down already")


def test_in_lock_step_the_page_says_why_links_cannot_change(swarm, visit):
    page = running_page(swarm, visit)
    page.locator(".edge").first.click()
    shows(page, "#hint", "--tick")
    assert button(page, "Cut").is_disabled()
    assert button(page, "Heal all").is_disabled()


def test_it_takes_two_clicks_to_stop(swarm, visit):
    page = running_page(swarm, visit)
    button(page, "Stop the run").click()
    assert swarm.orders == []
    button(page, "Really stop?").click()
    shows(page, "#answer", "Done")
    assert swarm.orders == [("stop", None)]


def test_the_end_is_announced_and_the_controls_are_off(make_swarm, visit, tmp_path):
    swarm = make_swarm(tick="50ms")
    page = running_page(swarm, visit)
    page.locator(".node").first.click()
    swarm.page.finish(SimpleNamespace(status="complete", summary={"error": None}))
    shows(page, "#banner", f"The run is complete. Its results are in the folder {tmp_path}")
    for name in ("Kill", "Cut off", "Heal all", "Stop the run"):
        assert button(page, name).is_disabled()


def test_a_reload_shows_the_run_so_far_and_the_token_is_out_of_sight(swarm, visit):
    for t in range(1, 31):
        swarm.page.mark(Event("change", t, f"change {t}"))
    page = running_page(swarm, visit)
    assert swarm.client.token not in page.url + page.content()
    page.reload()
    shows(page, "#events", "change 30")
    assert page.locator("#events li").count() == page.locator("#regret .mark").count() == 30
    assert page.locator("#regret .curve").count() == 1
    shows(visit(page.url), "#banner", "needs the whole link")


def test_a_real_swarm_is_cut_healed_and_killed_by_hand(background, visit, tmp_path):
    flags = ["--tick=50ms", "--rounds=100000", "--trials=3", "--live", "--out=run"]
    run = background(*COOPSWARM, "run", "paper", *flags)
    client = Client("run")
    run.says(client.link)
    page = visit(client.link)

    button(page, "link 3 – 4").click()
    button(page, "Cut").click()
    button(page, "link 3 – 4, cut").wait_for()
    client.state_after(client.get("state")["round"] + 20)
    button(page, "Heal").click()
    button(page, "link 3 – 4").wait_for()

    victim = pids_of("run")["1"]
    button(page, re.compile("^agent 1")).click()
    button(page, "Kill").click()
    page.locator("#events .return").wait_for()
    button(page, re.compile("^agent 1, prefers")).wait_for()
    assert not is_running(victim)
    assert page.locator("#regret .mark").count() == 4

    button(page, "Stop the run").dblclick()
    run.ends(130)
    shows(page, "#banner", "The run was stopped. Its results are in the folder run")

    summary = summary_of("run")
    assert [(crash["node"], crash["asked"]) for crash in summary["crashes"]] == [("1", True)]
    assert_only_the_cut_lost("run", {"3", "4"})
    assert "identical results" in coopswarm("replay", "run").stdout
    files = [path for path in (tmp_path / "run").rglob("*") if path.is_file()]
    assert [p.name for p in files if client.token.encode() in p.read_bytes()] == ["live.json"]
