"""A sweep: a run for each point of a grid, each compared with the first."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from coopnode.core.arrays import Floats
from launcher.experiment.sources import Topology
from launcher.results.folder import FORMAT
from launcher.results.run import Run, open_run
from launcher.results.summary import Status
from launcher.studies.batch import count_workers, overall, play_all
from launcher.studies.estimates import Difference, paired_difference, unpaired_difference
from launcher.studies.folder import RUNS, StudyFolder
from launcher.studies.grid import as_number, make_axes, plan_jobs, point_labels
from launcher.studies.jobs import Job, Result
from launcher.studies.tidy import write_table
from launcher.studies.watching import StudyWatcher

TABLE = "sweep.csv"
PLOT = "sweep.png"


@dataclass(frozen=True)
class SweepPoint:
    #: The value of each varied setting, as text.
    settings: dict[str, str]
    status: Status
    error: str | None
    folder: Path
    #: None unless the point is complete.
    run: Run | None
    #: Its regret less the first point's. None for that point, and unless both are complete.
    difference: Difference | None
    #: The name of its topology.
    topology: str

    def row(self) -> dict[str, Any]:
        """Its row of sweep.csv."""
        summary, difference = self.run.summary if self.run else {}, self.difference
        regrets = [agent["regret_mean"] for agent in summary.get("agents", [])]
        return {
            **{name: _typed(label) for name, label in self.settings.items()},
            "regret_mean": summary.get("regret_mean"),
            "regret_stderr": summary.get("regret_stderr"),
            "difference": difference and difference.mean,
            "difference_low": difference and difference.low,
            "difference_high": difference and difference.high,
            "paired": difference and difference.paired,
            "regret_worst_agent": max(regrets, default=None),
            "count_share": summary.get("count_share"),
            "agents": len(regrets) or None,
            "restarts": summary.get("restarts"),
            "status": self.status,
            "folder": f"{RUNS}/{self.folder.name}",
        }


def _typed(label: str) -> str | float:
    number = as_number(label)
    return label if number is None else int(label) if label.lstrip("-").isdigit() else number


@dataclass(frozen=True)
class Sweep:
    """Made by `sweep`. It is `failed` if a point is, and the other points are still there."""

    folder: Path
    status: Status
    #: The values of each varied setting, as text.
    varied: dict[str, tuple[str, ...]]
    #: The last setting runs fastest. The first point is the baseline.
    points: list[SweepPoint]

    def rows(self) -> list[dict[str, Any]]:
        """The rows of sweep.csv, as `pandas.DataFrame` takes them."""
        return [point.row() for point in self.points]

    def to_json(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "status": self.status,
            "folder": str(self.folder),
            "varied": self.varied,
            "points": [point.row() | {"error": point.error} for point in self.points],
        }


def sweep(
    topology: "Topology | None",
    vary: Mapping[str, Iterable[Any]],
    *,
    simulate: bool = False,
    jobs: int | None = None,
    watcher: StudyWatcher | None = None,
    **settings: Any,
) -> Sweep:
    """Run every combination of the values in `vary`, and write sweep.csv and a plot.

    `sweep("paper", {"delay": [0, 5, 20], "consensus": ["swap", "last-heard"]}, trials=200)`.
    `settings` are as for `run`. `topology` may be None if it is varied. With the `out` of an
    unfinished sweep, it goes on. Raises `InputError` before anything starts.
    """
    result = play_sweep(topology, vary, settings, simulate, jobs, watcher or StudyWatcher())
    if result.status == "interrupted":
        raise KeyboardInterrupt(f"To go on, call again with out={str(result.folder)!r}.")
    return result


def play_sweep(
    topology: "Topology | None",
    vary: Mapping[str, Iterable[Any]],
    settings: Mapping[str, Any],
    simulate: bool,
    workers: int | None,
    watcher: StudyWatcher,
) -> Sweep:
    """As `sweep`, but an interrupted one is returned too."""
    workers, axes = count_workers(workers), make_axes(vary, settings)
    jobs = plan_jobs(topology, axes, settings, "simulate" if simulate else "run")
    first = jobs[0].experiment
    with StudyFolder(first.settings.run.out, f"sweep-{first.name}", "sweep", jobs) as folder:
        results = play_all(jobs, folder, workers, watcher)
        points = _compare(point_labels(axes), jobs, results, folder)
        varied = {axis.name: axis.labels for axis in axes}
        result = Sweep(folder.path, overall(results), varied, points)
        write_table(folder.path / TABLE, result.rows())
        wanted = settings.get("report", True) and result.status != "interrupted"
        if wanted and any(point.run for point in points):
            from launcher.studies.sweep_plot import plot_sweep

            plot_sweep(result, folder.path / PLOT)
    return result


def _compare(
    labels: Sequence[dict[str, str]],
    jobs: Sequence[Job],
    results: Sequence[Result],
    folder: StudyFolder,
) -> list[SweepPoint]:
    points: list[SweepPoint] = []
    baseline: Floats | None = None
    for settings, job, result in zip(labels, jobs, results, strict=True):
        path, difference = folder.run_folder(job.name), None
        run = open_run(path) if result.status == "complete" else None
        if run is not None and not points:
            baseline = run.final_regret.mean(axis=0)
        elif run is not None and baseline is not None:
            paired = job.trials_fingerprint == jobs[0].trials_fingerprint
            compare = paired_difference if paired else unpaired_difference
            difference = compare(run.final_regret.mean(axis=0), baseline)
        points.append(
            SweepPoint(
                settings, result.status, result.error, path, run, difference, job.experiment.name
            )
        )
    return points
