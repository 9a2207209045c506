"""matplotlib, loaded whatever the surroundings, and drawing that cannot cost any results."""

import contextlib
import os
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from importlib import import_module
from pathlib import Path

from launcher.errors import RunError

_loading = threading.Lock()


def load_matplotlib(near: Path | None = None) -> None:
    """Call it before a module that draws is imported. `near` is a file or folder to be written.

    matplotlib's import fails if MPLBACKEND names a backend that is not installed here, as in a
    command started from a notebook, and if it finds no folder for its list of fonts.
    """
    with _loading, contextlib.ExitStack() as undo:
        if "matplotlib" in sys.modules:
            return
        backend = os.environ.get("MPLBACKEND")
        undo.enter_context(_variable("MPLBACKEND", None))
        try:
            tempfile.gettempdir()
        except OSError:
            undo.enter_context(_variable("MPLCONFIGDIR", undo.enter_context(_scratch(near))))
        matplotlib = import_module("matplotlib")
        # These are all that look into that folder.
        import_module("matplotlib.figure")
        import_module("matplotlib.style")
        if backend:
            # Our figures need no backend, but those of the user's own program may.
            with contextlib.suppress(ValueError):
                matplotlib.rcParams["backend"] = backend


def try_drawing(path: Path, draw: Callable[[], None], note: Callable[[str], None]) -> bool:
    """Whether `draw` made `path`. If it fails, the results stand, and a note says why."""
    try:
        load_matplotlib(path)
        draw()
    except Exception as error:
        note(f"{path} could not be drawn ({error}). To try again, repeat with the same --out.")
        return False
    return True


def _scratch(near: Path | None) -> "tempfile.TemporaryDirectory[str]":
    for folder in (near, *near.absolute().parents) if near else ():
        with contextlib.suppress(OSError):
            return tempfile.TemporaryDirectory(prefix=".matplotlib-", dir=folder)
    raise RunError("matplotlib needs a folder to write to. Name one in MPLCONFIGDIR and TMPDIR.")


@contextlib.contextmanager
def _variable(name: str, value: str | None) -> Iterator[None]:
    before = os.environ.pop(name, None)
    if value is not None:
        os.environ[name] = value
    try:
        yield
    finally:
        os.environ.pop(name, None)
        if before is not None:
            os.environ[name] = before
