"""Logs that wait on the disk.

A round is added up once every agent has run or missed it. In real time the others go on while
one lags, for minutes perhaps, and their logs would fill the launcher's memory.
"""

import struct
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from coopnode.core.journal import Log
from coopnode.system.files import remove_file
from coopnode.wire.values import decode, encode
from launcher.results.folder import GrowingFile, writing

#: The rounds in one file. Up to twice as many stay in memory.
_SPAN = 256
#: The agent, and the length of its log.
_HEAD = struct.Struct("<IQ")


class Backlog:
    """`done` is the last round that is added up."""

    def __init__(self, folder: Path, done: int) -> None:
        self._folder = folder
        #: Logs that begin after this round belong here.
        self.horizon = (done // _SPAN + 2) * _SPAN

    def clear(self) -> None:
        with writing(self._folder):
            for path in self._folder.glob("backlog-*"):
                path.unlink()

    def put(self, agent: int, log: Log) -> None:
        # No checkpoint can be made while an agent is this far behind, so the state is of no use.
        body = encode(replace(log, state=None))
        file = GrowingFile(self._path(log.first))
        try:
            file.append(_HEAD.pack(agent, len(body)) + body)
        finally:
            file.close()

    def take(self, done: int) -> Iterator[tuple[int, Log]]:
        """Keep the horizon ahead of `done`, and give up the logs that it passes, as they came."""
        while self.horizon <= done + _SPAN:
            path, self.horizon = self._path(self.horizon + 1), self.horizon + _SPAN
            if path.exists():
                with writing(path), path.open("rb") as file:
                    while head := file.read(_HEAD.size):
                        agent, size = _HEAD.unpack(head)
                        yield agent, decode(Log, file.read(size))
                with writing(path):
                    remove_file(path)

    def _path(self, t: int) -> Path:
        return self._folder / f"backlog-{(t - 1) // _SPAN}"
