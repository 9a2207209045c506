"""Real time. A busy machine may miss any tick, so these tests bound time from below only."""

import json
import os
import re
import shutil
import signal
import time
from pathlib import Path

import psutil
import pytest

import launcher
from tests.harness import (
    COOPSWARM,
    ROOT,
    coopswarm,
    is_running,
    last_round,
    pids_of,
    summary_of,
    until,
)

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
    assert "identical results" in coopswarm("replay", "run").stdout


@pytest.mark.parametrize(("latency", "rounds"), [("199.99ms", 1), ("200ms", 2)])
def test_a_latency_is_as_many_whole_ticks_as_in_simulated_time(latency, rounds):
    flags = ["--tick=100ms", f"--latency={latency}", "--rounds=12", "--trials=1", "--no-report"]
    coopswarm("run", "path:2", *flags, "--out=run")
    summary = summary_of("run")
    delays = [link["delay_mean"] for link in summary["links"]]
    assert summary["missed_ticks"] or delays == pytest.approx([rounds] * 2, abs=0.3)


def test_replay_follows_the_schedule():
    coopswarm("run", *FLAGS, "--rounds=60")
    entries = schedule()
    for entry in entries:
        if entry["round"] > 20:
            entry["used"] = []
    Path("run/schedule.jsonl").write_text("".join(json.dumps(entry) + "\n" for entry in entries))
    assert "First difference" in coopswarm("replay", "run", status=1).stdout


@pytest.mark.linux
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
    # It kept 16 of the 100 or so frames that came while it was stopped.
    [inbound] = [link for link in summary["links"] if link["to"] == "4"]
    assert inbound["delivered"] + inbound["unheard"] == 200
    assert inbound["unheard"] >= 50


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
    played = {agent["name"]: agent["rounds"] for agent in summary["agents"]}
    for link in summary["links"]:
        assert link["messages"] == played[link["from"]] == link["delivered"] + link["unheard"]
    assert [e["restored"] for e in schedule() if e["agent"] == 2 and "restored" in e] == [50]
    assert (launcher.open_run("run").trace["arms"][2, 74] == -1).all()
    assert launcher.replay("run").difference is None


@pytest.mark.linux
def test_an_interrupted_run_replays_and_resumes(background):
    run = background(*COOPSWARM, "run", *FLAGS, "--checkpoint-every=20")
    until(lambda: last_round("run") > 45)
    run.process.send_signal(signal.SIGINT)
    run.ends(130)
    assert launcher.replay("run").difference is None
    coopswarm("resume", "run")
    assert [agent["rounds"] for agent in summary_of("run")["agents"]] == [200] * 4
    assert launcher.replay("run").difference is None


@pytest.mark.linux
def test_a_resume_undoes_the_crashes_after_its_checkpoint(background):
    run = background(*COOPSWARM, "run", *FLAGS, "--kill=3@10", "--checkpoint-every=1000")
    run.says("rejoins at round")
    run.process.terminate()
    run.ends(130)
    assert summary_of("run")["agents"][2]["rounds_missed"] > 0
    summary = launcher.resume("run").summary
    agent = summary["agents"][2]
    assert (agent["rounds"], agent["rounds_missed"], agent["counts_lost"]) == (200, 0, 0)
    assert [crash["back_to"] for crash in summary["crashes"]] == [0]


def test_an_agent_that_dies_at_each_return_fails_the_run():
    Path("bad.py").write_text(
        "from coopnode import Policy\n"
        "class Bad(Policy):\n"
        "    def index(self, now):\n"
        "        return now.s_hat * (1 // (now.t < 30))\n"
    )
    done = coopswarm("run", *FLAGS, "--rounds=5000", "--policy=bad.py:Bad", status=1)
    assert "at round 30, and has died 4 times without getting further" in done.stderr
    assert "ZeroDivisionError" in summary_of("run")["error"]


@pytest.mark.linux
def test_a_stopped_launcher_loses_nothing(background):
    """Its nodes outlast the timeout, and the one that died meanwhile is heard to its last word."""
    run = background(*COOPSWARM, "run", *FLAGS, "--rounds=400", "--timeout=3s", "--kill=1@150")
    until(lambda: last_round("run") > 5)
    doomed = pids_of("run")["1"]
    run.process.send_signal(signal.SIGSTOP)
    until(lambda: not is_running(doomed))
    run.process.send_signal(signal.SIGCONT)
    run.ends()
    summary = summary_of("run")
    assert [(c["node"], c["round"], c["asked"]) for c in summary["crashes"]] == [("1", 150, True)]
    assert [agent["rounds"] for agent in summary["agents"][1:]] == [400] * 3
    assert launcher.replay("run").difference is None


@pytest.mark.linux
def test_an_agent_that_dies_after_its_last_round_keeps_its_result(background):
    run = background(*COOPSWARM, "run", *FLAGS, "--rounds=100", "--checkpoint-every=1000")
    until(lambda: last_round("run") > 5)
    pids = pids_of("run")
    os.kill(pids["4"], signal.SIGSTOP)
    time.sleep(5)
    os.kill(pids["1"], signal.SIGKILL)
    until(lambda: pids_of("run") != pids)
    time.sleep(1)
    os.kill(pids["4"], signal.SIGCONT)
    run.ends()
    agent = summary_of("run")["agents"][0]
    assert (agent["rounds"], agent["counts_lost"]) == (100, 0)
    assert launcher.replay("run").difference is None


def test_a_record_that_ends_before_a_frame_that_was_used():
    """As when the launcher is killed while one agent lags."""
    shutil.copytree(ROOT / "tests/results/format-1/complete", "run")  # No load changes its timing.
    entries = [entry for entry in schedule() if entry["round"] <= 18]
    entries[-1]["used"] = [[0, 23]]
    Path("run/schedule.jsonl").write_text("".join(json.dumps(entry) + "\n" for entry in entries))
    assert "frame of round 23" in launcher.replay("run").difference
    Path("run/summary.json").unlink()
    replay = launcher.replay("run")
    assert replay.difference is None
    assert 0 < replay.rounds <= 17


def test_frames_that_would_arrive_after_the_end_take_no_memory(background):
    flags = ["--tick=20ms", "--latency=1h", "--trials=1000", "--rounds=10000", "--out=run"]
    background(*COOPSWARM, "run", "path:2", *flags)
    agent, sizes = psutil.Process(pids_of("run")["0"]), []
    for t in (60, 200):
        until(lambda t=t: last_round("run") > t)
        sizes.append(agent.memory_info().rss)
    assert sizes[1] - sizes[0] < 0.25 * 140 * 320_000  # 140 frames of 320 kB


@pytest.mark.linux
@pytest.mark.parametrize("doomed", ["3", "13"])
def test_a_sigkill_that_takes_logs_with_it_leaves_a_run_that_replays(background, doomed):
    """While the launcher is stopped, logs of 20 kB fill their sockets and wait in the agents."""
    run = background(*COOPSWARM, "run", *FLAGS, "--trials=2000", "--arms=2", "--rounds=100000")
    until(lambda: last_round("run") > 5)
    pids = pids_of("run")
    run.process.send_signal(signal.SIGSTOP)
    spent = psutil.Process(pids["4"]).cpu_times
    began, cpu = time.monotonic(), sum(spent()[:2])
    until(lambda: time.monotonic() > began + 2 and sum(spent()[:2]) > cpu + 0.1)
    for name in doomed:
        os.kill(pids[name], signal.SIGKILL)
    run.process.send_signal(signal.SIGCONT)
    until(lambda: run.output.count("rejoins at round") == len(doomed))
    back = max(map(int, re.findall(r"rejoins at round (\d+)", run.output)))
    until(lambda: last_round("run") > back + 10)
    run.process.terminate()
    run.ends(130)
    assert any("kept" in entry for entry in schedule())
    replay = launcher.replay("run")
    assert replay.difference is None
    assert replay.rounds > back
