"""Folders that a release wrote stay readable. Never make the stored ones anew: add to them."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import launcher
from launcher.report import write_report
from tests.results.stopping import Notes


@pytest.fixture(autouse=True)
def _copies(tmp_path):
    for stored in Path(__file__).parent.glob("format-*"):
        shutil.copytree(stored, tmp_path, dirs_exist_ok=True)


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


def test_a_steered_run_on_a_trace_of_format_2_opens_and_replays():
    run = launcher.open_run("steered")
    assert (run.summary["format"], run.summary["arm_changes"]) == (2, [13, 25])
    assert [change["set"] for change in run.summary["changes"]] == [{"delay": 2}]
    assert launcher.replay("steered") == launcher.Replay(30, None)
    write_report([run], "steered.html")
    assert "coop-gittins" in Path("steered.html").read_text()


@pytest.mark.parametrize("folder", ["swap", "flood", "trust"])
def test_a_checkpoint_of_format_2_or_3_resumes(folder):
    watcher = Notes()
    # The folder records the numpy that wrote it, which need not be this one.
    run = launcher.resume(folder, watcher=watcher, accept_changes=True)
    assert "Resuming after round 16." in watcher.said
    anew = launcher.simulate(f"{folder}/experiment.toml")
    assert run.summary["links"] == anew.summary["links"]
    for name in ("arms", "rewards", "n_hat", "s_hat"):
        np.testing.assert_allclose(run.trace[name], anew.trace[name], rtol=1e-12)


def test_a_run_of_format_3_that_was_broken_by_hand_opens_and_replays():
    run = launcher.open_run("broken-by-hand")
    agents = [(agent["group"], agent["broken"]) for agent in run.summary["agents"]]
    assert (run.summary["format"], agents) == (3, [(0, False), (0, True), (1, False)])
    assert launcher.replay(run) == launcher.Replay(30, None)
    write_report([run], "broken.html")
    assert "Who believes whom" in Path("broken.html").read_text(encoding="utf-8")
