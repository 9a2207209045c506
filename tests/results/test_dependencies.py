"""`resume` never mixes two experiments."""

import sys
import types
from pathlib import Path

import pytest

import launcher
from launcher import running
from tests.harness import assert_same_bits
from tests.results.stopping import Notes, stop_after

SMALL = {"rounds": 30, "trials": 2, "checkpoint_every": 10, "report": False}
FILES = {
    "own_policy.py": """
import json, numpy
from coopnode import Policy
from own_kit import bonus

class Mine(Policy):
    def index(self, now):
        import own_late
        return now.s_hat / now.n_hat + bonus.SIZE
""",
    "own_kit/__init__.py": "",
    "own_kit/bonus.py": "from .deep import SIZE\n",
    "own_kit/deep.py": "SIZE = 1\n",
    "own_kit/unused.py": "",
    "own_late.py": "",
    "own_rule.py": "from coopnode.core.consensus import RULES\nclass Rule(RULES['swap']): pass\n",
    "own_source.py": """
from coopnode import RewardSource

class Source(RewardSource):
    means, sigma = [0, 1], 1
    def sample(self, arms, rng):
        return rng.normal(arms)
""",
}
OWN = {"consensus": "own_rule.py:Rule", "source": "own_source:Source"}
CELL = """
import functools
import numpy as np
from coopnode import Policy

SCALE, WEIGHTS, TABLE, CALLS, UNUSED = 2.0, np.ones(10), {"a": {"x", "y", 1}}, [], 0

@functools.cache
def bonus(t, power=0.5):
    return SCALE * t**power

class Base(Policy):
    floor = 0

class Mine(Base):
    def index(self, now):
        CALLS.append(now.t)
        return now.s_hat / now.n_hat + bonus(now.t) * WEIGHTS * len(TABLE) + self.floor + 7
"""


@pytest.fixture
def files(monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path])
    for name, text in FILES.items():
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(text)
    yield
    for name in [name for name in sys.modules if name.startswith("own_")]:
        del sys.modules[name]


@pytest.mark.parametrize("policy", ["own_policy.py:Mine", "own_policy:Mine"])
def test_an_edit_to_any_file_that_a_class_imports_is_refused(files, policy):
    stop_after(15, "path:2", policy=policy, **OWN, **SMALL)
    roles = dict.fromkeys(FILES, "policy")
    roles |= {"own_rule.py": "consensus rule", "own_source.py": "reward source"}
    del roles["own_kit/unused.py"]
    for name, role in roles.items():
        Path(name).write_text(FILES[name] + "EDITED = True\n")
        with pytest.raises(launcher.InputError, match=rf"the {role} has changed \({name}\)"):
            launcher.resume("run")
        Path(name).write_text(FILES[name])
    Path("own_kit/unused.py").write_text("EDITED = True\n")
    launcher.resume("run")
    assert_same_bits("run", launcher.simulate("path:2", policy=policy, **OWN, **SMALL).folder)


@pytest.fixture
def notebook(monkeypatch):
    """Runs a cell in a new kernel, and returns its class."""

    def execute(cell):
        monkeypatch.setitem(sys.modules, "__main__", kernel := types.ModuleType("__main__"))
        exec(cell, vars(kernel))
        return kernel.Mine

    return execute


def test_a_notebooks_class_is_known_by_its_code_and_the_values_that_it_names(notebook):
    stop_after(15, "path:2", policy=notebook(CELL), **SMALL)
    edits = {
        "Mine.index": ("+ 7", "+ 8"),
        "Base.floor": ("floor = 0", "floor = 1"),
        "bonus": ("power=0.5", "power=0.6"),
        "SCALE": ("2.0", "3.0"),
        "WEIGHTS": ("np.ones", "np.zeros"),
        "TABLE": ('"y"', '"z"'),
    }
    for name, edit in edits.items():
        notebook(CELL.replace(*edit))
        with pytest.raises(launcher.InputError, match=rf"has changed \({name}\)"):
            launcher.resume("run")
    notebook("# Moved down.\n\n" + CELL.replace("[], 0", "[1, 2], 5"))
    assert launcher.resume("run").status == "complete"


def test_another_numpy_is_refused_unless_accepted_and_then_noted(monkeypatch):
    with monkeypatch.context() as earlier:
        earlier.setattr("numpy.__version__", "2.0.0.old")
        stop_after(15, "path:2", **SMALL)
    with pytest.raises(launcher.InputError, match=r"numpy was 2\.0\.0\.old and is"):
        launcher.resume("run")
    [note] = running.resume("run", Notes(), accept_changes=True).summary["notes"]
    assert "resumed although numpy was 2.0.0.old" in note


def test_a_folder_without_the_record_resumes(files):
    stop_after(15, "path:2", policy="own_policy.py:Mine", **SMALL)
    Path("run/dependencies.json").unlink()
    assert launcher.resume("run").status == "complete"
