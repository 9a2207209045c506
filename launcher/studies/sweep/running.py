"""A sweep: a run for each point of a grid, each compared with a baseline.

One process runs it all, or several tasks run a share each and a last step gathers them.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from coopnode.core.consensus.alone import Alone
from coopnode.plugins import own_rule
from launcher.analysis.statistics import Difference, paired_difference, unpaired_difference
from launcher.errors import InputError
from launcher.experiment.load_settings import Topology
from launcher.report.figures.matplotlib_setup import try_drawing
from launcher.report.run_view import Run, open_run
from launcher.studies.jobs.batch import count_workers, overall, run_jobs
from launcher.studies.jobs.csv_files import write_table
from launcher.studies.jobs.folder import MANIFEST, StudyFolder
from launcher.studies.jobs.job import Job, Result
from launcher.studies.jobs.watcher import StudyWatcher
from launcher.studies.sweep.grid import CASE, Axis, choose_baseline, make_axes, point_labels
from launcher.studies.sweep.layout import ROUND, choose_layout
from launcher.studies.sweep.notebook_view import Sweep
from launcher.studies.sweep.points import plan_jobs
from launcher.studies.sweep.result import SweepPoint

TABLE = "sweep.csv"
PLOT, PLOT_OVER_TIME = "sweep.png", "sweep-rounds.png"


@dataclass(frozen=True)
class SweepPlan:
    """A sweep whose every point is checked. `baseline` is empty if the first point is that."""

    axes: list[Axis]
    jobs: list[Job]
    baseline: dict[str, str] = field(default_factory=dict)
    plots: bool = True

    @property
    def out(self) -> str | None:
        return self.jobs[0].experiment.settings.run.out

    def open(
        self, watcher: StudyWatcher, share: range | None = None, gathers: bool = False
    ) -> StudyFolder:
        name = f"sweep-{self.jobs[0].experiment.name}"
        return StudyFolder(self.out, name, "sweep", self.jobs, watcher.note, share, gathers)


def plan_sweep(
    topology: "Topology | None",
    vary: Mapping[str, Iterable[Any]],
    settings: Mapping[str, Any],
    simulate: bool,
    baseline: Mapping[str, Any] | None = None,
    cases: Mapping[str, Mapping[str, Any]] | None = None,
    *,
    runs_here: bool = True,
) -> SweepPlan:
    """Unless it `runs_here`, the points need not fit this machine."""
    axes = make_axes(vary, settings, cases)
    named = choose_baseline(baseline or {}, axes)
    jobs = plan_jobs(
        topology, axes, settings, "simulate" if simulate else "run", runs_here=runs_here
    )
    return SweepPlan(axes, jobs, named, settings.get("report") in (None, True))


def run_sweep(plan: SweepPlan, workers: int | None, watcher: StudyWatcher) -> Sweep:
    """One that is interrupted is returned too."""
    workers = count_workers(workers)
    with plan.open(watcher) as folder:
        results = run_jobs(plan.jobs, folder, workers, watcher)
        return _write(plan, results, folder, watcher, overall(results) != "interrupted")


def parse_share(text: str, points: int) -> range:
    """Task I of N takes every Nth point, so that the costly end of a grid is shared too."""
    match = re.fullmatch(r"([0-9]{1,9})/([0-9]{1,9})", text.strip())
    if not match or not 1 <= int(match[1]) <= int(match[2]):
        raise InputError(f"--share {text}: write I/N for task I of N, from 1/4 to 4/4 for four.")
    return range(int(match[1]) - 1, points, int(match[2]))


def run_share(
    plan: SweepPlan, share: range, workers: int | None, watcher: StudyWatcher
) -> list[Result]:
    """Run these points while other tasks run theirs."""
    if plan.out is None:
        raise InputError("--share needs the folder that all tasks write to. Add --out DIR.")
    workers = count_workers(workers)
    with plan.open(watcher, share) as folder:
        return run_jobs([plan.jobs[number] for number in share], folder, workers, watcher)


def gather(plan: SweepPlan, watcher: StudyWatcher) -> Sweep:
    """Write the table and the plot of what the tasks have run."""
    if plan.out is None or not Path(plan.out, MANIFEST).exists():
        problem = "--gather needs a folder" if plan.out is None else f"{plan.out} holds no sweep"
        raise InputError(f"{problem}. Give it the --out of the tasks that had --share.")
    with plan.open(watcher, gathers=True) as folder:
        return _write(plan, [folder.result(job.name) for job in plan.jobs], folder, watcher, True)


def _write(
    plan: SweepPlan,
    results: Sequence[Result],
    folder: StudyFolder,
    watcher: StudyWatcher,
    has_time: bool,
) -> Sweep:
    points = _compare(plan, results, folder)
    varied = {axis.name: axis.labels for axis in plan.axes}
    sweep = Sweep(folder.path, overall(results), varied, points, plan.baseline)
    write_table(folder.path / TABLE, sweep.rows())
    if plan.plots and has_time and any(point.run for point in points):
        try_drawing(folder.path / PLOT, lambda: _plot(sweep), watcher.note)
    return sweep


def _plot(sweep: Sweep) -> None:
    from launcher.studies.sweep.plot import save_plot

    save_plot(choose_layout(sweep), sweep.folder / PLOT)
    if CASE in sweep.varied:
        save_plot(choose_layout(sweep, ROUND), sweep.folder / PLOT_OVER_TIME)


def _compare(plan: SweepPlan, results: Sequence[Result], folder: StudyFolder) -> list[SweepPoint]:
    labels, jobs = point_labels(plan.axes), plan.jobs
    number_of = {tuple(settings.values()): k for k, settings in enumerate(labels)}
    paths = [folder.run_folder(job.name) for job in jobs]
    runs = [
        open_run(path) if result.status == "complete" else None
        for path, result in zip(paths, results, strict=True)
    ]
    points = []
    for k, (settings, job, result) in enumerate(zip(labels, jobs, results, strict=True)):
        base = number_of[tuple((settings | plan.baseline).values())] if plan.baseline else 0
        paired = job.draws_fingerprint == jobs[base].draws_fingerprint
        difference = None if base == k else _difference(runs[k], runs[base], paired)
        experiment = job.experiment
        rule = "alone" if experiment.rule is Alone else experiment.rule_name
        about = (paths[k], runs[k], difference, experiment.name, paths[base], rule)
        # A policy that brings its rule, or shares nothing, does not use the one that was named.
        used = (
            {"consensus": rule} if "consensus" in settings and own_rule(experiment.policy) else {}
        )
        points.append(SweepPoint(settings | used, result.status, result.error, *about))
    return points


def _difference(run: Run | None, baseline: Run | None, paired: bool) -> Difference | None:
    if run is None or baseline is None:
        return None
    compare = paired_difference if paired else unpaired_difference
    return compare(run.regret_by_trial, baseline.regret_by_trial)
