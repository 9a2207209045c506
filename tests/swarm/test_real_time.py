"""Real time. A busy machine may miss any tick, so these tests bound time from below only."""

import json
import os
import signal
import time
from pathlib import Path

import pytest

import launcher
from tests.harness import COOPSWARM, coopswarm, last_round, pids_of, summary_of, until

FLAGS = [
    "paper",
    "--tick=20ms",
    "--rounds=200",
    "--trials=3",
    "--no-report",
    "--trace",
    "--out=run",
]


def schedule():
    return [json.loads(line) for line in Path("run/schedule.jsonl").read_text().splitlines()]


@pytest.mark.parametrize("consensus", ["swap", "last-heard"])
def test_latency_becomes_staleness_and_the_run_replays(consensus):
    faults = ["--latency=110ms", "--jitter=20ms", "--loss=0.1", "--delay=1", "--duplicate=0.1"]
    coopswarm("run", *FLAGS, *faults, "--rounds=100", f"--consensus={consensus}")
    summary = summary_of("run")
    # Lock-step would take 100 latencies: 11 s.
    assert 2 <= summary["timing"]["rounds_s"] < 10
    assert [agent["rounds"] for agent in summary["agents"]] == [100] * 4
    delays = [link["delay_mean"] for link in summary["links"]]
    assert sum(delays) / len(delays) > 4
    assert "same bits" in coopswarm("replay", "run").stdout


def test_replay_follows_the_schedule():
    coopswarm("run", *FLAGS, "--rounds=60")
    entries = schedule()
    for entry in entries:
        if entry["round"] > 20:
            entry["used"] = []
    Path("run/schedule.jsonl").write_text("".join(json.dumps(entry) + "\n" for entry in entries))
    assert "First difference" in coopswarm("replay", "run", status=1).stdout


def test_nobody_waits_for_a_stopped_agent(background):
    run = background(*COOPSWARM, "run", *FLAGS)
    until(lambda: last_round("run") > 10)
    os.kill(pids_of("run")["4"], signal.SIGSTOP)
    time.sleep(2)
    os.kill(pids_of("run")["4"], signal.SIGCONT)
    run.ends()
    summary = summary_of("run")
    assert [agent["rounds"] for agent in summary["agents"]] == [200] * 4
    assert summary["agents"][3]["missed_ticks"] >= 90
    assert summary["restarts"] == 0
    without = [e for e in schedule() if e["agent"] == 2 and all(k != 2 for k, _ in e["used"])]
    assert len(without) >= 50
    assert launcher.replay("run").difference is None


def test_a_killed_agent_rejoins_and_nobody_goes_back():
    kills = ["--kill=3@75", "--kill=oracle@20", "--kill=1@200"]
    coopswarm("run", *FLAGS, *kills, "--checkpoint-every=50")
    summary = summary_of("run")
    killed, last = summary["agents"][2], summary["agents"][0]
    assert summary["restarts"] == 3
    assert killed["rounds"] == 200 - killed["rounds_missed"] < 200
    assert (last["rounds"], last["rounds_missed"]) == (199, 1)
    assert [summary["agents"][k]["rounds"] for k in (1, 3)] == [200, 200]
    # Its state is that of round 50, and it had played 74.
    assert killed["counts_lost"] > 0
    assert [e["restored"] for e in schedule() if e["agent"] == 2 and "restored" in e] == [50]
    assert (launcher.open_run("run").trace["arms"][2, 74] == -1).all()
    assert launcher.replay("run").difference is None


def test_an_interrupted_run_replays_and_resumes(background):
    run = background(*COOPSWARM, "run", *FLAGS, "--checkpoint-every=20")
    until(lambda: last_round("run") > 45)
    run.process.send_signal(signal.SIGINT)
    run.ends(130)
    assert launcher.replay("run").difference is None
    coopswarm("resume", "run")
    assert [agent["rounds"] for agent in summary_of("run")["agents"]] == [200] * 4
    assert launcher.replay("run").difference is None
