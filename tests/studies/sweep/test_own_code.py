"""Sweeps of a user's classes: their options, and edits between two attempts."""

import sys
import textwrap
from pathlib import Path

import pytest

from launcher import InputError, simulate, sweep
from tests.studies.sweep.test_running import FLAGS, SMALL, rows_of
from tests.studies.sweep.test_shares import here

CLASSES = """
import numpy as np
from coopnode import Consensus, Policy, RewardSource

class Steps(RewardSource):
    sigma = 1.0

    def __init__(self, gap):
        self.means = gap * np.arange(3.0)

    def sample(self, arms, rng):
        return self.means[arms]

class Fixed(Policy):
    sweeps = False

    def __init__(self, setting, arm):
        super().__init__(setting)
        self.arm = arm

    def index(self, now):
        return np.tile(np.arange(3) == self.arm, (self.setting.trials, 1)) * 1.0

class Chatter(Consensus):
    def __init__(self, setting, place, words):
        super().__init__(setting, place)
        self.words = np.zeros((setting.trials, words), np.uint8)

    def learn(self, t, arms, rewards):
        pass

    def send(self, t, link):
        return {"words": self.words}

    def receive(self, t, link, message, arrived):
        pass

    def estimates(self, t):
        return np.ones((2, self.setting.trials, 3))
"""

CELL = """
from coopnode import Policy

BONUS = {bonus}

class Mine(Policy):
    def index(self, now):
        if now.t == {fails_at}:
            raise ValueError("not yet fixed")
        return now.s_hat / now.n_hat + BONUS / now.n_hat
"""


@pytest.mark.parametrize(
    ("varied", "values", "regrets", "sent"),
    [
        ("policy", "arm=0,1", [120, 60], [150, 150]),
        ("source", "gap=1,0.5", [60, 30], [150, 150]),
        ("consensus", "words=1,7", [120, 120], [30, 210]),
    ],
)
def test_options_are_set_by_flag_and_swept(varied, values, regrets, sent):
    Path("own.py").write_text(CLASSES)
    flags = [
        "--policy",
        "own.py:Fixed",
        "--source",
        "own.py:Steps",
        "--consensus",
        "own.py:Chatter",
    ]
    for role, option in {"policy": "arm=0", "source": "gap=2", "consensus": "words=5"}.items():
        flags += [f"--{role}-option", option] * (role != varied)
    flags += ["--vary", f"{varied}_options.{values}", "--simulate", "--jobs", "1", "--no-report"]
    here("sweep", "path:2", *FLAGS, *flags, "--out", "out")
    assert [float(row["regret_mean"]) for row in rows_of("out")] == regrets
    assert [float(row["bytes_sent"]) for row in rows_of("out")] == sent


@pytest.fixture
def cell(monkeypatch):
    """Defines a class anew, as running a notebook's cell again does."""
    for name in ("Policy", "BONUS", "Mine"):
        monkeypatch.setattr(f"__main__.{name}", None, raising=False)

    def define(bonus=10, fails_at=0):
        exec(CELL.format(bonus=bonus, fails_at=fails_at), vars(sys.modules["__main__"]))
        return sys.modules["__main__"].Mine

    return define


def test_no_point_is_reused_after_a_notebooks_class_has_changed(cell):
    def again(policy):
        return sweep("path:2", {"seed": [1]}, policy=policy, simulate=True, out="out", **SMALL)

    first = again(cell())
    assert again(cell()).rows() == first.rows()
    for edit in ({"bonus": 11}, {"fails_at": 99}):
        with pytest.raises(InputError, match=r"since seed=1 was run.*code of the policy"):
            again(cell(**edit))


def test_a_failed_point_is_played_anew_with_the_fixed_class(cell):
    settings = {"simulate": True, "out": "out", "checkpoint_every": 5, **SMALL}
    assert sweep("path:2", {"seed": [1]}, policy=cell(500, 22), **settings).status == "failed"
    [point] = sweep("path:2", {"seed": [1]}, policy=cell(), **settings).points
    assert (
        point.run.final_regret == simulate("path:2", policy=cell(), seed=1, **SMALL).final_regret
    ).all()


def test_an_edit_during_a_sweep_fails_the_later_points():
    edit = "\nwith open(__file__, 'a') as file:\n    file.write('#')"
    code = CELL.format(bonus=1, fails_at=0) + textwrap.indent(
        "\ndef observe(self, arms, rewards):" + textwrap.indent(edit, "    "), "    "
    )
    Path("own.py").write_text(code + "\n")
    result = sweep("path:2", {"seed": [1, 2]}, policy="own.py:Mine", simulate=True, jobs=1, **SMALL)
    assert [point.status for point in result.points] == ["complete", "failed"]
    assert "since the sweep began, the code of the policy" in result.points[1].error


def test_a_point_without_a_record_goes_by_the_list_of_runs():
    Path("own.py").write_text(CELL.format(bonus=1, fails_at=0))
    settings = {"policy": "own.py:Mine", "simulate": True, "out": "out", **SMALL}
    [point] = sweep("path:2", {"seed": [1]}, **settings).points
    (point.folder / "dependencies.json").unlink()
    Path("own.py").write_text(CELL.format(bonus=2, fails_at=0))
    with pytest.raises(InputError, match="has changed for seed=1"):
        sweep("path:2", {"seed": [1]}, **settings)
