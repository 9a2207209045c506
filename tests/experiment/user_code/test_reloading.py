"""A process that outlives an edit runs what is on disk, or refuses."""

import importlib
import os
import py_compile
import sys
import types
from pathlib import Path

import pytest

import coopswarm

#: Arm k costs 3 - k in each of ten rounds.
SMALL = {"means": [0, 1, 2, 3], "sigma": 1, "rounds": 10, "trials": 2, "report": False}
POLICY = """
import numpy as np
from coopnode import Policy
{top}

class Mine(Policy):
    sweeps = False

    def index(self, now):
        {inside}
        return np.tile(np.arange(4) == {arm}, (self.setting.trials, 1)) * 1.0
"""


def policy(top="", arm="ARM", inside=""):
    return POLICY.format(top=top, arm=arm, inside=inside)


def write(name, text):
    """With one time of modification, as when two edits fall into the same second."""
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(text)
    if sys.platform != "win32":  # There, no other time tells of the edit.
        os.utime(name, (1e9, 1e9))


def arm_of(policy, start=coopswarm.simulate):
    return 3 - start("path:2", policy=policy, **SMALL).summary["regret_mean"] / 10


@pytest.fixture(autouse=True)
def _own_imports(monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path])
    yield
    for name in [name for name in sys.modules if name.startswith("own_")]:
        del sys.modules[name]


@pytest.fixture
def cell(monkeypatch):
    monkeypatch.syspath_prepend(Path.cwd())
    monkeypatch.setitem(sys.modules, "__main__", kernel := types.ModuleType("__main__"))
    return lambda text: exec(text, vars(kernel)) or kernel


@pytest.mark.parametrize("name", ["own_policy.py:Mine", "own_policy:Mine"])
@pytest.mark.parametrize(
    "text",
    [
        policy("from own_helper import ARM"),
        policy(inside="from own_helper import ARM"),
        policy("from own_kit import ARM"),
        policy("from own_kit import part", "part.ARM"),
        policy("import importlib\nhelper = importlib.import_module('own_helper')", "helper.ARM"),
        policy("import importlib\nARM = importlib.import_module('own_helper').ARM"),
    ],
    ids=["direct", "late", "package", "submodule", "by-name", "by-name-and-dropped"],
)
def test_an_edited_helper_is_run(name, text):
    write("own_policy.py", text)
    write("own_kit/__init__.py", "from .part import ARM\n")
    write("own_kit/part.py", "from own_helper import ARM\n")
    for arm in (1, 2, 1):
        write("own_helper.py", f"ARM = {arm}\n")
        assert arm_of(name) == arm


def test_nodes_take_no_old_bytecode():
    write("own_policy.py", policy("from own_helper import ARM"))
    write("own_helper.py", "ARM = 1\n")
    py_compile.compile("own_helper.py")
    write("own_helper.py", "ARM = 2\n")
    assert arm_of("own_policy.py:Mine", coopswarm.run) == 2


def test_an_imported_class_follows_its_file_from_the_first_run_on(cell):
    write("own_policy.py", policy(arm=1))
    kernel = cell("import own_policy\nfrom own_policy import Mine")
    for arm in (2, 0):
        write("own_policy.py", policy(arm=arm))
        assert arm_of(kernel.Mine) == arm
    assert importlib.reload(kernel.own_policy) is sys.modules["own_policy"]


def test_files_that_have_not_changed_are_run_once(capsys):
    write("own_helper.py", "print('loaded')\nARM = 1\n")
    write("own_policy.py", policy("from own_helper import ARM"))
    assert arm_of("own_policy.py:Mine") == arm_of("own_policy:Mine") == 1
    assert capsys.readouterr().out == "loaded\n"


@pytest.mark.parametrize(("edit", "message"), [("ARM = (", "SyntaxError"), ("", "ImportError")])
def test_a_bad_edit_is_refused_until_it_is_fixed(edit, message):
    write("own_policy.py", policy("from own_helper import ARM"))
    write("own_helper.py", "ARM = 1\n")
    assert arm_of("own_policy:Mine") == 1
    write("own_helper.py", edit)
    for _ in range(2):
        with pytest.raises(coopswarm.InputError, match=message):
            arm_of("own_policy:Mine")
    write("own_helper.py", "ARM = 2\n")
    assert arm_of("own_policy:Mine") == 2


def test_each_folder_has_its_own_helper():
    for arm in (1, 2):
        write(f"v{arm}/own_policy.py", policy("from own_helper import ARM"))
        write(f"v{arm}/own_helper.py", f"ARM = {arm}\n")
    names = ["v1/own_policy.py:Mine", "v2/own_policy.py:Mine"]
    assert [arm_of(name) for name in names * 2] == [1, 2, 1, 2]
    swept = coopswarm.sweep("path:2", {"policy": names}, simulate=True, jobs=1, **SMALL)
    assert [row["regret_mean"] for row in swept.rows()] == [20, 10]


def test_a_notebooks_class_follows_a_module_that_it_names(cell):
    write("own_helper.py", "ARM = 1\n")
    mine = cell(policy("import own_helper", "own_helper.ARM")).Mine
    assert arm_of(mine) == 1
    write("own_helper.py", "ARM = 2\n")
    assert arm_of(mine) == 2


@pytest.mark.parametrize(
    ("helper", "arm"),
    [
        ("def old():\n    return {}\n", "old()"),
        ("import functools\n@functools.cache\ndef old(arm={}):\n    return arm\n", "old()"),
        ("old = lambda: {}\n", "old()"),
        ("class old:\n    def __call__(self):\n        return {}\n", "old()()"),
        ("class old:\n    arm = {}\n", "old.arm"),
    ],
)
def test_a_notebooks_class_that_holds_old_code_is_refused(cell, helper, arm):
    text = policy("from own_helper import old", arm)
    write("own_helper.py", helper.format(1))
    mine = cell(text).Mine
    assert arm_of(mine) == 1
    write("own_helper.py", helper.format(2))
    with pytest.raises(coopswarm.InputError, match=r"Mine uses \S+ as it was before \S+own_helper"):
        arm_of(mine)
    assert arm_of(cell(text).Mine) == 2


def test_a_notebook_may_import_what_is_wrapped_or_generated(cell):
    write(
        "own_helper.py",
        "import dataclasses\n"
        "def wrap(inner):\n    return lambda: inner()\n"
        "@dataclasses.dataclass\nclass Box:\n    arm: int = 2\n"
        "@wrap\ndef arm():\n    return Box().arm\n",
    )
    assert arm_of(cell(policy("from own_helper import arm", "arm()")).Mine) == 2


def test_a_replay_names_the_code_that_has_changed():
    write("own_policy.py", policy("from own_helper import ARM"))
    write("own_helper.py", "ARM = 1\n")
    run = coopswarm.simulate("path:2", policy="own_policy.py:Mine", **SMALL)
    cause = "the code of the policy has changed (own_helper.py)"
    write("own_helper.py", "ARM = 1  # The second arm.\n")
    assert coopswarm.replay(run).difference is None
    write("own_helper.py", "ARM = 2\n")
    assert cause in coopswarm.replay(run).difference
    write("own_helper.py", "ARM = [1, 2]\n")
    with pytest.raises(coopswarm.RunError) as failure:
        coopswarm.replay(run)
    assert cause in str(failure.value)
