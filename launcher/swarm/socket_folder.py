"""A private folder for the Unix sockets of a local run, which are quicker than TCP on loopback."""

import contextlib
import os
import socket
import tempfile
from collections.abc import Iterator

#: As long as a socket's name gets: a process id, or "launcher".
_LONGEST_NAME = "8" * 10


@contextlib.contextmanager
def socket_folder() -> Iterator[str | None]:
    """A folder that only this user can enter, or None where the run has to use TCP."""
    with contextlib.ExitStack() as cleanup:
        folder = None
        # The path may be too long for a socket, or on a file system that holds none.
        with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX) as probe:
            # With nowhere else to write, tempfile falls back on the user's working folder.
            if (parent := tempfile.gettempdir()).isascii() and parent != os.getcwd():
                made = cleanup.enter_context(
                    tempfile.TemporaryDirectory(prefix="coopswarm-", ignore_cleanup_errors=True)
                )
                probe.bind(path := os.path.join(made, _LONGEST_NAME))
                os.unlink(path)
                folder = made
        if folder is None:
            cleanup.close()
        yield folder
