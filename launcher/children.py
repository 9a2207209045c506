"""Helper processes that the launcher talks to through pipes."""

import os
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from coopnode.__main__ import ONE_BLAS_THREAD


def start_module(module: str, descriptors: Sequence[int] = ()) -> "subprocess.Popen[bytes]":
    """It imports what this process would. Its own session keeps Ctrl-C from it."""
    path = {"PYTHONPATH": os.pathsep.join(_search_path())}
    return subprocess.Popen(
        [sys.executable, "-P", "-u", "-m", module],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | ONE_BLAS_THREAD | path,
        start_new_session=True,
        pass_fds=descriptors,
    )


def _search_path() -> list[str]:
    # Python itself passes over entries that are not text, such as a Path.
    entries = [entry or os.curdir for entry in sys.path if isinstance(entry, str)]
    # A folder with a launcher.py of the user's must not come before this package.
    for at, entry in enumerate(entries):
        if any(os.path.isfile(f"{entry}/launcher{end}") for end in (".py", "/__init__.py")):
            return [*entries[:at], str(Path(__file__).parents[1]), *entries[at:]]
    return entries
