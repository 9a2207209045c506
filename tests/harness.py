"""Real `coopswarm` and `coopnode` processes, for tests."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import psutil

ROOT = Path(__file__).parents[1]
IS_ROOT = sys.platform == "linux" and os.geteuid() == 0
COOPSWARM = [sys.executable, "-m", "launcher"]
COOPNODE = [sys.executable, "-m", "coopnode"]


def coopswarm(*arguments, status=0, **options):
    done = subprocess.run(
        [*COOPSWARM, *map(str, arguments)],
        capture_output=True,
        encoding="utf-8",
        check=False,
        **options,
    )
    assert done.returncode == status, done.stderr
    return done


def until(condition, timeout_s=60):
    """The condition's first true value."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.01)
    return value


def is_running(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def summary_of(folder):
    return json.loads(Path(folder, "summary.json").read_bytes())


def pids_of(folder):
    """By name, the oracle's too."""
    path = Path(folder, "processes.json")
    until(path.exists)
    pids = json.loads(path.read_text())
    return {"oracle": pids["oracle"], **pids["agents"]}


def last_round(folder):
    path = Path(folder, "regret.csv")
    lines = path.read_text(encoding="utf-8").split("\n")[1:-1] if path.exists() else []
    return int(lines[-1].partition(",")[0]) if lines else 0


def assert_same_bits(folder, reference):
    """Every row of the logs, each agent's final state, and each link's counts."""
    for name in ("regret.csv", "group.csv", "final_regret.npy"):
        assert Path(folder, name).read_bytes() == Path(reference, name).read_bytes(), name
    ours, theirs = summary_of(folder), summary_of(reference)
    assert ours["status"] == "complete"
    for key in ("agents", "links", "arms", "regret_mean", "regret_stderr", "count_share"):
        assert ours[key] == theirs[key], key


class Background:
    """A process whose output goes to a file."""

    def __init__(self, command, log, **options):
        self.log = log
        with log.open("wb") as out:
            self.process = subprocess.Popen(
                list(map(str, command)), stdout=out, stderr=out, **options
            )

    @property
    def output(self):
        return self.log.read_text(encoding="utf-8", errors="replace")

    def says(self, text):
        until(lambda: text in self.output or self.process.poll() is not None)
        assert text in self.output

    def ends(self, status=0, timeout_s=120):
        assert self.process.wait(timeout_s) == status, self.output
        return self.output

    def kill(self):
        self.process.kill()
        self.process.wait()
