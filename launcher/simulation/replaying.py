"""Runs a recorded run again in one process, and finds the first difference.

A lock-step run is simulated, and a real-time run follows its schedule.
"""

import os
import tempfile
import threading
from dataclasses import dataclass
from pathlib import Path

from launcher.errors import InputError, RunError
from launcher.experiment.plan import Experiment, load_experiment
from launcher.experiment.resources import check_fits
from launcher.results import folder as files
from launcher.results.dependencies import Dependencies
from launcher.results.recorder import Recorder
from launcher.results.run import Run, open_run
from launcher.results.run_events import History
from launcher.results.summary import Ending
from launcher.simulation.real_time_replay import DivergedError, Schedule
from launcher.simulation.replay_diff import differences
from launcher.simulation.rounds import simulate_rounds
from launcher.watcher import Watcher


@dataclass(frozen=True)
class Replay:
    """`difference` is None if the replay gave identical results."""

    rounds: int
    difference: str | None


def replay(folder: str | os.PathLike[str], watcher: Watcher | None = None) -> Replay:
    """Repeat the run in this folder, and compare. The folder is only read."""
    run, watcher = open_run(folder), watcher or Watcher()
    experiment = load_experiment(run.folder / files.EXPERIMENT)
    experiment = experiment.for_mode(run.summary.get("mode") or History.read(run.folder).mode)
    check_fits(experiment, agents_here=True, as_processes=False)
    rounds = max(agent["rounds"] for agent in run.summary["agents"])
    if run.status != "complete" and not rounds:
        raise InputError(f"{run.folder} has no round to replay. Resume it first.")
    with tempfile.TemporaryDirectory(prefix="coopswarm-replay-") as scratch:
        history = History(name=experiment.name, mode="simulate", sha256="")
        recorder = Recorder(experiment, Path(scratch), history, watcher.note)
        ending, difference, whole = Ending("complete"), None, True
        try:
            if experiment.tick_s is None:
                last = None if run.status == "complete" else rounds
                ending = simulate_rounds(recorder, watcher, threading.Event(), last)
            else:
                Schedule(recorder, run.folder / files.SCHEDULE).run(watcher)
        except DivergedError as error:
            whole = False
            # The record of an unfinished run may stop before a frame that a slow agent used.
            if run.status == "complete" or not error.past_the_record:
                difference = str(error)
        finally:
            watcher.close()
            again = Run(Path(scratch), recorder.close(ending))
        reached = int(recorder.sums.covered.min())
        # A run that failed may fail again, but no sooner.
        all_reached = min(agent["rounds"] for agent in run.summary["agents"])
        if again.summary["error"] and (run.status != "failed" or reached < all_reached):
            cause = _changes(run, experiment)
            raise RunError(again.summary["error"] + (f"\n{cause}." if cause else ""))
        if run.status != "complete" and (again.summary["error"] or not whole):
            rounds = reached
        difference = difference or next(differences(run, again, rounds), None)
    if difference and (cause := _changes(run, experiment)):
        difference += f". {cause}"
    return Replay(rounds, difference)


def _changes(run: Run, experiment: Experiment) -> str | None:
    before = Dependencies.read(run.folder)
    if before and (changes := before.changes(Dependencies.of(experiment))):
        return f"The likely cause is that, since the run, {' and '.join(changes)}"
    return None
