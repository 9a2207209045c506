"""The functions behind `import coopswarm`. They work inside a running event loop too."""

import os
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

from launcher import inspection, running
from launcher.errors import InputError, RunError
from launcher.experiment.load_settings import Topology
from launcher.experiment.plan import load_experiment
from launcher.experiment.settings.keywords import takes_settings
from launcher.report.run_view import Run
from launcher.results import run as stored
from launcher.studies.jobs.progress import StudyView
from launcher.studies.jobs.watcher import StudyWatcher
from launcher.studies.sweep.notebook_view import Sweep
from launcher.studies.sweep.running import plan_sweep, run_sweep
from launcher.terminal.notebook_progress import CellBar, in_notebook
from launcher.terminal.progress import ProgressView
from launcher.watcher import Watcher

_Watcher = TypeVar("_Watcher")

inspect = takes_settings(inspection.inspect)


@takes_settings
def run(
    topology: Topology, *, progress: bool = False, watcher: Watcher | None = None, **settings: Any
) -> Run:
    """Run with a process for each agent, and wait for the end.

    `topology` is a networkx graph, or anything that the command takes. `settings` are the flags,
    with underscores: `run(graph, trials=1000, delay="2..8", talk_every=5, report=False)`.
    `progress=True` shows a bar. Raises `InputError` before any process starts, and `RunError` if
    the run fails.
    """
    experiment = load_experiment(topology, settings)
    return _complete(running.start(experiment, "run", _run_watcher(progress, watcher)))


@takes_settings
def simulate(
    topology: Topology, *, progress: bool = False, watcher: Watcher | None = None, **settings: Any
) -> Run:
    """As `run`, with identical results, but no sockets. It takes a notebook's own classes too."""
    experiment = load_experiment(topology, settings)
    return _complete(running.start(experiment, "simulate", _run_watcher(progress, watcher)))


def resume(
    folder: str | os.PathLike[str],
    *,
    accept_changes: bool = False,
    progress: bool = False,
    watcher: Watcher | None = None,
) -> Run:
    """Finish a run that was interrupted or that failed.

    If your code or numpy has changed since it began, that is refused unless you `accept_changes`.
    """
    watcher = _run_watcher(progress, watcher)
    return _complete(running.resume(folder, watcher, accept_changes=accept_changes))


@takes_settings
def sweep(
    topology: "Topology | None",
    vary: Mapping[str, Iterable[Any]] | None = None,
    *,
    cases: Mapping[str, Mapping[str, Any]] | None = None,
    baseline: Mapping[str, Any] | None = None,
    simulate: bool = False,
    jobs: int | None = None,
    progress: bool = False,
    watcher: StudyWatcher | None = None,
    **settings: Any,
) -> Sweep:
    """Run every combination of the values in `vary`, and write sweep.csv and a plot.

        sweep("paper", {"delay": [0, 5, 20]}, cases={"ours": {"consensus": Rule}, "paper": {}})

    `cases` are named sets of settings, as one more axis called `case`. `topology` may be None if it
    is varied. With the `out` of an unfinished sweep, it goes on.

    With `baseline={"delay": 0}`, each point is compared with the one that has that value and is
    otherwise the same. By default that is the first case, or else the first point.

    Bad input raises `InputError` before anything starts. A point that fails raises nothing, so that
    the others are not lost: check the result's `status`.
    """
    bar = _StudyCell if in_notebook() else StudyView
    watcher = _choose(progress, watcher, bar, StudyWatcher)
    plan = plan_sweep(topology, {} if vary is None else vary, settings, simulate, baseline, cases)
    result = run_sweep(plan, jobs, watcher)
    if result.status == "interrupted":
        raise KeyboardInterrupt(f"To go on, call again with out={str(result.folder)!r}.")
    return result


class _RunCell(ProgressView, CellBar):
    """A run's progress in a notebook."""


class _StudyCell(StudyView, CellBar):
    """A sweep's progress in a notebook."""


def _run_watcher(progress: bool, watcher: Watcher | None) -> Watcher:
    return _choose(progress, watcher, _RunCell if in_notebook() else ProgressView, Watcher)


def _choose(
    progress: bool, own: _Watcher | None, bar: type[_Watcher], silent: type[_Watcher]
) -> _Watcher:
    if progress and own is not None:
        raise InputError("the bar is a watcher too. Give progress=True or a watcher, not both.")
    return bar() if progress else own or silent()


def _complete(result: stored.Run) -> Run:
    kept = f"The rounds so far are in {result.folder}."
    if result.status == "interrupted":
        raise KeyboardInterrupt(kept)
    if result.status == "failed":
        raise RunError(f"{result.summary['error']}\n{kept}")
    return Run(result.folder, result.summary)
