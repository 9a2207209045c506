"""How a process is asked to stop, and how it ends. A negative exit status is a signal's number."""

import contextlib
import math
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from typing import NoReturn

from coopnode.system.open_files import close_files

if sys.platform == "win32":
    _STOPS = (signal.SIGINT, signal.SIGTERM, signal.SIGBREAK)
else:
    _STOPS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
KILLED = -9
#: A signal that comes again within this time is the same request.
_REPEAT_S = 1.0
#: When a child was stopped, its parent waits this long for a signal of its own.
SIGNAL_LAG_S = 1.0


@contextlib.contextmanager
def interruption() -> Iterator[threading.Event]:
    """Turn the first SIGINT, SIGTERM or SIGHUP into an event, so that results are written whole.

    The third stops at once. (`timeout` and terminals can deliver the first one twice.) On Windows
    the main thread hears none of them while it waits without a time limit.
    """
    asked, count = threading.Event(), 0

    def handle(*_: object) -> None:
        nonlocal count
        count += 1
        if count > 2:
            raise KeyboardInterrupt
        asked.set()

    is_main = threading.current_thread() is threading.main_thread()
    before = {number: signal.signal(number, handle) for number in _heeded() if is_main}
    try:
        yield asked
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def raise_on_stop() -> None:
    """For a command: outside an `interruption`, SIGTERM and SIGHUP act as Ctrl-C does."""
    last = -math.inf

    def handle(*_: object) -> None:
        nonlocal last
        if time.monotonic() - last > _REPEAT_S:
            last = time.monotonic()
            raise KeyboardInterrupt

    for number in set(_heeded()) - {signal.SIGINT}:
        signal.signal(number, handle)


def leave_on_stop(as_status: bool) -> None:
    """`as_status` gives 128 + the signal, since no default ends PID 1 of a container."""
    for number in _heeded():
        signal.signal(number, lambda number, _: leave(128 + number if as_status else -number))


def ignore_stops() -> None:
    """With a handler, since a child would inherit SIG_IGN."""
    for number in _heeded():
        signal.signal(number, lambda *_: None)


def ignore_stops_at_exit() -> None:
    """So that a late signal cannot change the exit status. Python drops its handlers as it ends."""
    for number in _STOPS:
        signal.signal(number, signal.SIG_IGN)


def stop_self() -> None:
    """SIGTERM, from any thread. On Windows no other process can send one."""
    if sys.platform == "win32":
        signal.raise_signal(signal.SIGTERM)
    else:
        os.kill(os.getpid(), signal.SIGTERM)


def leave(status: int) -> NoReturn:
    """End this process once a user's files are whole."""
    try:
        ignore_stops()
        close_files()
    finally:
        end_now(status)


def end_now(status: int) -> NoReturn:
    if status < 0 and sys.platform != "win32":
        with contextlib.suppress(OSError):  # SIGKILL has no handler to remove.
            signal.signal(-status, signal.SIG_DFL)
        os.kill(os.getpid(), -status)
    os._exit(status)


def was_stopped(status: int) -> bool:
    """Slurm and systemd signal every process of a job, so its parent may be next."""
    return -status in _STOPS


def describe_exit(status: int) -> str:
    if status >= 0:
        return f"exited with status {status}"
    if sys.platform == "win32":
        return "was killed"
    with contextlib.suppress(ValueError):
        return f"was killed by {signal.Signals(-status).name}"
    return f"was killed by signal {-status}"


def _heeded() -> list[signal.Signals]:
    """Under nohup, a hang-up stays ignored."""
    return [n for n in _STOPS if n.name != "SIGHUP" or signal.getsignal(n) != signal.SIG_IGN]
