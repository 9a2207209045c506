"""How a running swarm tells of its progress, and learns of Ctrl-C."""

import contextlib
import signal
import threading
from collections.abc import Iterator
from dataclasses import dataclass


@dataclass(frozen=True)
class Progress:
    #: The last round that all agents have logged, and the mean regret by then.
    round: int
    rounds: int
    regret: float
    #: The agent that is furthest behind, if one is.
    slowest: str | None
    restarts: int


class Watcher:
    """Hears of a run. This one says nothing."""

    def note(self, text: str) -> None:
        """A sentence for the user."""

    def update(self, progress: Progress) -> None:
        """Called a few times a second while rounds are played."""

    def close(self) -> None:
        """The rounds are over."""


@contextlib.contextmanager
def interruption() -> Iterator[threading.Event]:
    """Turn the first SIGINT, SIGTERM or SIGHUP into an event, so that results are written whole.

    The third stops at once. (`timeout` and terminals can deliver the first one twice.)
    """
    asked, count = threading.Event(), 0

    def handle(*_: object) -> None:
        nonlocal count
        count += 1
        if count > 2:
            raise KeyboardInterrupt
        asked.set()

    before = {}
    if threading.current_thread() is threading.main_thread():
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            # Under nohup, a hang-up stays ignored.
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
                before[number] = signal.signal(number, handle)
    try:
        yield asked
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
