"""Odd machines, streams and folders end in a result or in words, and never in a traceback."""

import gzip
import os
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import launcher
from coopnode.system.children import Child
from tests.harness import COOPSWARM, ROOT, coopswarm, summary_of
from tests.results.stopping import Notes

pytestmark = pytest.mark.linux
SMALL = {"rounds": 15, "trials": 2, "report": False}
FLAGS = "path:2 --rounds=15 --trials=2 --no-report --out=run"
WRITES = """
import atexit, gzip, os, random
import numpy as np
from coopnode import Policy

class Writes(Policy):
    def index(self, now):
        if not hasattr(self, "plain"):
            self.itself, self.plain = self, open(f"{os.getpid()}-{id(self)}.txt", "w")
            print(np.random.rand(), random.random(), file=self.plain)
            if self.zips:
                self.packed = gzip.open(f"{os.getpid()}.gz", "wt")
                self.packed.write("whole")
                atexit.register(lambda: open(f"{os.getpid()}.bye", "w").close())
        return now.s_hat

    def __init__(self, setting, zips=False):
        super().__init__(setting)
        self.zips = zips
"""


def shell(command, before=""):
    line = f"{before}\nexec {shlex.join(COOPSWARM)} {command}"
    done = subprocess.run(["bash", "-c", line], capture_output=True, text=True, check=False)
    assert "Traceback" not in done.stderr
    return done


def test_agents_draw_apart_and_their_open_files_end_whole(monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path, Path("somewhere")])
    Path("writes.py").write_text(WRITES)
    launcher.run("ring:3", policy="writes.py:Writes", policy_options={"zips": True}, **SMALL)
    draws = [number for file in Path().glob("*.txt") for number in file.read_text().split()]
    assert len(set(draws)) == 6
    assert [gzip.decompress(file.read_bytes()) for file in Path().glob("*.gz")] == [b"whole"] * 3
    assert len(list(Path().glob("*.bye"))) == 3


def test_a_full_output_is_an_error_in_words_and_costs_no_result():
    Path("writes.py").write_text(WRITES)
    done = shell(f"simulate {FLAGS} --policy=writes.py:Writes --json >/dev/full")
    assert "cannot write to standard output: No space left" in done.stderr
    assert (done.returncode, summary_of("run")["status"]) == (1, "complete")
    assert [len(file.read_text().split()) for file in Path().glob("*.txt")] == [2, 2]


def test_closed_streams():
    assert shell(f"run {FLAGS} <&- >&- 2>&-").returncode == 0
    assert launcher.replay("run") == launcher.Replay(15, None)


def test_a_users_launcher_py_hides_nothing(monkeypatch):
    Path("launcher.py").write_text("raise SystemExit('the wrong one')")
    path = os.pathsep.join([os.getcwd(), str(ROOT)])
    done = subprocess.run(
        [sys.executable, "-m", "coopswarm", "--version"],
        env=os.environ | {"PYTHONPATH": path},
        capture_output=True,
        text=True,
        check=False,
    )
    assert "version" in done.stdout, done.stderr
    monkeypatch.setattr(sys, "path", ["", *sys.path])
    assert Child("launcher.errors").end(60) == 0


def test_a_policy_in_a_folder_whose_name_is_not_utf_8():
    (folder := Path(os.fsdecode(b"caf\xe9"))).mkdir()
    (folder / "writes.py").write_text(WRITES)
    with pytest.raises(launcher.InputError, match=r"--policy: .* not UTF-8"):
        launcher.run("path:2", policy=f"{folder}/writes.py:Writes")
    assert not Path("runs").exists()
    (graph := folder / os.fsdecode(b"\xe9.edges")).write_text("a b\n")
    assert launcher.simulate(graph, out=folder / "run", **SMALL).status == "complete"


@pytest.mark.parametrize("error", [ValueError("no such backend"), MemoryError()])
def test_no_failure_of_plotting_costs_a_run(monkeypatch, error):
    def fail(_):
        raise error

    monkeypatch.setattr("launcher.report.write_run_report", fail, raising=False)
    run = launcher.simulate("path:2", rounds=15, trials=2, watcher=(notes := Notes()))
    assert run.status == "complete"
    assert notes.said[-1].startswith("No report was made")


@pytest.mark.parametrize("limit", ["-v", "-d"])
def test_a_run_beyond_a_ulimit_is_refused(limit):
    done = shell("simulate paper --trials=300000", f"ulimit {limit} 700000")
    assert done.returncode == 2
    assert f"`ulimit {limit}` leaves" in done.stderr


@pytest.mark.parametrize("limit", ["-d 120000", "-d 190000", "-v 330000", "-v 420000"])
def test_under_a_tight_ulimit_a_run_is_refused_or_whole(limit):
    done = shell("run path:2 --rounds=15 --trials=2 --out=run", f"ulimit {limit}")
    if done.returncode == 2:
        assert f"`ulimit {limit[:2]}` leaves" in done.stderr
        assert not Path("run").exists()
    else:
        assert (done.returncode, summary_of("run")["status"]) == (0, "complete"), done.stderr
        assert Path("run/report.html").exists() or "No report was made" in done.stderr


def test_looking_at_a_folder_runs_none_of_its_code():
    code = (ROOT / "examples" / "greedy.py").read_text()
    Path("own.py").write_text(code)
    launcher.simulate("path:2", policy="own.py:EpsilonGreedy", out="run", **SMALL)
    Path("own.py").write_text("open('ran', 'w').close()\n" + code)
    toml = Path("run/experiment.toml")
    named = toml.read_text().replace('consensus = "swap"', 'consensus = "../own.py:Rule"')
    toml.write_text(named.replace("[bandit]", '[bandit]\nsource = "../own.py:Source"'))
    assert len(launcher.open_run("run")._config.own_classes) == 3
    coopswarm("report", "run")
    Path("run/summary.json").rename("summary.json")
    run = launcher.open_run("run")
    assert (run.curves().mean.shape, len(run.graph)) == ((2, 15), 2)
    assert not Path("ran").exists()
    toml.write_text(named)
    with pytest.raises(launcher.InputError):
        launcher.inspect(toml)
    assert Path("ran").exists()
