"""Run cooperative bandits from Python. These names are the whole public surface."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from launcher.errors import InputError, RunError

if TYPE_CHECKING:
    from launcher.analysis.inspection import Inspection, inspect
    from launcher.api import resume, run, simulate
    from launcher.replaying import Replay, replay
    from launcher.results.run import Curves, Run, open_run
    from launcher.studies.sweeping import Sweep, sweep
    from launcher.watcher import Progress, Watcher

__all__ = [
    "Curves",
    "InputError",
    "Inspection",
    "Progress",
    "Replay",
    "Run",
    "RunError",
    "Sweep",
    "Watcher",
    "inspect",
    "open_run",
    "replay",
    "resume",
    "run",
    "simulate",
    "sweep",
]

# Imported on demand, so that `coopswarm --help` answers at once.
_HOMES = {
    "analysis.inspection": ("Inspection", "inspect"),
    "api": ("resume", "run", "simulate"),
    "replaying": ("Replay", "replay"),
    "results.run": ("Curves", "Run", "open_run"),
    "studies.sweeping": ("Sweep", "sweep"),
    "watcher": ("Progress", "Watcher"),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"launcher.{home}"), name)
    raise AttributeError(f"module 'launcher' has no attribute {name!r}")
