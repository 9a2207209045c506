"""Run cooperative bandits from Python. These names are the whole public surface."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from launcher.errors import InputError, RunError

if TYPE_CHECKING:
    from launcher.api import inspect, resume, run, simulate, sweep
    from launcher.inspection import Inspection
    from launcher.report import write_figures, write_report
    from launcher.report.run_view import Run, open_run
    from launcher.results.run import Curves
    from launcher.simulation.replaying import Replay, replay
    from launcher.studies.sweep.notebook_view import Sweep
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
    "write_figures",
    "write_report",
]

# Imported on demand, so that `coopswarm --help` answers at once.
_HOMES = {
    "api": ("inspect", "resume", "run", "simulate", "sweep"),
    "inspection": ("Inspection",),
    "report": ("write_figures", "write_report"),
    "report.run_view": ("Run", "open_run"),
    "results.run": ("Curves",),
    "simulation.replaying": ("Replay", "replay"),
    "studies.sweep.notebook_view": ("Sweep",),
    "watcher": ("Progress", "Watcher"),
}


def __dir__() -> list[str]:
    return __all__


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"launcher.{home}"), name)
    raise AttributeError(f"module 'launcher' has no attribute {name!r}")
