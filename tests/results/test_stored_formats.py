"""Folders that a release wrote stay readable. Never make the stored ones anew: add to them."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import launcher
from launcher.report import write_report

STORED = Path(__file__).parent / "format-1"


@pytest.fixture(autouse=True)
def _copies(tmp_path):
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)


def regret_from_the_trace(run):
    return (95 - np.array([40, 50, 95])[run.trace["arms"]]).sum(axis=1)


def test_a_real_time_run_opens_whole():
    run = launcher.open_run("complete")
    assert (run.status, run.agents, run.settings.network.tick) == ("complete", ["0", "1"], "20ms")
    np.testing.assert_array_equal(run.final_regret, regret_from_the_trace(run))
    np.testing.assert_array_equal(run.curves().mean[:, 23], run.final_regret.mean(axis=1))
    write_report([run, launcher.open_run("interrupted")], "both.html")
    assert "was interrupted after" in Path("both.html").read_text()


def test_its_schedule_replays():
    assert launcher.replay("complete") == launcher.Replay(24, None)


def test_a_checkpoint_resumes():
    notes = []
    watcher = launcher.Watcher()
    watcher.note = notes.append
    run = launcher.resume("interrupted", watcher=watcher)
    assert notes == ["Resuming after round 16."]
    assert (run.status, run.summary["restarts"]) == ("complete", 1)
    anew = launcher.simulate("interrupted/experiment.toml").trace
    for name in ("arms", "rewards", "n_hat", "s_hat"):
        np.testing.assert_allclose(run.trace[name], anew[name], rtol=1e-12)
