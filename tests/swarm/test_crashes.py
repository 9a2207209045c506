"""Processes die, stall and are interrupted, in lock-step."""

import os
import signal
import socket
import subprocess
from pathlib import Path

import numpy as np
import psutil
import pytest

import launcher
from tests.harness import (
    COOPSWARM,
    IS_ROOT,
    assert_same_bits,
    coopswarm,
    is_running,
    last_round,
    pids_of,
    summary_of,
    until,
)

# The latency keeps a run going for two seconds at least, however fast the machine.
FLAGS = ["paper", "--trials=3", "--rounds=400", "--loss=0.2", "--burst=2", "--delay=0..3"]
FLAGS += ["--checkpoint-every=50", "--latency=5ms", "--no-report", "--trace"]


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("undisturbed")
    coopswarm("simulate", *FLAGS, "--out", folder)
    return folder


@pytest.fixture
def under_way(background):
    """Starts a run in ./run, and waits until it has two checkpoints."""

    def start(*flags):
        run = background(*COOPSWARM, "run", *FLAGS, "--out=run", *flags)
        until(lambda: last_round("run") > 110)
        return run, pids_of("run")

    return start


def assert_undisturbed(undisturbed):
    assert_same_bits("run", undisturbed)
    for name, array in launcher.open_run("run").trace.items():
        np.testing.assert_array_equal(array, launcher.open_run(undisturbed).trace[name])
    assert not any(map(is_running, pids_of("run").values()))


@pytest.mark.linux
def test_asked_kills_go_back_to_the_last_checkpoint(undisturbed):
    kills = ["1@1", "2@130", "oracle@275", "4@400"]
    coopswarm("run", *FLAGS, "--out=run", *(f"--kill={kill}" for kill in kills))
    assert_undisturbed(undisturbed)
    summary = summary_of("run")
    assert summary["restarts"] == 4
    assert [f"{c['node']}@{c['round']}" for c in summary["crashes"]] == kills
    assert [crash["back_to"] for crash in summary["crashes"]] == [0, 100, 250, 350]
    assert all("SIGKILL" in crash["cause"] for crash in summary["crashes"])


@pytest.mark.linux
def test_two_neighbours_and_the_oracle_killed_from_outside(under_way, undisturbed):
    run, pids = under_way()
    for name in ("1", "3", "oracle"):
        os.kill(pids[name], signal.SIGKILL)
    run.ends()
    assert_undisturbed(undisturbed)
    changed = {name for name, pid in pids_of("run").items() if pid != pids[name]}
    assert changed == {"1", "3", "oracle"}


@pytest.mark.linux
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_keeps_its_results_and_resumes(under_way, undisturbed, number):
    run, pids = under_way()
    run.process.send_signal(number)
    assert "coopswarm resume run" in run.ends(130)
    assert not any(map(is_running, pids.values()))
    summary = summary_of("run")
    assert summary["status"] == "interrupted"
    assert all(110 < agent["rounds"] < 400 for agent in summary["agents"])
    assert launcher.replay("run").difference is None
    coopswarm("resume", "run")
    assert_undisturbed(undisturbed)


@pytest.mark.linux
def test_a_killed_launcher_leaves_nobody_and_a_damaged_checkpoint_falls_back(
    under_way, undisturbed
):
    run, pids = under_way()
    os.kill(pids["2"], signal.SIGSTOP)  # So that the run stays live, and one node resists.
    assert "live run" in coopswarm("resume", "run", status=2).stderr
    family = [child.pid for child in psutil.Process(run.process.pid).children(recursive=True)]
    assert set(pids.values()) < set(family)
    run.kill()
    until(lambda: not any(map(is_running, family)), 10)
    assert launcher.open_run("run").status == "interrupted"
    older, newest = sorted(Path("run/checkpoints").glob("*.ckpt"))[-2:]
    damaged = bytearray(newest.read_bytes())
    damaged[len(damaged) // 2] ^= 1
    newest.write_bytes(damaged)
    said = coopswarm("resume", "run").stderr
    assert f"{newest.name} is damaged" in said
    assert f"after round {int(older.stem[-10:])}." in said
    assert_undisturbed(undisturbed)
    assert "already complete" in coopswarm("resume", "run").stderr


@pytest.mark.linux
@pytest.mark.parametrize("mode", ["run", "simulate"])
def test_a_full_disk_fails_the_run_in_words_and_it_resumes(undisturbed, mode):
    resource = pytest.importorskip("resource")

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))

    said = coopswarm(mode, *FLAGS, "--out=run", status=1, preexec_fn=limit).stderr
    assert "cannot write" in said
    assert "Traceback" not in said
    assert launcher.replay("run").difference is None
    assert "Resuming after round 0" not in coopswarm("resume", "run").stderr
    assert_same_bits("run", undisturbed)


@pytest.mark.linux
@pytest.mark.parametrize(("name", "called"), [("3", "agent 3"), ("oracle", "the oracle")])
def test_a_stalled_node_is_named(under_way, name, called):
    run, pids = under_way("--timeout=3s")
    os.kill(pids[name], signal.SIGSTOP)
    assert f"Error: {called} stalled" in run.ends(1, timeout_s=25)
    assert summary_of("run")["status"] == "failed"
    assert len(list(Path("run/logs").iterdir())) == 5
    assert not any(map(is_running, pids.values()))


@pytest.mark.linux
@pytest.mark.skipif(not IS_ROOT, reason="takes sockets from other processes")
def test_dropped_connections_cost_a_resend(under_way, undisturbed):
    run, pids = under_way("--tcp")
    dropped = 0
    for name in ["3", "oracle", "1", "3"]:
        dropped += drop_connections(pids[name])
        reached = last_round("run")
        until(lambda: last_round("run") > reached or run.process.poll() is not None)  # noqa: B023
    run.ends()
    assert dropped >= 10
    assert summary_of("run")["restarts"] == 0
    assert_undisturbed(undisturbed)


def drop_connections(pid):
    """Shuts down each TCP connection of one of our nodes, through a copy of its descriptor."""
    import ctypes

    syscall, dropped = ctypes.CDLL(None).syscall, 0
    pidfd_open, pidfd_getfd = 434, 438  # By number, since some builds lack os.pidfd_open.
    if not is_running(pid):
        return 0
    process = syscall(pidfd_open, pid, 0)
    assert process >= 0
    for connection in psutil.Process(pid).net_connections("tcp"):
        copy = syscall(pidfd_getfd, process, connection.fd, 0)
        if copy >= 0:
            with socket.socket(fileno=copy) as theirs:
                if connection.status == psutil.CONN_ESTABLISHED:
                    theirs.shutdown(socket.SHUT_RDWR)
                    dropped += 1
    os.close(process)
    return dropped


def test_two_runs_at_once_do_not_meet(background):
    runs = [background(*COOPSWARM, "run", *FLAGS, "--rounds=150", f"--seed={n}") for n in (1, 2)]
    for run in runs:
        run.ends()
    for folder in list(Path("runs").iterdir()):
        assert launcher.replay(folder).difference is None
    assert len({summary_of(folder)["regret_mean"] for folder in Path("runs").iterdir()}) == 2


@pytest.mark.linux
def test_too_few_descriptors_are_refused_with_the_number_needed():
    command = ["bash", "-c", 'ulimit -n 64; exec "$@"', "-", *COOPSWARM, "run", "ring:100"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (done.returncode, "ulimit -n 140" in done.stderr) == (2, True)
    assert not Path("runs").exists()
