"""Exclusive locks, which end with their descriptor or their process.

None waits: each raises `BlockingIOError` if it is held. Some cluster file systems have no locks at
all, and there each is granted.
"""

import contextlib
import errno
import os
import struct
import sys
from collections.abc import Iterator
from pathlib import Path

from coopnode.system.files import open_descriptor

if sys.platform == "win32":
    import msvcrt
else:
    import fcntl

#: Beyond the content. On Windows and on SMB mounts, nobody else can read a byte that is locked.
_FAR_BYTE = 2**30


def lock_file(descriptor: int, path: Path) -> None:
    """Lock the file at `path`, which is open for writing. It stays readable."""
    if sys.platform == "win32":
        lock_bytes(descriptor, _FAR_BYTE)
        return
    with _if_supported():
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        if sys.platform == "linux" and not _is_readable(path):
            # SMB makes `flock` a lock on all bytes. One byte still keeps out the next `flock`.
            fcntl.flock(descriptor, fcntl.LOCK_UN)
            far_byte = struct.pack("hhqqi4x", fcntl.F_WRLCK, os.SEEK_SET, _FAR_BYTE, 1, 0)
            fcntl.fcntl(descriptor, fcntl.F_OFD_SETLK, far_byte)


def lock_bytes(descriptor: int, first: int, count: int = 1) -> None:
    """Such locks hold across a network file system. A `count` of 0 takes all from `first` on.

    On Unix they belong to the process, so keep its threads apart with `locked_folder`. On Windows
    no byte can be locked twice, even through one descriptor.
    """
    with _if_supported():
        if sys.platform == "win32":
            _lock_on_windows(descriptor, msvcrt.LK_NBLCK, first, count or _FAR_BYTE)
        else:
            fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB, count, first)


def unlock_bytes(descriptor: int, first: int, count: int = 1) -> None:
    """Undo one call of `lock_bytes`."""
    with _if_supported():
        if sys.platform == "win32":
            _lock_on_windows(descriptor, msvcrt.LK_UNLCK, first, count or _FAR_BYTE)
        else:
            fcntl.lockf(descriptor, fcntl.LOCK_UN, count, first)


@contextlib.contextmanager
def locked_folder(path: Path) -> Iterator[None]:
    """For use beside `lock_bytes`, which on Windows keeps threads apart by itself."""
    with contextlib.ExitStack() as held:
        if sys.platform != "win32":
            held.callback(os.close, descriptor := os.open(path, os.O_RDONLY))
            with _if_supported():
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        yield


class LockFile:
    """An empty file that is made and locked at once, and removed by `close`."""

    def __init__(self, path: Path) -> None:
        self._path = path
        while True:
            self._file = open(open_descriptor(path, os.O_RDWR | os.O_CREAT), "r+b")  # noqa: SIM115
            try:
                lock_file(self._file.fileno(), path)
                # The last holder may have removed the file since it was opened.
                with contextlib.suppress(FileNotFoundError):
                    if os.path.samestat(os.fstat(self._file.fileno()), path.stat()):
                        return
            except OSError:
                self._file.close()
                raise
            self._file.close()

    def close(self) -> None:
        if not self._file.closed:
            with self._file, contextlib.suppress(OSError):
                if sys.platform == "win32":
                    self._file.close()  # If another opens it meanwhile, it cannot be removed.
                self._path.unlink()


def _is_readable(path: Path) -> bool:
    try:
        with path.open("rb", buffering=0) as file:
            file.read(1)
    except PermissionError:
        return False
    return True


@contextlib.contextmanager
def _if_supported() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno in (errno.EAGAIN, errno.EACCES):
            raise BlockingIOError(errno.EAGAIN, "It is locked") from None


if sys.platform == "win32":

    def _lock_on_windows(descriptor: int, action: int, first: int, count: int) -> None:
        position = os.lseek(descriptor, 0, os.SEEK_CUR)
        os.lseek(descriptor, first, os.SEEK_SET)
        try:
            msvcrt.locking(descriptor, action, count)
        finally:
            os.lseek(descriptor, position, os.SEEK_SET)
