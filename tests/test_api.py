"""`import coopswarm`, as a script, an editor and a notebook meet it."""

import inspect
import pydoc
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import coopnode
import coopswarm
import launcher
from coopswarm import _stub
from launcher.experiment.settings.table import TABLE
from tests.harness import ROOT


def python(script):
    return subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=False
    )


def test_it_has_the_public_names_of_both_packages():
    for home in (coopnode, launcher):
        assert all(getattr(coopswarm, name) is getattr(home, name) for name in home.__all__)
    assert {"run", "Policy"} < set(dir(coopswarm))


def test_importing_it_loads_nothing_heavy():
    assert python("import coopswarm, sys; print('numpy' in sys.modules)").stdout == "False\n"


def test_a_peer_loads_nothing_of_the_launcher():
    script = "from coopswarm import Peer; import sys; print('launcher' in sys.modules)"
    assert python(script).stdout == "False\n"


def test_a_users_launcher_is_named_and_not_run():
    Path("launcher.py").write_text("print('ran')")
    done = python("from coopswarm import run")
    assert "launcher.py hides coopswarm's own package" in done.stderr
    assert done.stdout == ""


@pytest.mark.parametrize("name", ["run", "simulate", "sweep", "inspect"])
def test_every_setting_is_in_the_signature_and_the_help(name):
    function = getattr(coopswarm, name)
    assert set(TABLE) - set(inspect.signature(function).parameters) == {"json"}
    assert "talk_every Send only in every Kth round." in " ".join(
        pydoc.render_doc(function).split()
    )


def test_the_stub_for_editors_is_fresh():
    assert _stub.PATH.read_text(encoding="utf-8") == _stub.stub(), "python -m coopswarm._stub"


def test_the_manuals_examples_run():
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/how-to/python.md").read_text(), re.S)
    done = python("".join(blocks))
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.count("last-heard") == 3
    assert {"delay.png", "compare.html", "late.pdf"} < {path.name for path in Path().iterdir()}


def test_only_a_bar_that_is_asked_for_is_shown(capsys):
    coopswarm.simulate("path:2", rounds=5, report=False)
    assert capsys.readouterr() == ("", "")
    coopswarm.simulate("path:2", rounds=5, report=False, progress=True)
    assert "round 5/5" in capsys.readouterr().err


@pytest.mark.notebook
def test_an_editor_and_a_notebook_complete_the_settings():
    jedi = pytest.importorskip("jedi")
    script = "import coopswarm\ncoopswarm.run('paper', talk_e"
    in_editor = jedi.Script(script, project=jedi.Project(ROOT)).complete()
    in_cell = jedi.Interpreter("sweep('paper', {}, talk_e", [{"sweep": coopswarm.sweep}]).complete()
    assert [found.name for found in in_editor + in_cell] == ["talk_every="] * 2


@pytest.mark.notebook
def test_the_example_notebook_runs_in_a_kernel():
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    notebook = nbformat.read(ROOT / "examples" / "delays.ipynb", as_version=4)
    shutil.copy(ROOT / "examples" / "push_sum.py", ".")
    for cell in notebook.cells:
        cell.source = cell.source.replace("trials=200", "trials=5")
    nbclient.NotebookClient(notebook, timeout=150).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert [output for output in outputs if "data" not in output] == []
    pages = [output.data.get("text/html", "") for output in outputs]
    assert sum('<progress value="1.000">' in page for page in pages) == 3
    assert sum("<table" in page for page in pages) == 4
    assert sum("image/png" in output.data for output in outputs) == 5
