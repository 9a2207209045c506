"""A run from beginning to end: check it, make its folder, drive it, and write its results."""

import contextlib
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from launcher import report
from launcher.errors import InputError, RunError
from launcher.experiment.plan import Experiment, load_experiment
from launcher.experiment.resolved import TABLE_FILE, resolve, to_toml
from launcher.experiment.resources import check_fits, disk_warning
from launcher.experiment.sources import CLASSES
from launcher.readers.rewards.reading import write_rewards
from launcher.results import folder as files
from launcher.results.folder import LockedFolder, new_folder
from launcher.results.history import History, Mode
from launcher.results.recorder import Recorder
from launcher.results.run import Run, open_run
from launcher.results.summary import Ending
from launcher.simulation.rounds import simulate_rounds, skipped_by_simulation
from launcher.swarm.roster import Door
from launcher.swarm.serving import Serving, lead_swarm, local_door, open_door
from launcher.watcher import Watcher, interruption


def check(experiment: Experiment, mode: Mode) -> None:
    """Raise `InputError` if the experiment cannot be run this way, on this machine."""
    origin = experiment.source.origin
    experiment = experiment.played_by(mode)
    for role, name in experiment.source.own_classes.items():
        if mode != "simulate" and name.startswith("__main__:"):
            problem = "other processes cannot import a class from a script or a notebook. "
            raise origin.error(
                *CLASSES[role], problem + "Move it to a file, and name it file.py:Class"
            )
    check_fits(experiment, agents_here=mode != "serve", as_processes=mode != "simulate")
    experiment.try_policy()


def start(
    experiment: Experiment, mode: Mode, watcher: Watcher, serving: Serving | None = None
) -> Run:
    """A run that fails or is interrupted is returned too, with that status."""
    experiment = experiment.played_by(mode)
    check(experiment, mode)
    door = _door(experiment, watcher, serving)
    for note in experiment.notes:
        watcher.note(note)
    if mode == "simulate" and (skipped := skipped_by_simulation(experiment)):
        watcher.note(skipped)
    text = to_toml(resolve(experiment))
    folder = new_folder(experiment.settings.run.out, experiment.name)
    if warning := disk_warning(experiment, folder):
        watcher.note(warning)
    with LockedFolder(folder, text):
        if experiment.bandit.table is not None:
            with files.writing(folder / TABLE_FILE):
                write_rewards(experiment.bandit.table, folder / TABLE_FILE)
        history = History.begin(folder, experiment.name, mode)
        run = _drive(experiment, folder, history, watcher, door, serving)
    return _with_pictures(run, experiment, watcher)


def resume(
    folder: str | os.PathLike[str],
    watcher: Watcher,
    serving: Serving | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> Run:
    """Go on from the last whole checkpoint, the way the run was started. `serving` overrides it."""
    run = open_run(folder)
    with contextlib.ExitStack() as held:
        if run.status != "complete":
            held.enter_context(LockedFolder(run.folder))
            if (run.folder / files.SUMMARY).exists():
                run = open_run(folder)  # A live run may have ended meanwhile.
        if run.status == "complete":
            watcher.note(f"{run.folder} is already complete.")
            return run
        history = History.read(run.folder)
        experiment = load_experiment(run.folder / files.EXPERIMENT, overrides)
        if serving is not None or history.mode == "serve":
            history.mode, serving = "serve", serving or Serving()
        experiment = experiment.played_by(history.mode)
        check(experiment, history.mode)
        door = _door(experiment, watcher, serving)
        history.resumes += 1
        run = _drive(experiment, run.folder, history, watcher, door, serving)
    return _with_pictures(run, experiment, watcher)


def _door(experiment: Experiment, watcher: Watcher, serving: Serving | None) -> Door:
    if serving is None:
        return local_door(experiment.settings.run.encrypt)
    return open_door(serving, watcher.note)


def _drive(
    experiment: Experiment,
    folder: Path,
    history: History,
    watcher: Watcher,
    door: Door,
    serving: Serving | None,
) -> Run:
    def warm_up() -> None:
        # In real time, the work would cost the agents ticks.
        if experiment.settings.run.report and experiment.tick_s is None:
            report.warm_up()

    with interruption() as stop:
        recorder = Recorder(experiment, folder, history, watcher.note)
        if history.resumes:
            watcher.note(f"Resuming after round {recorder.ledger.done}.")
        try:
            if history.mode == "simulate":
                ending = simulate_rounds(recorder, watcher, stop)
            else:
                ending = lead_swarm(recorder, watcher, stop, door, serving, warm_up)
        except RunError as error:
            ending = Ending("failed", str(error))
        watcher.close()
        if recorder.begun:
            return Run(folder, recorder.close(ending))
        recorder.close_files()
        return Run(
            folder, open_run(folder).summary | {"status": ending.status, "error": ending.error}
        )


def _with_pictures(run: Run, experiment: Experiment, watcher: Watcher) -> Run:
    if experiment.settings.run.report:
        try:
            report.write_run_report(run)
        except (OSError, RunError, InputError) as error:
            watcher.note(f"No report was made ({error}). `coopswarm report` makes one later.")
    return run
