"""Reports: one HTML page for one run or several, and its figures.

Importing this package is cheap. matplotlib loads with the first report, or with `warm_up`.
"""

import contextlib
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from launcher.report.figures.matplotlib_setup import load_matplotlib

if TYPE_CHECKING:
    from launcher.results.run import Run

__all__ = ["warm_up", "write_figures", "write_report", "write_run_report"]

_Folder = str | os.PathLike[str]
#: A run or its folder, or several of them.
_Runs = _Folder | Iterable[_Folder]


def warm_up() -> None:
    """Load all that the first report would. Any thread may call it."""
    # What fails here fails again in the report, which says why.
    with contextlib.suppress(Exception):
        load_matplotlib()
        from launcher.report import writing

        writing.preload()


def write_run_report(run: "Run") -> list[Path]:
    """report.html in the run's folder, and regret.png if a round finished. Returns the files."""
    load_matplotlib(run.folder)
    from launcher.report import writing

    return writing.in_folder(run)


def write_report(runs: _Runs, out: _Folder) -> None:
    """One page for these runs. If `out` ends in .png, .svg or .pdf, only their regret figure."""
    load_matplotlib(Path(out))
    from launcher.report import writing

    writing.as_one_file(_opened(runs), Path(out))


def write_figures(runs: _Runs, folder: _Folder, formats: Sequence[str] = ("png",)) -> list[Path]:
    """Each figure of the page as a file of each format. Returns the files."""
    load_matplotlib(Path(folder))
    from launcher.report import writing

    kinds = [formats] if isinstance(formats, str) else formats
    return writing.as_figures(_opened(runs), Path(folder), kinds)


def _opened(runs: _Runs) -> list["Run"]:
    from launcher.results.run import Run, open_run

    several = [runs] if isinstance(runs, str | os.PathLike) else runs
    return [run if isinstance(run, Run) else open_run(run) for run in several]
