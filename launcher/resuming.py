"""What must hold before a run goes on from its folder, and where a served one listens again."""

import contextlib
import os
import re
import socket
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from coopnode.system.shell import command_line
from coopnode.transport.addresses import split_address
from launcher.errors import InputError
from launcher.experiment.plan import Experiment
from launcher.results import folder as files
from launcher.results.dependencies import Dependencies
from launcher.results.run import Run, open_run
from launcher.results.run_events import History
from launcher.swarm.serving import DEFAULT_PORT, Serving


class ChangedError(InputError):
    """The code or the numpy that a run began with is no longer the one at hand."""


def complete_run(folder: Path) -> Run | None:
    """None if there is more to run. Raises `InputError` if this is no run's folder."""
    if (folder / files.EXPERIMENT).is_file() and not (folder / files.SUMMARY).exists():
        return None  # Not opened, since its rows may be damaged beyond the last checkpoint.
    run = open_run(folder)
    if run.status != "complete":
        return None
    for path in (folder / files.REGRET, folder / files.GROUP):
        if _has_zeros(path):
            raise InputError(
                f"{path} is damaged: it has zero bytes, as after a power cut. Restore it, or "
                f"delete {folder / files.SUMMARY} and resume, which repeats the whole run."
            )
    return run


def _has_zeros(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return any(b"\0\0" in piece for piece in iter(lambda: file.read(2**20), b""))


def check_dependencies(
    folder: Path, experiment: Experiment, accept: bool
) -> tuple[Dependencies, str | None]:
    """The record to keep, and a note on a change. That raises `ChangedError` unless accepted."""
    before, now = Dependencies.read(folder), Dependencies.of(experiment)
    if before is None or not (changes := before.changes(now)):
        return before or now, None
    what = " and ".join(changes)
    if not accept:
        again = command_line(["coopswarm", "run", str(folder / files.EXPERIMENT)])
        raise ChangedError(
            f"since the run in {folder} began, {what}. To go on would mix two experiments. "
            f"Undo that, or start anew with `{again}`. If the change is harmless, "
            "`coopswarm resume --accept-changes` goes on, and the summary notes it."
        )
    return now, f"The run was resumed although {what}. It may mix two experiments, and not replay."


def remember_serving(history: History, serving: Serving) -> None:
    history.serving = {
        name: os.path.abspath(value) if isinstance(value, Path) else value
        for name, value in asdict(serving).items()
        if value is not None
    }


def recall_serving(history: History, given: Mapping[str, Any]) -> Serving:
    """The options that are `given`, and for the rest those that the run had, where still of use."""
    options: dict[str, Any] = {}
    if bind := history.serving.get("bind"):
        options["bind"] = _same_port(bind, history.port)
    # A folder may be somebody else's, so what it names is never made or overwritten blindly.
    if (secret := history.serving.get("secret_file")) and os.path.isfile(secret):
        options["secret_file"] = Path(secret)
    if (address := history.serving.get("address_file")) and _takes_an_address(Path(address)):
        options["address_file"] = Path(address)
    return Serving(**options | dict(given))


def _same_port(bind: str, port: int | None) -> str:
    """A run that took any free port takes the same again, if that is still free."""
    with contextlib.suppress(ValueError, OSError, OverflowError):
        host, asked = split_address(bind, DEFAULT_PORT)
        if port and not asked:
            socket.create_server((host, port)).close()
            return f"{host}:{port}"
    return bind


def _takes_an_address(path: Path) -> bool:
    if not os.path.lexists(path):
        return os.access(path.parent, os.W_OK)
    with contextlib.suppress(OSError):
        if path.is_file() and path.stat().st_size < 300:
            return re.fullmatch(rb"[\w.-]+:\d+\n", path.read_bytes()) is not None
    return False
