"""Runs to report on. A test that changes or adds a file takes a copy."""

import itertools
import shutil
from collections.abc import Callable
from pathlib import Path

import pytest

import launcher
from launcher import Run

_NAMES = [
    "<b>x</b>",
    "$a_{$",
    "[red]",
    "=1+1",
    "../x",
    "Zürich",
    "東京",
    '_ id="a" url(#b)' + "W" * 80,
]


@pytest.fixture(scope="session")
def names() -> list[str]:
    return _NAMES


@pytest.fixture(scope="session")
def paper(tmp_path_factory: pytest.TempPathFactory) -> Run:
    out = tmp_path_factory.mktemp("runs") / "plain"
    return launcher.simulate("paper", rounds=40, trials=10, out=out, report=False)


@pytest.fixture(scope="session")
def delayed(tmp_path_factory: pytest.TempPathFactory) -> Run:
    out = tmp_path_factory.mktemp("runs") / "delayed"
    return launcher.simulate("paper", rounds=40, trials=10, delay=3, out=out, report=False)


@pytest.fixture(scope="session")
def hostile(tmp_path_factory: pytest.TempPathFactory) -> Run:
    """Nodes and arms with awkward names, on links that are cut, late and lossy."""
    folder = tmp_path_factory.mktemp("runs")
    edges = ", ".join(f"['{a}', '{b}']" for a, b in itertools.pairwise(_NAMES))
    (folder / "arms.csv").write_text("<i>a</i>,$b^{$,Köln\n1,2,5\n2,4,3\n0,1,7\n", "utf-8")
    (folder / "names.toml").write_text(
        f"[graph]\nedges = [{edges}]\n[bandit]\nrewards = 'arms.csv'\nlayout = 'wide'\n", "utf-8"
    )
    faults = {"cut": "Zürich@11..20", "delay": "0..2", "loss": 0.1}
    return launcher.simulate(
        folder / "names.toml", rounds=30, trials=4, out=folder / "names", report=False, **faults
    )


@pytest.fixture(scope="session")
def crowd(tmp_path_factory: pytest.TempPathFactory) -> Run:
    out = tmp_path_factory.mktemp("runs") / "crowd"
    return launcher.simulate("grid:10x11", rounds=8, trials=2, arms=3, out=out, report=False)


@pytest.fixture
def copy(tmp_path: Path) -> Callable[[Run], Path]:
    return lambda run: Path(shutil.copytree(run.folder, tmp_path / run.folder.name))
