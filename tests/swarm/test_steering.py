"""Orders to real swarms, and what a watcher sees of them."""

import json
import signal
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import launcher
from launcher import running
from launcher.errors import InputError
from launcher.experiment.plan import load_experiment
from launcher.swarm.serving import Serving
from launcher.watcher import NotNowError
from tests.harness import COOPNODE, assert_same_bits, is_running, pids_of, summary_of, until

ENDLESS = {"rounds": 10**6, "trials": 2, "report": False, "out": "run"}


class Steered(launcher.Watcher):
    wants_scenes = True

    def __init__(self):
        self.controls, self.snapshot, self.events = None, None, []

    def attach(self, controls):
        self.controls = controls

    def observe(self, snapshot):
        self.snapshot = snapshot

    def mark(self, event):
        self.events.append(event)

    def change(self, **order):
        return self.controls.change_links(order).result(60)

    def kill(self, node):
        return self.controls.kill(node).result(60)

    def reach(self, t):
        until(lambda: self.snapshot.round >= t or self.run.done())

    def stop(self):
        self.controls.stop()
        return self.run.result(60).summary

    def link(self, sender, receiver):
        return next(v for v in self.snapshot.links if (v.sender, v.receiver) == (sender, receiver))


@pytest.fixture
def steered():
    """Starts a run, or without a topology resumes it, in another thread."""
    started = []

    def start(topology=None, serving=None, **settings):
        started.append(swarm := Steered())
        if topology is None:
            swarm.run = pool.submit(running.resume, "run", swarm)
        else:
            experiment = load_experiment(topology, ENDLESS | settings)
            mode = "serve" if serving else "run"
            swarm.run = pool.submit(running.start, experiment, mode, swarm, serving)
        until(lambda: swarm.snapshot or (swarm.run.done() and swarm.run.result()))
        return swarm

    with ThreadPoolExecutor(1) as pool:
        yield start
        for swarm in filter(lambda swarm: swarm.controls, started):
            swarm.controls.stop()


def rounds_following(agent, number):
    """The lines of the rounds in which the agent followed just so many changes."""
    lines = map(json.loads, Path("run/schedule.jsonl").read_text().splitlines())
    return [e for e in lines if e["agent"] == agent and e.get("changes", 0) == number]


def test_a_cut_loses_just_its_messages_outlasts_a_kill_and_replays(steered):
    swarm = steered("path:3", tick="20ms", max_restarts=0, trace=True)
    swarm.reach(10)
    cut = swarm.change(between=["0", "1"], cut=True)
    assert [view.cut for view in swarm.snapshot.links] == [True, True, False, False]
    swarm.reach(cut + 10)
    pid = pids_of("run")["1"]
    died = swarm.kill("1")
    assert not is_running(pid)
    assert [agent.up for agent in swarm.snapshot.agents] == [True, False, True]
    until(lambda: swarm.events[-1].kind == "return")
    swarm.reach(swarm.events[-1].round + 10)
    late = swarm.change(**{"from": "1", "to": "2", "delay": "1..3", "latency": "30ms"})
    assert (swarm.link("1", "2").delay, swarm.link("1", "2").latency) == ("1..3", "30ms")
    assert (swarm.link("2", "1").delay, swarm.link("2", "1").latency) == (0, "0ms")
    healed = swarm.change(cut=False)
    swarm.reach(healed + 20)
    summary = swarm.stop()

    assert [(c["round"], c["text"]) for c in summary["changes"]] == [
        (cut, "0--1: cut"),
        (late, "1->2: delay 1..3, latency 30ms"),
        (healed, "all links: healed"),
    ]
    assert [(c["node"], c["round"], c["asked"]) for c in summary["crashes"]] == [("1", died, True)]
    assert [e.kind for e in swarm.events] == ["change", "crash", "return", "change", "change"]
    assert cut == max(rounds_following(k, 1)[0]["round"] for k in (0, 1))
    assert rounds_following(1, 1)[-1]["round"] > swarm.events[2].round
    lost = {(link["from"], link["to"]): link["lost"] for link in summary["links"]}
    came = [sum(k == 0 for e in rounds_following(n, 1) for k, _ in e["used"]) for n in (0, 1)]
    assert min(came) >= 5
    assert lost == {("1", "0"): came[0], ("0", "1"): came[1], ("1", "2"): 0, ("2", "1"): 0}
    assert launcher.replay("run").difference is None
    changes = Path("run/changes.json")
    changes.write_text(changes.read_text().replace('"cut": true', '"cut": false'))
    assert launcher.replay("run").difference is not None
    changes.unlink()
    with pytest.raises(InputError, match="lacks changes"):
        launcher.replay("run")


@pytest.mark.parametrize("checkpoint_every", [5, 10**5])
def test_a_resumed_run_has_the_changes_behind_it_or_makes_them_again(steered, checkpoint_every):
    settings = {"tick": "20ms", "cut": ["0--1@1.."], "checkpoint_every": checkpoint_every}
    swarm = steered("path:2", **settings)
    first = swarm.change(node="1", loss=0.5)  # Perhaps before round 1, which it then waits for.
    swarm.reach(20)
    assert swarm.link("0", "1").cut
    healed = swarm.change(cut=False)
    swarm.reach(healed + 25)
    swarm.stop()
    swarm = steered()
    assert swarm.link("0", "1").cut == (checkpoint_every > 5)
    swarm.reach(healed + 50)
    assert (swarm.link("0", "1").cut, swarm.link("0", "1").loss) == (False, 0.5)
    swarm.change(restore=True)
    assert swarm.link("0", "1").loss == 0
    summary = swarm.stop()
    assert [change["round"] for change in summary["changes"][:2]] == [first, healed]
    assert [event.round for event in swarm.events[:2]] == [first, healed]
    assert all(link["delivered"] > 0 and link["lost"] > 10 for link in summary["links"])
    assert launcher.replay("run").difference is None


def test_lock_step_is_watched_and_killed_but_keeps_its_bits(steered):
    settings = {"rounds": 300, "latency": "5ms", "trace": True, "minimize": True, "oracles": 2}
    swarm = steered("path:3", max_restarts=0, **settings)
    with pytest.raises(NotNowError, match="only in real time"):
        swarm.change(cut=True)
    with pytest.raises(InputError, match="Did you mean 'oracle-2'"):
        swarm.kill("oracle2")
    swarm.kill("oracle-2")
    assert swarm.snapshot.oracles == {"oracle": True, "oracle-2": False}
    run = swarm.run.result(60)
    launcher.simulate("path:3", **ENDLESS | settings | {"out": "simulated"})
    assert_same_bits("run", "simulated")
    with pytest.raises(NotNowError, match="over"):
        swarm.kill("0")

    snapshot, n_hat, s_hat = swarm.snapshot, run.trace["n_hat"][:, 0], run.trace["s_hat"][:, 0]
    costs = -s_hat / n_hat
    assert snapshot.round == 300
    np.testing.assert_allclose([agent.estimates for agent in snapshot.agents], costs)
    assert [agent.preferred_arm for agent in snapshot.agents] == list(
        map(str, costs.argmin(axis=1))
    )
    assert snapshot.disagreement == pytest.approx(np.sqrt(costs.var(axis=0).mean()))
    assert np.argmin(snapshot.means) == costs[0].argmin()
    assert [a.regret_mean for a in snapshot.agents] == pytest.approx(
        [agent["regret_mean"] for agent in run.summary["agents"]]
    )
    assert {(view.delivered, view.lost) for view in snapshot.links} == {(300, 0)}


@pytest.mark.linux
def test_a_served_node_takes_a_real_sigkill(steered, background):
    swarm = steered("path:2", Serving("127.0.0.1:0", None, Path("address")), tick="50ms", oracles=2)
    until(Path("address").exists)
    join = f"--join={Path('address').read_text().strip()}"
    nodes = [background(*COOPNODE, role, join) for role in ("oracle", "oracle", "agent")]
    until(lambda: swarm.snapshot.agents[0].up)
    doomed = background(*COOPNODE, "agent", join, "--name=1")
    swarm.kill("1")
    doomed.ends(-signal.SIGKILL)
    with pytest.raises(NotNowError, match="down already"):
        swarm.kill("1")
    swarm.change(node="1", cut=True)  # It does not wait for the agent that is down.
    nodes.append(background(*COOPNODE, "agent", join))
    until(lambda: swarm.link("0", "1").lost > 0)
    swarm.stop()
    for node in nodes:
        node.ends()
    assert [crash["asked"] for crash in summary_of("run")["crashes"]] == [True]
    assert launcher.replay("run").difference is None


def test_an_agent_is_broken_and_restored_from_the_rounds_that_are_answered(steered):
    settings = {"means": [1, 2], "sigma": 1e-9, "consensus": "trust", "checkpoint_every": 10}
    swarm = steered("path:2", tick="20ms", trace=True, **settings)
    swarm.reach(5)
    first = swarm.controls.break_agent({"node": "1", "scale": 10, "offset": 3}).result(60)
    swarm.reach(first + 25)
    assert [agent.broken for agent in swarm.snapshot.agents] == [False, True]
    until(lambda: swarm.snapshot.agents[0].trust["1"] < 0.01)
    with pytest.raises(NotNowError, match="the last by which regret is measured"):
        swarm.controls.break_agent({"node": "0"}).result(60)
    swarm.kill("1")
    until(lambda: swarm.events[-1].kind == "return")
    swarm.reach(swarm.events[-1].round + 5)
    restored = swarm.controls.break_agent({"node": "1", "restore": True}).result(60)
    swarm.reach(restored + 5)
    assert not swarm.snapshot.agents[1].broken
    summary = swarm.stop()
    log = launcher.open_run("run").trace
    played = np.flatnonzero(log["arms"][1, :, 0] >= 0) + 1
    wrong = np.flatnonzero(log["rewards"][1, :, 0] > 10) + 1
    assert wrong.tolist() == [t for t in played if first <= t < restored]
    assert [agent["broken"] for agent in summary["agents"]] == [False, True]
    assert summary["regret_mean"] == summary["agents"][0]["regret_mean"]
    assert [change["round"] for change in summary["changes"]] == [first, restored]
    assert launcher.replay("run").difference is None
