"""Runs that end badly keep what they played, and say so truthfully."""

import os
import select
import signal
import subprocess
from pathlib import Path

import pytest

import launcher
from tests.harness import COOPSWARM, coopswarm, last_round, summary_of, until

SMALL = ["--trials=2", "--no-report", "--out=run"]
POLICIES = """
import sys
from coopnode import Policy

class OneFails(Policy):
    def index(self, now):
        if now.t == 30 and self.setting.prior is not None:
            raise ValueError("boom")
        return now.s_hat

class Quits(Policy):
    def index(self, now):
        sys.exit(0)
"""
ONE_FAILS = """
graph.generator = "path:4"
policy.name = "own.py:OneFails"
policy.agents.0 = { prior_mean = 1, prior_variance = 1 }
"""


@pytest.fixture
def failed():
    Path("own.py").write_text(POLICIES)
    Path("one.toml").write_text(ONE_FAILS)
    coopswarm("run", "one.toml", *SMALL, "--trace", "--max-restarts=0", status=1)


def test_a_run_whose_policy_raised_replays_up_to_there(failed):
    assert launcher.replay("run") == launcher.Replay(29, None)
    Path("own.py").write_text(POLICIES.replace("== 30", "== 20"))
    with pytest.raises(launcher.RunError, match="boom"):
        launcher.replay("run")


def test_a_resume_that_nobody_joins_changes_no_file(failed):
    def contents():
        return {path: path.read_bytes() for path in Path("run").rglob("*") if path.is_file()}

    before = contents()
    done = coopswarm("resume", "run", "--bind=127.0.0.1:0", "--wait=1s", status=1)
    assert "did not join" in done.stderr
    assert contents() == before


@pytest.mark.parametrize("command", ["run", "simulate"])
def test_a_policy_that_exits_fails_the_run(command):
    Path("own.py").write_text(POLICIES)
    coopswarm(command, "path:2", *SMALL, "--policy=own.py:Quits", status=1)
    assert "sys.exit(0)" in summary_of("run")["error"]


@pytest.mark.linux
def test_a_closed_terminal_interrupts_the_run_and_keeps_its_results():
    ours, theirs = os.openpty()
    command = [*COOPSWARM, "run", "path:2", *SMALL, "--rounds=9000", "--latency=5ms"]
    env = {key: value for key, value in os.environ.items() if not key.startswith("TTY_")}

    def playing():
        while select.select([ours], [], [], 0)[0]:
            os.read(ours, 2**16)
        return last_round("run") > 50

    with subprocess.Popen(
        command,
        stdout=theirs,
        stderr=theirs,
        env=env | {"TERM": "xterm"},
        preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL),
    ) as run:
        os.close(theirs)
        until(playing)
        os.close(ours)
        run.send_signal(signal.SIGHUP)
    assert summary_of("run")["status"] == "interrupted"
    assert run.returncode == 130


def test_a_closed_pipe_for_the_progress_does_not_end_the_run():
    command = [*COOPSWARM, "run", "path:2", *SMALL]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as run:
        run.stderr.close()
        assert b"Results: run" in run.stdout.read()
    assert (run.returncode, summary_of("run")["status"]) == (0, "complete")


def test_an_address_file_that_cannot_be_written_is_bad_input():
    done = coopswarm("serve", "path:2", "--bind=127.0.0.1:0", "--address-file=no/x", status=2)
    assert "--address-file: cannot write no/x" in done.stderr
    assert not Path("runs").exists()
