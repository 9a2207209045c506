"""A run's folder after a power cut, and with links in it."""

import os
import shutil
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

import launcher
from coopnode.core.journal import Log
from launcher.experiment.plan import load_experiment
from launcher.results.folder import write_whole
from launcher.results.recorder import Recorder
from launcher.results.run_events import History
from launcher.results.summary import Ending
from launcher.terminal.progress import ProgressView
from tests.harness import assert_same_bits
from tests.results.stopping import Notes, stop_after

SETTINGS = {"rounds": 60, "trials": 2, "checkpoint_every": 10, "trace": True, "report": False}


@pytest.fixture
def unfinished():
    """`run`, whose last checkpoints are at rounds 30 and 40, and the same run `whole`."""
    stop_after(45, "path:2", **SETTINGS)
    return launcher.simulate("path:2", out="whole", **SETTINGS)


def zero(path, start, end=None):
    data = bytearray(Path(path).read_bytes())
    data[start:end] = bytes(len(data[start:end]))
    Path(path).write_bytes(data)


@pytest.mark.parametrize("killed", [False, True])
@pytest.mark.parametrize("name", ["regret.csv", "group.csv", "checkpoints/rewards"])
def test_zeros_in_a_file_send_resume_back_to_before_them(unfinished, name, killed):
    size = Path("run", name).stat().st_size
    zero(f"run/{name}", size * 5 // 6, size * 7 // 8 if killed else None)
    if killed:
        Path("run/summary.json").unlink()
    run = launcher.resume("run", watcher=(notes := Notes()))
    assert notes.said == [
        f"{Path('run', name)} is damaged before round 40. Going back further.",
        "Resuming after round 30.",
    ]
    assert_same_bits("run", "whole")
    np.testing.assert_array_equal(run.trace["rewards"], unfinished.trace["rewards"])


def test_zeros_are_found_under_a_checkpoint_of_format_1():
    shutil.copytree(Path(__file__).parent / "format-1" / "interrupted", "run")
    zero("run/regret.csv", Path("run/regret.csv").read_bytes().index(b"\n12,"))
    launcher.resume("run", watcher=(notes := Notes()))
    assert notes.said[-1] == "Resuming after round 8."
    assert b"\0" not in Path("run/regret.csv").read_bytes()


def test_a_complete_run_with_zeros_is_not_called_complete(unfinished):
    zero("whole/regret.csv", -100)
    with pytest.raises(launcher.InputError, match=r"regret\.csv is damaged"):
        launcher.resume("whole")


@pytest.mark.linux
def test_each_step_is_on_the_disk_before_the_next_counts_on_it(monkeypatch):
    steps = []

    def spy(module, name, describe):
        real = getattr(module, name)
        monkeypatch.setattr(
            module, name, lambda *a, **k: (steps.append(describe(*a)), real(*a, **k))[1]
        )

    def synced(descriptor):
        name = Path(os.readlink(f"/proc/self/fd/{descriptor}")).name
        return f"sync {name[1:].rsplit('.', 2)[0] if name.endswith('.part') else name}"

    spy(os, "fsync", synced)
    spy(os, "replace", lambda _, new: f"name {Path(new).name}")
    spy(shutil, "rmtree", lambda path: f"remove {path.name}")
    began = time.monotonic()
    launcher.simulate("path:2", out="run", **SETTINGS | {"checkpoint_every": 1})
    seconds = time.monotonic() - began

    first = steps.index("name round-0000000001.ckpt")
    counted_on = ["regret.csv", "group.csv", "arms", "rewards", "round-0000000001.ckpt"]
    assert steps[first - 5 : first] == [f"sync {name}" for name in counted_on]
    assert sum(step.startswith("name round-") for step in steps) == 59
    assert sum(step.startswith("sync round-") for step in steps) <= 1 + seconds
    last = steps[steps.index("name round-0000000059.ckpt") :]
    results = ["regret.csv", "group.csv", "final_regret.npy", "trace.npz", "summary.json"]
    assert {f"sync {name}" for name in results} < set(last[:-3])
    assert last[-3:] == ["name summary.json", "sync run", "remove checkpoints"]


def test_the_last_synced_checkpoint_outlives_newer_ones(monkeypatch):
    monkeypatch.setattr("launcher.results.checkpoints._SYNC_EVERY_S", 1e9)
    stop_after(45, "path:2", **SETTINGS)
    for t in (30, 40):
        zero(f"run/checkpoints/round-{t:010}.ckpt", 0)
    launcher.resume("run", watcher=(notes := Notes()))
    assert notes.said[-1] == "Resuming after round 10."


@pytest.mark.linux
@pytest.mark.parametrize(
    "name", ["regret.csv", "schedule.jsonl", "checkpoints/trace.npz", "logs/oracle.log", "logs"]
)
def test_resume_refuses_a_link_that_it_would_write_through(unfinished, name):
    Path("mine.txt").write_text("mine")
    link = Path("run", name)
    link.parent.mkdir(exist_ok=True)
    link.unlink(missing_ok=True)
    link.symlink_to(Path("mine.txt").absolute())
    with pytest.raises(launcher.InputError, match=f"{name} is a symbolic link"):
        launcher.resume("run")
    assert Path("mine.txt").read_text() == "mine"


@pytest.mark.linux
def test_other_links_are_replaced_and_what_they_led_to_is_kept(unfinished):
    Path("mine.txt").write_text("mine")
    for name in ("final_regret.npy", "trace.npz", ".summary.json.part", ".report.html.part"):
        Path("run", name).unlink(missing_ok=True)
        Path("run", name).symlink_to("../mine.txt")
    os.link("run/regret.csv", "backup.csv")
    backup = Path("backup.csv").read_bytes()
    launcher.resume("run")
    write_whole(Path("run/report.html"), b"page")
    assert_same_bits("run", "whole")
    assert (Path("mine.txt").read_text(), Path("backup.csv").read_bytes()) == ("mine", backup)


def test_in_real_time_a_lagging_agent_costs_no_memory_no_row_and_no_progress(capsys):
    rounds, trials = 1600, 1000
    experiment = load_experiment("path:2", {"tick": "1ms", "rounds": rounds, "trials": trials})

    def recorder_in(name):
        Path(name).mkdir()
        return Recorder(experiment, Path(name), History(name="", mode="run", sha256=""), print)

    def log(k, t):
        return Log(t, np.full((1, trials), (t + k) % 10, np.uint16), None, (), used=((0, t),))

    even, uneven = recorder_in("even"), recorder_in("uneven")
    for t in range(1, rounds + 1):
        for k in (0, 1):
            even.add(k, log(k, t))
    for t in range(1, rounds - 399):
        uneven.add(0, log(0, t))
    tracemalloc.start()
    for t in range(rounds - 399, rounds + 1):
        uneven.add(0, log(0, t))
    grown = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert grown < 400 * 2 * trials / 10  # A tenth of those logs' arrays.
    progress = uneven.progress()
    assert (progress.round, progress.lead, progress.slowest) == (0, rounds, "1")
    ProgressView().update(progress)
    assert capsys.readouterr().err.startswith(f"round {rounds}/{rounds}, agent 1 is 1,600 rounds")
    for t in range(1, rounds + 1):
        uneven.add(1, log(1, t))
    for recorder in (even, uneven):
        recorder.close(Ending("complete"))
    for name in ("regret.csv", "group.csv", "schedule.jsonl"):
        assert Path("uneven", name).read_bytes() == Path("even", name).read_bytes()
    assert len(Path("even/schedule.jsonl").read_text().splitlines()) == 2 * rounds
