"""A process that simulates a share of the agents. `parallel.py` starts it, and is told its logs.

Workers pass messages through one file in memory, which has two places for each link between them:
one for even rounds and one for odd. Each tells the others, with a byte, that its places are
filled. So none is ever more than a round ahead, and no place is filled while it is being read.
"""

import errno
import mmap
import os
import struct
import threading
import time
from dataclasses import dataclass

from coopnode.core.agent import AgentSpec
from coopnode.core.arrays import Message
from coopnode.core.journal import Log, Outcome
from coopnode.core.rewards import OracleSpec
from coopnode.plugins import describe
from coopnode.system.children import Parent, run_child
from coopnode.system.signals import interruption
from coopnode.wire.data import DataCodec
from coopnode.wire.values import decode, encode
from launcher.simulation.agent_group import Group

#: A place begins with a round, and where its frame starts and ends. A message that goes to several
#: neighbours is written and read only once, so that may be in another link's place.
PLACE_HEAD = struct.Struct("<QQQ")
_STOP = 2
_LOG_EVERY_S = 0.25


@dataclass(frozen=True)
class Share:
    """`memory`, `bell` and `other_bells` are descriptors that the worker has inherited."""

    oracle: OracleSpec
    specs: tuple[AgentSpec, ...]
    states: tuple[bytes, ...]
    last: int
    #: (sender, receiver) of each link between two workers, in the order of their places.
    crossings: tuple[tuple[int, int], ...]
    place_bytes: int
    memory: int
    bell: int
    other_bells: tuple[int, ...]


@dataclass(frozen=True)
class News:
    """With none of its fields, it says that the worker is ready for its share."""

    logs: tuple[tuple[int, Log], ...] = ()
    outcomes: tuple[tuple[int, Outcome], ...] = ()
    error: str | None = None
    out_of_memory: bool = False


class _Worker:
    def __init__(self, share: Share, launcher: Parent, stop: threading.Event) -> None:
        self._share, self._launcher, self._stop = share, launcher, stop
        self._group = group = Group(share.oracle, share.specs, share.states)
        spec, setting = share.specs[0], share.specs[0].setting
        self._codec = DataCodec(
            bytes(16), setting.arms, setting.trials, spec.rounds, spec.message_bytes
        )
        self._memory = mmap.mmap(share.memory, 0)
        self._place = {ends: 2 * n * share.place_bytes for n, ends in enumerate(share.crossings)}
        self._inbound = [ends for ends in share.crossings if ends[1] in group.agents]
        outer = {k for k, _ in share.crossings if k in group.agents}
        self._outer, self._inner = sorted(outer), sorted(group.agents.keys() - outer)
        #: By the round's parity: the bytes that the other workers have rung.
        self._rung: tuple[list[int], list[int]] = ([], [])

    def run(self) -> None:
        group, logged_at, stop = self._group, time.monotonic(), False
        while (t := group.t) <= self._share.last and not stop:
            # The inner agents come second, and run while the others' messages are under way.
            self._publish(t, group.begin_round(self._outer))
            stop = self._stop.is_set()
            for bell in self._share.other_bells:
                os.write(bell, bytes([t & 1 | _STOP * stop]))
            group.begin_round(self._inner)
            stop |= self._wait_for_others(t)
            self._collect(t)
            if all_logs := time.monotonic() - logged_at > _LOG_EVERY_S:
                logged_at = time.monotonic()
            for log in group.end_round(all_logs):
                self._launcher.send(encode(News((log,))))
        outcomes = tuple((k, journal.outcome()) for k, journal in group.journals.items())
        self._launcher.send(encode(News(tuple(group.rest()), outcomes)))

    def _publish(self, t: int, messages: list[tuple[int, int, Message]]) -> None:
        memory, last = self._memory, None
        for sender, receiver, message in messages:
            at = self._place[sender, receiver] + (t & 1) * self._share.place_bytes
            if message is not last:
                memory.seek(start := at + PLACE_HEAD.size)
                for piece in self._codec.round_in_pieces(0, sender, t, last := message):
                    memory.write(piece)
            PLACE_HEAD.pack_into(memory, at, t, start, memory.tell())

    def _collect(self, t: int) -> None:
        read_at, message = 0, None
        for ends in self._inbound:
            at = self._place[ends] + (t & 1) * self._share.place_bytes
            sent, start, end = PLACE_HEAD.unpack_from(self._memory, at)
            if sent == t:
                if start != read_at:
                    read_at, message = (
                        start,
                        self._codec.read_neighbour(self._memory[start:end]).message,
                    )
                self._group.hear(*ends, message)

    def _wait_for_others(self, t: int) -> bool:
        """Whether any of them stops after this round."""
        rung = self._rung[t & 1]
        while len(rung) < len(self._share.other_bells):
            for byte in os.read(self._share.bell, 4096):
                self._rung[byte & 1].append(byte)
        stop = max(rung) >= _STOP
        rung.clear()
        return stop


def _work(launcher: Parent) -> None:
    with interruption() as stop:
        launcher.send(encode(News()))
        try:
            _Worker(decode(Share, launcher.receive()), launcher, stop).run()
        except Exception as error:
            full = isinstance(error, MemoryError) or getattr(error, "errno", 0) == errno.ENOMEM
            launcher.send(encode(News(error=describe(error), out_of_memory=full)))


if __name__ == "__main__":
    run_child(_work)
