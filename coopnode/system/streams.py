"""Standard streams that cannot end a run, whether they are closed, full or read by nobody."""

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
                self.failure = error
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
    sys.stdout, sys.stderr = (
        # A terminal that lacks ε must not end a run either.
        io.TextIOWrapper(io.BufferedWriter(raw), encoding, "backslashreplace", line_buffering=True)
        for raw, old in zip(outlets, (sys.stdout, sys.stderr), strict=True)
        for encoding in [getattr(old, "encoding", None)]
    )
    return outlets[0]
