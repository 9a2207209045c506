"""A sweep: a run for each point of a grid, each compared with the first."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from coopnode.core.arrays import Floats
from launcher.analysis.estimates import paired_difference, unpaired_difference
from launcher.experiment.sources import Topology
from launcher.results.run import open_run
from launcher.studies.batch import count_workers, overall, play_all
from launcher.studies.grid import make_axes, plan_jobs, point_labels
from launcher.studies.jobs import Job, Result
from launcher.studies.study_folder import StudyFolder
from launcher.studies.sweep_result import Sweep, SweepPoint
from launcher.studies.tidy import write_table
from launcher.studies.watching import StudyWatcher

TABLE = "sweep.csv"
PLOT = "sweep.png"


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
