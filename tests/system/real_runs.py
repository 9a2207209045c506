"""A short list of real runs that any platform can do: `pytest tests/system/real_runs.py`.

They are for Windows and macOS. On Linux the other tests cover each, so the suite leaves them out.
"""

import csv
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import coopswarm as api
from coopnode import Peer
from tests.harness import (
    COOPSWARM,
    ROOT,
    assert_same_bits,
    coopswarm,
    is_running,
    last_round,
    pids_of,
    summary_of,
    until,
)
from tests.live.client import Client

#: While `stuck` exists, it spins after its fifteenth choice.
WAITS = """
import os, sys, time
from coopnode import Policy

class Waits(Policy):
    def index(self, now):
        self.calls = getattr(self, "calls", 0) + 1
        while self.calls > 15 and os.path.exists("stuck"):
            open("spinning", "w").close()
            time.sleep(100) if sys.platform == "darwin" else sum(range(10**10))
        print("ε and n̂")
        return now.s_hat / now.n_hat
"""
SMALL = ["--trials=2", "--no-report"]
PRESS_CTRL_C = """
import ctypes, sys
kernel = ctypes.windll.kernel32
kernel.FreeConsole()
assert kernel.AttachConsole(int(sys.argv[1]))
kernel.SetConsoleCtrlHandler(None, True)
assert kernel.GenerateConsoleCtrlEvent(0, 0)
"""


def test_the_demo_with_a_kill():
    out = Path("my runs é").absolute()
    flags = ["--trials=20", "--rounds=40", "--checkpoint-every=10", "--trace"]
    done = coopswarm("run", "paper", *flags, "--kill=3@25", f"--out={out}")
    assert "ε_c" in done.stdout
    assert [(c["node"], c["round"]) for c in summary_of(out)["crashes"]] == [("3", 25)]
    assert (out / "regret.png").exists(), done.stderr
    assert not (out / "checkpoints").exists()
    alone = api.simulate("paper", trials=20, rounds=40, report=False)
    assert_same_bits(out, alone.folder)
    assert all(b"\r" not in file.read_bytes() for file in out.glob("*.csv"))


def test_a_launcher_that_is_killed_leaves_no_node_and_resumes(background):
    """The nodes are in one long call, in which no thread of theirs can act. macOS needs one to."""
    Path("own.py").write_text(WAITS, encoding="utf-8")
    Path("stuck").touch()
    policy = f"{Path('own.py').absolute()}:Waits"
    flags = ["--rounds=40", "--checkpoint-every=5", "--timeout=5m", f"--policy={policy}", *SMALL]
    run = background(*COOPSWARM, "run", "path:2", *flags, "--out=run")
    until(lambda: Path("spinning").exists() and last_round("run") >= 15)
    with pytest.raises(api.InputError, match="a live run is using"):
        api.resume("run")
    nodes = pids_of("run").values()
    run.kill()
    until(lambda: not any(map(is_running, nodes)))
    Path("stuck").unlink()
    assert api.resume("run").summary["resumes"] == 1
    assert "ε and n̂" in next(Path("run/logs").glob("agent-0*")).read_text(encoding="utf-8")
    alone = api.simulate("path:2", rounds=40, trials=2, policy=policy, report=False)
    assert_same_bits("run", alone.folder)


def test_a_steered_run_ends_at_ctrl_c_and_replays(background):
    on_windows = sys.platform == "win32"
    own_console = {"creationflags": subprocess.CREATE_NEW_CONSOLE} if on_windows else {}
    flags = ["--live", "--tick=200ms", "--rounds=100000", "--timeout=5m", *SMALL, "--out=run"]
    run = background(*COOPSWARM, "run", "path:2", *flags, **own_console)
    client = Client("run")
    client.state_when(lambda state: state["status"] == "running")
    client.state_after(client.post("links", between=["0", "1"], cut=True) + 2)
    client.post("links", cut=False)
    client.post("kill", node="1")
    state = client.state_when(lambda state: state["events"][-1]["kind"] == "return")
    client.state_after(state["round"] + 2)
    nodes = pids_of("run").values()
    if on_windows:
        subprocess.run([sys.executable, "-c", PRESS_CTRL_C, str(run.process.pid)], check=True)
    else:
        run.process.send_signal(signal.SIGINT)
    assert "Interrupted" in run.ends(130)
    assert not any(map(is_running, nodes))
    summary = summary_of("run")
    assert (summary["status"], len(summary["changes"])) == ("interrupted", 2)
    assert api.replay("run") == api.Replay(last_round("run"), None)


def test_a_sweep_on_two_workers():
    flags = ["--vary=delay=0,1..3", "--vary=loss=0,0.5", "--rounds=30", "--simulate", "--jobs=2"]
    coopswarm("sweep", "path:2", *flags, "--trials=2", "--out=sweep")
    with Path("sweep/sweep.csv").open(encoding="utf-8", newline="") as table:
        rows = list(csv.DictReader(table))
    assert [row["status"] for row in rows] == ["complete"] * 4
    alone = api.simulate("path:2", delay="1..3", loss=0.5, rounds=30, trials=2, report=False)
    assert float(rows[-1]["regret_mean"]) == pytest.approx(alone.summary["regret_mean"])


def test_two_peers_and_a_state_file():
    common = {"arms": ["a", "b"], "agents": 2, "secret": "on any platform"}
    with (
        Peer(**common, bind="127.0.0.1:0") as one,
        Peer(**common, neighbours=[one.address], state="two.json") as two,
    ):
        one.report("a", 3)
        until(lambda: two.estimates()["a"].mean == 3)
        with pytest.raises(OSError, match="in use"):
            Peer(**common, bind="127.0.0.1:0", state="two.json").start()
    with Peer(**common, bind="127.0.0.1:0", state="two.json") as again:
        assert again.estimates()["a"].mean == pytest.approx(3)
    assert [file.name for file in Path().glob("two*")] == ["two.json"]


def test_a_folder_from_linux_opens_and_resumes():
    shutil.copytree(ROOT / "tests/results/format-2/swap", "stored")
    run = api.resume("stored", accept_changes=True)
    assert run.status == "complete"
    api.write_report("stored", "report.html")
    assert b"<html" in Path("report.html").read_bytes()


@pytest.mark.skipif(sys.platform != "win32", reason="only Windows has this limit")
def test_a_swarm_that_is_too_large_for_windows():
    with pytest.raises(api.InputError, match=r"too large for Windows.* the limit is 8,192"):
        api.run("complete:60", trials=1)
    assert not Path("runs").exists()
