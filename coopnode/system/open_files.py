"""Files that a user's code has left open.

Nodes end with `os._exit`, since thousands may end at once, and that drops what is still buffered.
"""

import atexit
import contextlib
import gc
import io
import sys
from typing import Any


def flush_files() -> None:
    for file in _open_files():
        with contextlib.suppress(Exception):
            file.flush()


def close_files() -> None:
    """Do for them what an orderly exit would. A compressed file is whole only once it is closed."""
    atexit._run_exitfuncs()
    for file in _open_files():
        with contextlib.suppress(Exception):
            file.flush()
            if file.fileno() > 2:
                file.close()
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(Exception):
            stream.flush()


def _open_files() -> list[Any]:
    """Those for writing, each before the one that it writes to: text, compression, buffer."""
    objects = gc.get_objects()
    kinds = {kind for kind in set(map(type, objects)) if issubclass(kind, io.IOBase)}
    files = []
    for file in (one for one in objects if type(one) in kinds):
        with contextlib.suppress(Exception):
            if not isinstance(file, io.RawIOBase) and file.writable():
                files.append(file)
    buffers = io.BufferedWriter | io.BufferedRandom
    return sorted(files, key=lambda f: (not isinstance(f, io.TextIOBase), isinstance(f, buffers)))
