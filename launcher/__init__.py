"""Run cooperative bandits from Python. These names are the whole public surface."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from launcher.errors import InputError, RunError

if TYPE_CHECKING:
    from launcher.api import resume, run, simulate
    from launcher.inspection import Inspection, inspect
    from launcher.results.run import Curves, Run, open_run
    from launcher.simulation.replaying import Replay, replay
    from launcher.studies.sweep_result import Sweep
    from launcher.studies.sweeping import sweep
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
    "inspection": ("Inspection", "inspect"),
    "api": ("resume", "run", "simulate"),
    "simulation.replaying": ("Replay", "replay"),
    "results.run": ("Curves", "Run", "open_run"),
    "studies.sweep_result": ("Sweep",),
    "studies.sweeping": ("sweep",),
    "watcher": ("Progress", "Watcher"),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"launcher.{home}"), name)
    raise AttributeError(f"module 'launcher' has no attribute {name!r}")
