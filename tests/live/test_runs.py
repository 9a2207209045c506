"""The routes of real runs: on this machine, and with a container for each node."""

import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pytest

import launcher
from tests.deploy.test_compose import clone, command, compose, exit_codes  # noqa: F401
from tests.harness import COOPSWARM, ROOT, assert_same_bits, coopswarm, summary_of, until
from tests.live.client import Client, assert_only_the_cut_lost, lost_by_link, states_in


def cut_links(state):
    return {(link["from"], link["to"]) for link in state["links"] if link["cut"]}


def cut_heal_and_kill(client, ends, victim):
    client.state_when(lambda state: state["status"] == "running")
    t = client.post("links", between=ends, cut=True)
    assert cut_links(client.get("state")) == {tuple(ends), tuple(ends[::-1])}
    client.state_after(t + 40)
    client.post("links", cut=False)
    assert cut_links(client.get("state")) == set()
    t = client.post("kill", node=victim)
    state = client.state_when(lambda state: state["events"][-1]["kind"] == "return")
    assert all(agent["up"] for agent in client.state_after(state["round"] + 5)["agents"])


def test_a_script_steers_a_run_in_real_time(background):
    flags = ["--tick=20ms", "--rounds=100000", "--trials=2", "--no-report", "--out=run"]
    run = background(*COOPSWARM, "run", "paper", "--live", *flags)
    client = Client("run")
    cut_heal_and_kill(client, ["3", "4"], "1")
    status, answer = client.ask("POST", "/api/links", {"between": ["1", "4"], "cut": True})
    assert status == 400
    assert "no edge joins '1' and '4'" in answer["error"]
    with client.open("GET", "/api/events") as response:
        client.post("stop")
        *_, last = states_in(response)
    run.ends(130)
    assert (last["status"], last["folder"]) == ("interrupted", "run")
    summary = summary_of("run")
    assert last["regret_mean"] == summary["regret_mean"]
    assert last["round"] == launcher.open_run("run").curves().rounds[-1]
    assert lost_by_link(last) == lost_by_link(summary)
    assert_only_the_cut_lost("run", {"3", "4"})
    assert "identical results" in coopswarm("replay", "run").stdout

    run = background(*COOPSWARM, "resume", "run", "--live")
    run.says("/#token=")
    client, stale = Client("run"), client
    assert client.token != stale.token
    assert client.get("setup")["name"] == "paper"
    client.state_after(last["round"])
    kinds = sorted(event["kind"] for event in client.get("history")["events"])
    assert kinds == ["change", "change", "crash"]
    client.post("stop")
    run.ends(130)


def test_in_lock_step_links_stay_and_a_kill_changes_no_bit(background):
    flags = ["--rounds=300", "--trials=2", "--loss=0.2", "--no-report", "--checkpoint-every=20"]
    flags += ["--latency=10ms"]  # Or the run might be over before the kill.
    run = background(*COOPSWARM, "run", "paper", "--live", *flags, "--out=run")
    client = Client("run")
    status, answer = client.ask("POST", "/api/links", {"cut": True})
    assert status == 409
    assert "--tick" in answer["error"]
    with client.open("GET", "/api/events") as response:
        client.post("kill", node="2")
        *_, last = states_in(response)
    run.ends()
    assert (last["status"], last["round"]) == ("complete", 300)
    assert [crash["node"] for crash in summary_of("run")["crashes"]] == ["2"]
    coopswarm("simulate", "paper", *flags, "--out=simulated")
    assert_same_bits("run", "simulated")


def test_the_talks_break_misleads_swap_and_not_trust():
    def late_regret(rule):
        run = launcher.simulate(
            "broken-agent", consensus=rule, broken="3@20..", rounds=120, trials=3, report=False
        )
        regret = run.curves().group_mean
        return regret[-1] - regret[-31]

    assert 5 * late_regret("trust") < late_regret("swap")


@pytest.mark.linux
def test_a_taken_port_is_refused_before_anything_is_made():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        address = f"--live-address=127.0.0.1:{taken.getsockname()[1]}"
        done = coopswarm("run", "paper", "--live", address, "--out=run", status=2)
    assert "already in use" in done.stderr
    assert not Path("run").exists()


def test_a_run_without_the_page_loads_no_web_server():
    script = "import sys, launcher; launcher.run('paper', rounds=2, trials=1, report=False); "
    subprocess.run(
        [sys.executable, "-c", script + "sys.exit('aiohttp' in sys.modules)"], check=True
    )


def test_the_shipped_demo_finds_the_best_arm_again_after_each_change():
    demo = launcher.simulate("live", rounds=500, trials=5, report=False)
    every, regret = demo.settings.bandit.change_every, demo.curves().group_mean
    just_after, long_after = regret[every + 20] - regret[every], regret[-1] - regret[-21]
    assert long_after < just_after / 4


@pytest.mark.containers
@pytest.mark.timeout(900)
def test_the_compose_demo_is_steered_through_its_published_port(clone, background):  # noqa: F811
    shutil.copy(ROOT / "docker-compose.live.yml", clone / "docker-compose.yml")
    up = background(*command("up", "--build"), cwd=clone)
    until(lambda: list(clone.glob("runs/*/live.json")) or up.process.poll() is not None, 600)
    up.says("/#token=")
    [folder] = (clone / "runs").iterdir()
    client = Client(folder)
    assert client.link in up.output
    assert compose(clone, "port", "launcher", "7780").strip() == "127.0.0.1:7780"
    assert client.ask("GET", "/api/state", Authorization=None)[0] == 401

    cut_heal_and_kill(client, ["Paris", "Milan"], "Helsinki")
    client.post("stop")
    up.process.wait(200)
    until(lambda: None not in exit_codes(clone))
    summary = summary_of(folder)
    assert [(crash["node"], crash["asked"]) for crash in summary["crashes"]] == [("Helsinki", True)]
    assert_only_the_cut_lost(folder, {"Paris", "Milan"})
    assert "identical results" in coopswarm("replay", folder).stdout
