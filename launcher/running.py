"""A run from beginning to end: check it, make its folder, drive it, and write its results."""

import contextlib
import filecmp
import json
import os
import tempfile
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from coopnode.system.open_files import flush_files
from coopnode.system.signals import interruption
from coopnode.system.streams import fill_closed_streams
from launcher import free_memory, report, resuming
from launcher.errors import RunError
from launcher.experiment.export import resolve, to_toml, write_data_files
from launcher.experiment.plan import Experiment, load_experiment
from launcher.experiment.resources import check_fits, disk_warning
from launcher.experiment.settings.config import CLASSES
from launcher.readers.text.toml import read_toml
from launcher.results import folder as files
from launcher.results.dependencies import Dependencies
from launcher.results.folder import LockedFolder, new_folder
from launcher.results.notes import notes_after_run, notes_before_run
from launcher.results.recorder import Recorder
from launcher.results.run import Run, open_run
from launcher.results.run_events import History, Mode
from launcher.results.summary import Ending
from launcher.simulation.rounds import simulate_rounds, skipped_by_simulation
from launcher.swarm.registry import Endpoint
from launcher.swarm.serving import Serving, lead_swarm, local_endpoint, serving_endpoint
from launcher.watcher import Watcher

if TYPE_CHECKING:
    from launcher.live import LivePage

#: These change no result, so a run may go on with other values of them.
PATIENCE = ("timeout", "wait", "max_restarts")


def check(experiment: Experiment, mode: Mode) -> None:
    """Raise `InputError` if the experiment cannot be run this way, on this machine."""
    origin = experiment.config.origin
    experiment = experiment.for_mode(mode)
    for role, name in experiment.config.own_classes.items():
        if mode != "simulate" and name.startswith("__main__:"):
            problem = "other processes cannot import a class from a script or a notebook. "
            raise origin.error(
                *CLASSES[role], problem + "Move it to a file, and name it file.py:Class"
            )
    for key in ("live", "live_address"):
        # A file may ask for the page, and still be simulated without it.
        if mode == "simulate" and ("run", key) in origin.flags and wants_page(experiment):
            problem = "the live page needs real processes. Use `coopswarm run`"
            raise origin.error("run", key, problem)
    check_text(experiment)
    check_fits(experiment, agents_here=mode != "serve", as_processes=mode != "simulate")
    experiment.try_policy()


def check_text(experiment: Experiment, copied: tuple[str, ...] = ("out", "rewards")) -> None:
    """Settings go into TOML, which holds UTF-8 alone. Those that name what is `copied` do not."""
    for section in ("bandit", "policy", "network", "run"):
        for key, value in getattr(experiment.settings, section):
            try:
                json.dumps(key in copied or value, ensure_ascii=False, default=str).encode()
            except UnicodeEncodeError:
                problem = f"{value!a} has bytes that are not UTF-8, so it cannot be stored. "
                fix = "Rename the folder or the file, or write it in UTF-8"
                raise experiment.config.origin.error(section, key, problem + fix) from None


def wants_page(experiment: Experiment) -> bool:
    run = experiment.settings.run
    return bool(run.live_address) if run.live is None else run.live


def start(
    experiment: Experiment, mode: Mode, watcher: Watcher, serving: Serving | None = None
) -> Run:
    """A run that fails or is interrupted is returned too, with that status."""
    fill_closed_streams()
    experiment = experiment.for_mode(mode)
    check(experiment, mode)
    with _page(experiment, mode, watcher) as page:
        watcher = page or watcher
        endpoint = _endpoint(experiment, watcher, serving)
        notes = [*experiment.notes, *notes_before_run(experiment)]
        for note in notes:
            watcher.note(note)
        if mode == "simulate" and (skipped := skipped_by_simulation(experiment)):
            watcher.note(skipped)
        text, dependencies = to_toml(resolve(experiment)), Dependencies.of(experiment)
        folder = new_folder(experiment.settings.run.out, experiment.name)
        if warning := disk_warning(experiment, folder):
            watcher.note(warning)
        with LockedFolder(folder, text):
            copy_inputs(experiment, folder)
            history = History.begin(folder, experiment.name, mode)
            history.notes = notes
            if serving is not None:
                resuming.remember_serving(history, serving)
            recorder = Recorder(experiment, folder, history, watcher.note, dependencies)
            run = _drive(recorder, watcher, endpoint, serving, page)
    return _with_pictures(run, experiment, watcher)


def resume(
    folder: str | os.PathLike[str],
    watcher: Watcher,
    serving: Mapping[str, Any] | None = None,
    overrides: Mapping[str, Any] | None = None,
    accept_changes: bool = False,
) -> Run:
    """Go on from the last whole checkpoint, the way the run was started.

    `serving` holds fields of `Serving`. Raises `resuming.ChangedError` if code or numpy differ.
    """
    fill_closed_streams()
    path = Path(folder)
    with contextlib.ExitStack() as held:
        if (run := resuming.complete_run(path)) is None:
            held.enter_context(LockedFolder(path))
            run = resuming.complete_run(path)  # A live run may have ended meanwhile.
        if run is not None:
            watcher.note(f"{path} is already complete.")
            return run
        files.refuse_links(path)
        history = History.read(path)
        experiment = load_experiment(path / files.EXPERIMENT, overrides)
        options = None
        if serving or history.mode == "serve":
            history.mode, options = "serve", resuming.recall_serving(history, serving or {})
        experiment = experiment.for_mode(history.mode)
        check(experiment, history.mode)
        dependencies, change = resuming.check_dependencies(path, experiment, accept_changes)
        page = held.enter_context(_page(experiment, history.mode, watcher))
        watcher = page or watcher
        endpoint = _endpoint(experiment, watcher, options)
        if change is not None:
            history.notes.append(change)
            watcher.note(change)
        history.resumes += 1
        if options is not None:
            resuming.remember_serving(history, options)
        recorder = Recorder(experiment, path, history, watcher.note, dependencies)
        watcher.note(f"Resuming after round {recorder.sums.done}.")
        run = _drive(recorder, watcher, endpoint, options, page)
    return _with_pictures(run, experiment, watcher)


def serve_or_resume(experiment: Experiment, watcher: Watcher, serving: Serving) -> Run:
    """For a job that may be started again: go on, if its folder holds this very experiment."""
    run = experiment.settings.run
    if run.out is None or not _holds(Path(run.out), experiment):
        return start(experiment, "serve", watcher, serving)
    resuming.check_dependencies(Path(run.out), experiment, accept=False)
    overrides = {key: getattr(run, key) for key in (*PATIENCE, "live", "live_address")}
    return resume(run.out, watcher, asdict(serving), overrides)


def _holds(folder: Path, experiment: Experiment) -> bool:
    def settled(path: Path) -> dict[str, Any]:
        data: dict[str, Any] = read_toml(path / files.EXPERIMENT)[0]
        return data | {"run": {k: v for k, v in data.get("run", {}).items() if k not in PATIENCE}}

    if not (folder / files.EXPERIMENT).is_file():
        return False
    with tempfile.TemporaryDirectory(prefix="coopswarm-") as scratch:
        copy_inputs(experiment, ours := Path(scratch))
        inputs = os.listdir(ours)
        files.write_whole(ours / files.EXPERIMENT, to_toml(resolve(experiment)).encode())
        same = filecmp.cmpfiles(ours, folder, inputs, shallow=False)[0]
        return same == inputs and settled(ours) == settled(folder)


def copy_inputs(experiment: Experiment, folder: Path) -> None:
    """What experiment.toml names, so that the folder needs no file of the user's but code."""
    with files.writing(folder):
        written = write_data_files(experiment, folder)
    for path in written:
        files.sync(path)


def _endpoint(experiment: Experiment, watcher: Watcher, serving: Serving | None) -> Endpoint:
    if serving is None:
        return local_endpoint(experiment.settings.run.encrypt)
    return serving_endpoint(serving, watcher.note)


def _page(
    experiment: Experiment, mode: Mode, watcher: Watcher
) -> "contextlib.AbstractContextManager[LivePage | None]":
    """It takes its port now, so that a bad address leaves no folder behind."""
    if mode == "simulate" or not wants_page(experiment):
        return contextlib.nullcontext()
    from launcher.live import LivePage  # Only now, since it loads a web server.

    return LivePage(experiment, watcher)


def _drive(
    recorder: Recorder,
    watcher: Watcher,
    endpoint: Endpoint,
    serving: Serving | None,
    page: "LivePage | None",
) -> Run:
    experiment, folder = recorder.experiment, recorder.folder

    def warm_up() -> None:
        # In real time, the work would cost the agents ticks.
        wanted = experiment.settings.run.report and experiment.tick_s is None
        if wanted and _has_room_to_draw(margin=3):
            report.warm_up()

    with interruption() as stop, contextlib.ExitStack() as held:
        held.callback(recorder.close_files)
        try:
            if page is not None:
                page.open(folder)
            if recorder.history.mode == "simulate":
                ending = simulate_rounds(recorder, watcher, stop)
            else:
                ending = lead_swarm(recorder, watcher, stop, endpoint, serving, warm_up)
        except RunError as error:
            ending = Ending("failed", str(error))
        except MemoryError:
            ending = Ending("failed", "the launcher ran out of memory. Allow it more, and resume.")
        watcher.close()
        if recorder.begun:
            run = Run(folder, recorder.close(ending))
        else:
            failure = {"status": ending.status, "error": ending.error}
            run = Run(folder, open_run(folder).summary | failure)
    if recorder.history.mode == "simulate" and experiment.config.own_classes:
        flush_files()
    for note in notes_after_run(experiment, recorder.sums.totals):
        watcher.note(note)
    if page is not None:
        page.finish(run)
    return run


def _has_room_to_draw(margin: int = 1) -> bool:
    return free_memory.process_bytes() >= margin * free_memory.WORKING_BYTES


def _with_pictures(run: Run, experiment: Experiment, watcher: Watcher) -> Run:
    if experiment.settings.run.report:
        try:
            if not _has_room_to_draw():
                raise MemoryError("too little memory is left")
            report.write_run_report(run)
        except Exception as error:  # No failure of plotting may cost a run.
            why = str(error).strip().partition("\n")[0] or type(error).__name__
            watcher.note(f"No report was made ({why}). `coopswarm report` makes one later.")
    return run
