from pathlib import Path

import pytest

import launcher
from launcher.results.folder import GrowingFile
from tests.harness import assert_same_bits

SETTINGS = {"rounds": 100, "trials": 2, "checkpoint_every": 10, "report": False}


@pytest.mark.parametrize("drive", [launcher.run, launcher.simulate])
def test_one_failed_write_leaves_no_hole_for_resume(drive, monkeypatch):
    append, failed = GrowingFile.append, []

    def fail_once(file, data):
        if b"\n35," in data and not failed:
            failed.append(file)
            raise launcher.RunError("the disk was full for a moment")
        append(file, data)

    monkeypatch.setattr(GrowingFile, "append", fail_once)
    with pytest.raises(launcher.RunError, match="for a moment"):
        drive("paper", out="run", **SETTINGS)
    assert_same_bits(launcher.resume("run").folder, launcher.simulate("paper", **SETTINGS).folder)


def test_an_edited_experiment_is_not_resumed():
    class Impatient(launcher.Watcher):
        def update(self, progress):
            raise launcher.RunError("enough")

    with pytest.raises(launcher.RunError):
        launcher.simulate("paper", out="run", watcher=Impatient(), **SETTINGS)
    file = Path("run/experiment.toml")
    file.write_text(file.read_text().replace("seed = 0", "seed = 1"))
    with pytest.raises(launcher.InputError, match="has changed since the run began"):
        launcher.resume("run")
