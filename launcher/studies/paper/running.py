"""The paper's figures, made again, and its values set against those measured."""

import functools
import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from launcher.errors import InputError
from launcher.report.figures.matplotlib_setup import try_drawing
from launcher.results.folder import FORMAT
from launcher.results.run import Run, open_run
from launcher.results.summary import Status
from launcher.studies.jobs.batch import count_workers, overall, run_jobs
from launcher.studies.jobs.csv_files import write_table
from launcher.studies.jobs.folder import StudyFolder
from launcher.studies.jobs.watcher import StudyWatcher
from launcher.studies.paper.cases import COMPARED, FIGURES, FULL, QUICK, Size, cases_of, plan_paper
from launcher.studies.paper.published import Value, measure
from launcher.wording import suggest

TABLE = "values.csv"


@dataclass(frozen=True)
class Reproduction:
    """It has the figures whose runs are all complete. A value that disagrees fails nothing."""

    folder: Path
    status: Status
    quick: bool
    values: list[Value]
    #: Each figure's PNG. Its SVG and PDF are beside it.
    figures: dict[str, Path]

    def to_json(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "status": self.status,
            "folder": str(self.folder),
            "quick": self.quick,
            "figures": {name: str(path) for name, path in self.figures.items()},
            "values": [value.row() for value in self.values],
        }


def reproduce(
    figures: Iterable[str] = FIGURES,
    *,
    quick: bool = False,
    out: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    watcher: StudyWatcher | None = None,
) -> Reproduction:
    """One that is interrupted is returned too. With the same `out`, it goes on."""
    wanted, workers = list(figures), count_workers(jobs)
    for name in wanted:
        if name not in FIGURES:
            raise InputError(f"there is no figure {name!r}. {suggest(name, FIGURES)}")
    size, names = QUICK if quick else FULL, [name for name in FIGURES if name in wanted]
    planned, watcher = plan_paper(names, size), watcher or StudyWatcher()
    values: list[Value] = []
    pictures: dict[str, Path] = {}
    with StudyFolder(out, "reproduce", "reproduction", planned, watcher.note) as folder:
        status = overall(run_jobs(planned, folder, workers, watcher))
        for name in names:
            cases = cases_of(name, size)
            if status == "interrupted" or not all(map(folder.is_complete, cases)):
                continue
            runs = {case: open_run(folder.run_folder(case)) for case in cases}
            values += measure(name, runs, size)
            path = folder.path / f"figure-{name}.png"
            if try_drawing(path, functools.partial(_draw, name, runs, size, path), watcher.note):
                pictures[name] = path
        if values:
            write_table(folder.path / TABLE, [value.row() for value in values])
    return Reproduction(folder.path, status, quick, values, pictures)


def _draw(name: str, runs: dict[str, Run], size: Size, path: Path) -> None:
    from launcher.report.figures.style import FORMATS, fixed_style, save_figure
    from launcher.studies.paper import cost_plots, plots, trust_plot

    with fixed_style():
        if name == "trust":
            figure = trust_plot.draw(runs, size)
        else:
            figure = (cost_plots if name in COMPARED else plots).draw(name, runs, size)
        for kind in FORMATS:
            save_figure(figure, path.with_suffix(f".{kind}"))
