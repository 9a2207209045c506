"""Opens, syncs, replaces and removes files. Every failure is an `OSError`."""

import contextlib
import errno
import os
import socket
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

if sys.platform == "darwin":
    import fcntl

#: How long a file may stay open elsewhere, as in a reader or a virus scanner.
_BUSY_S = 5.0
#: A process id, or "launcher".
_LONGEST_SOCKET_NAME = "8" * 10


def open_descriptor(path: Path, flags: int, mode: int = 0o666) -> int:
    """`os.open` for bytes, which follows no symbolic link."""
    if sys.platform == "win32":
        if path.is_symlink():
            raise OSError(errno.ELOOP, "It is a symbolic link", str(path))
        return os.open(path, flags | os.O_BINARY, mode)
    return os.open(path, flags | os.O_NOFOLLOW, mode)


def open_log(path: Path) -> int:
    """A descriptor that appends."""
    return open_descriptor(path, os.O_WRONLY | os.O_CREAT | os.O_APPEND)


def sync_descriptor(descriptor: int) -> None:
    """Wait until what was written is on the disk."""
    if sys.platform == "darwin":
        try:
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)  # `fsync` stops at the drive's cache.
            return
        except OSError:
            pass
    try:
        os.fsync(descriptor)
    except OSError as error:
        # Some file systems cannot, and above all not for a folder.
        if error.errno not in (errno.EINVAL, errno.ENOTSUP, errno.ENOSYS):
            raise


def sync_path(path: Path) -> None:
    """The same for a file that is closed, or for a folder's list of names."""
    flags = os.O_RDONLY
    if sys.platform == "win32":
        if path.is_dir():
            return  # It cannot be opened, and NTFS keeps a journal of names.
        flags = os.O_RDWR
    descriptor = os.open(path, flags)
    try:
        sync_descriptor(descriptor)
    finally:
        os.close(descriptor)


def replace_file(source: Path, target: Path) -> None:
    """Rename in one step, over whatever is there. Close both files first."""
    _once_closed(lambda: source.replace(target))


def remove_file(path: Path) -> None:
    """If it is there. Close it first."""
    _once_closed(lambda: path.unlink(missing_ok=True))


@contextlib.contextmanager
def socket_folder() -> Iterator[str | None]:
    """For Unix sockets: a folder that only this user can enter, or None where there can be none."""
    with contextlib.ExitStack() as cleanup:
        folder = None
        if sys.platform != "win32":
            # The path may be too long for a socket, or on a file system that holds none.
            with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX) as probe:
                # With nowhere else to write, tempfile falls back on the user's working folder.
                if (parent := tempfile.gettempdir()).isascii() and parent != os.getcwd():
                    made = cleanup.enter_context(
                        tempfile.TemporaryDirectory(prefix="coopswarm-", ignore_cleanup_errors=True)
                    )
                    probe.bind(path := os.path.join(made, _LONGEST_SOCKET_NAME))
                    os.unlink(path)
                    folder = made
        if folder is None:
            cleanup.close()
        yield folder


def _once_closed(change: Callable[[], object]) -> None:
    """Windows neither renames nor deletes a file that any process has open."""
    deadline = time.monotonic() + _BUSY_S
    while True:
        try:
            change()
            return
        except PermissionError:
            if sys.platform != "win32" or time.monotonic() > deadline:
                raise
            time.sleep(0.01)
