"""Standard streams that cannot end a run, whether they are closed, full or read by nobody."""

import errno
import io
import os
import select
import sys
from typing import Any


class Outlet(io.FileIO):
    """After its first failure, which it keeps, it takes all and writes nothing."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        while self.failure is None:
            try:
                if (count := super().write(data)) is not None:
                    return count
                select.select([], [self], [])
            except OSError as error:
                # That is how Windows says that the reader has left.
                left = sys.platform == "win32" and error.errno == errno.EINVAL
                self.failure = BrokenPipeError() if left else error
        return len(data)


def fill_closed_streams() -> None:
    """Else the next file to be opened takes a stream's number, and with it all that is printed."""
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= 2:
        os.set_inheritable(descriptor, True)
    os.close(descriptor)


def guard_streams() -> Outlet:
    """For a command, before it prints. Returns what lies under standard output."""
    fill_closed_streams()
    outlets = [Outlet(descriptor, "w", closefd=False) for descriptor in (1, 2)]
    sys.stdout, sys.stderr = map(_text_stream, outlets, (sys.stdout, sys.stderr))
    return outlets[0]


def _text_stream(outlet: Outlet, old: Any) -> Any:
    encoding = getattr(old, "encoding", None)
    if sys.platform == "win32":
        if old is not None and not isinstance(getattr(old.buffer, "raw", old.buffer), io.FileIO):
            return old  # A console takes any text, but not as bytes.
        if not os.environ.get("PYTHONIOENCODING"):
            encoding = "utf-8"  # Else it is a code page that lacks ε.
    # A terminal that lacks ε must not end a run either.
    buffer = io.BufferedWriter(outlet)
    return io.TextIOWrapper(buffer, encoding, "backslashreplace", line_buffering=True)
