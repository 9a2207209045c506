"""Who may write which run of a study. Every lock ends with its process.

Tasks on several machines share one folder. Each locks one byte of a file for each of its runs, as
such locks also hold across a network file system. Some cluster file systems have no locks at all,
and there a study goes on without them.
"""

import contextlib
import errno
import fcntl
import os
import time
from collections.abc import Iterable, Iterator
from pathlib import Path

from launcher.errors import InputError

LOCK = ".lock"
_PATIENCE_S = 60.0


class StudyLocks:
    """Byte 0 stands for the list of runs, and byte k + 1 for run k."""

    def __init__(self, folder: Path, held: contextlib.ExitStack) -> None:
        self._folder, self._held = folder, held
        self._file = self._open(folder / LOCK, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW)

    def take_all(self) -> None:
        # A byte's lock belongs to a process, so only the folder's own keeps two threads apart.
        with _unless_lockless(), self._refusing():
            fcntl.flock(self._open(self._folder, os.O_RDONLY), fcntl.LOCK_EX | fcntl.LOCK_NB)
        with self._refusing():
            self._take(1, length=0)

    def take(self, numbers: Iterable[int]) -> None:
        with self._refusing():
            for number in numbers:
                self._take(number + 1)

    @contextlib.contextmanager
    def listing(self) -> Iterator[None]:
        """Tasks that start together take turns to check the list of runs, and to write it."""
        deadline = time.monotonic() + _PATIENCE_S
        with self._refusing():
            while True:
                try:
                    self._take(0)
                    break
                except BlockingIOError:
                    if time.monotonic() > deadline:
                        raise
                    time.sleep(0.05)
        yield
        with _unless_lockless():
            fcntl.lockf(self._file, fcntl.LOCK_UN, 1, 0)

    def _take(self, byte: int, length: int = 1) -> None:
        with _unless_lockless():
            fcntl.lockf(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB, length, byte)

    def _open(self, path: Path, flags: int) -> int:
        try:
            descriptor = os.open(path, flags, 0o666)
        except OSError as error:
            raise InputError(
                f"cannot open {path}: {error.strerror}. Choose another --out."
            ) from None
        self._held.callback(os.close, descriptor)
        return descriptor

    @contextlib.contextmanager
    def _refusing(self) -> Iterator[None]:
        try:
            yield
        except BlockingIOError:
            problem = f"a live sweep or reproduction is using {self._folder}"
            raise InputError(f"{problem}. Let it end, or stop it first.") from None


@contextlib.contextmanager
def _unless_lockless() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno in (errno.EAGAIN, errno.EACCES):
            raise BlockingIOError from None
