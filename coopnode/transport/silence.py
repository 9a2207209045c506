"""When to give up on a connection that shows no error and carries nothing.

A firewall or a NAT can drop a flow without a word to either end. Only silence gives it away.
"""

from collections.abc import Hashable, Iterable
from typing import Generic, TypeVar

_Flow = TypeVar("_Flow", bound=Hashable)
_FIRST_S = 1.5


class Silences(Generic[_Flow]):
    """Counts beats. A peer may be merely slow, so each new try of a flow waits twice as long."""

    def __init__(self, beat_s: float, timeout_s: float) -> None:
        # Soon enough, at the longest, for the new connection to save the run from its timeout.
        self._longest = max(2, int(timeout_s / 3 / beat_s))
        self._first = min(self._longest, max(2, round(_FIRST_S / beat_s)))
        self._patience: dict[_Flow, int] = {}
        self._beats: dict[_Flow, int] = {}

    def overdue(self, silent: Iterable[_Flow]) -> list[_Flow]:
        """Called at each beat with the flows that seem dead. Returns those to replace now."""
        self._beats = {flow: self._beats.get(flow, 0) + 1 for flow in silent}
        due = [f for f, beats in self._beats.items() if beats >= self._patience.get(f, self._first)]
        for flow in due:
            self._patience[flow] = min(self._longest, 2 * self._beats.pop(flow))
        return due
