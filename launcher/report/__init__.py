"""Reports: one HTML page for one run or several, and its figures.

Importing this package is cheap. matplotlib loads with the first report, or with `warm_up`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from launcher.report.writing import write_figures, write_report, write_run_report

__all__ = ["warm_up", "write_figures", "write_report", "write_run_report"]


def warm_up() -> None:
    """Load all that the first report would. It changes no setting, so any thread may call it."""
    import_module("launcher.report.writing").preload()


def __getattr__(name: str) -> Any:
    if name in __all__:
        return getattr(import_module("launcher.report.writing"), name)
    raise AttributeError(f"module 'launcher.report' has no attribute {name!r}")
