"""Leads a swarm through one run: collects its logs, answers its crashes, and ends it.

No round waits for anything here. Local, Compose and Slurm runs differ only in who starts the nodes.
"""

import asyncio
import os
import threading
import time
from collections import Counter
from collections.abc import Callable
from typing import Any

from coopnode.wire import control
from coopnode.wire.control import Message, Welcome
from coopnode.wire.data import largest_frame
from launcher.errors import RunError
from launcher.experiment.resources import state_bytes
from launcher.results.history import Crash
from launcher.results.recorder import Recorder
from launcher.results.summary import Ending, Status
from launcher.swarm.deadlines import Deadlines
from launcher.swarm.epochs import Epochs
from launcher.swarm.local import LocalNodes
from launcher.swarm.roster import Door, Roster, Seat
from launcher.watcher import Watcher

#: Room in a message for the state of a user's policy.
_POLICY_STATE_BYTES = 2**27
_WATCH_S = 0.2
_QUIET_S, _MOST_LOOKS = 0.02, 50


class Coordinator:
    """Made inside a running loop. With `local`, it starts and restarts the nodes itself."""

    def __init__(
        self, recorder: Recorder, watcher: Watcher, stop: threading.Event, door: Door, local: bool
    ) -> None:
        self._began = time.monotonic()
        self._recorder, self._watcher, self._stop = recorder, watcher, stop
        self._experiment = experiment = recorder.experiment
        names, arms = experiment.graph.names, len(experiment.bandit.names)
        # Beats thin out as the swarm grows, so that their total stays near 130 a second.
        self._beat_s = min(max(0.25, len(names) / 128), experiment.timeout_s / 6)
        frame_bytes = largest_frame(arms, experiment.settings.run.trials, experiment.message_bytes)
        token = os.urandom(16)

        def welcome(name: str, wide: bool) -> Welcome:
            return Welcome(name, token, self._beat_s, experiment.timeout_s, frame_bytes, wide)

        largest = max(state_bytes(experiment, k, at_most=True) for k in range(len(names)))
        largest += _POLICY_STATE_BYTES
        self.roster = Roster(names, door, welcome, largest, self._on_message, self._on_replaced)
        self._epochs = Epochs(recorder, self.roster, watcher)
        self._deadlines = Deadlines(experiment, self.roster, watcher, local, self._beat_s)
        self._local = (
            LocalNodes(recorder.folder, self.roster, door, self._hear_out) if local else None
        )
        self._loop = asyncio.get_running_loop()
        self._ended: asyncio.Future[tuple[Status, str | None]] = self._loop.create_future()
        self._all_gone = asyncio.Event()
        self._leaving: set[Seat] = set()
        #: What a node said as it died: its error, or None for a kill that was asked for.
        self._last_words: dict[Seat, str | None] = {}
        #: For each node: the furthest round at which it died, and its deaths since it got there.
        self._deaths: dict[Seat, tuple[int, int]] = {}
        #: The last round that each agent logged. Rounds that it was down for are no progress.
        self._logged = dict.fromkeys(self.roster.agents, recorder.ledger.done)
        self._dropped: Counter[str] = Counter()
        self._resent = 0

    async def run(self) -> Ending:
        self._loop.set_exception_handler(self._on_error)
        try:
            for seat in self.roster.seats if self._local else ():
                self._restart(seat)
            self._every(self._beat_s, self._beat)
            self._every(min(_WATCH_S, self._beat_s), self._watch)
            status, error = await self._ended
            ended = time.monotonic()
            await self._dismiss(error or f"the run is {status}")
        finally:
            if self._local is not None:
                self._local.close()
            self.roster.close()
        started = min(ended, self._epochs.started_at or ended)
        dropped = dict(self._dropped + self.roster.transport.drops)
        return Ending(status, error, started - self._began, ended - started, dropped, self._resent)

    def _every(self, period_s: float, action: Callable[[], None]) -> None:
        def repeat() -> None:
            self._loop.call_later(period_s, repeat)
            action()

        self._loop.call_later(period_s, repeat)

    def _beat(self) -> None:
        for seat in self.roster.seats:
            if seat.channel is not None:
                seat.channel.beat()

    def _watch(self) -> None:
        if self._ended.done():
            return
        if self._stop.is_set():
            self._end("interrupted")
            return
        if self._epochs.started_at is not None:
            self._watcher.update(self._recorder.progress())
        self._deadlines.check()

    def _on_error(self, _loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
        error = context.get("exception") or RuntimeError(context["message"])
        if isinstance(error, RunError):
            self._end("failed", str(error))
        elif not self._ended.done():
            self._ended.set_exception(error)
        self._loop.call_soon(self.roster.reader.drain)

    def _end(self, status: Status, error: str | None = None) -> None:
        if not self._ended.done():
            self._ended.set_result((status, error))

    async def _dismiss(self, reason: str) -> None:
        """Ask each node to hand over what it has and to leave. The silent are not waited for."""
        now = time.monotonic()
        quiet_s = min(self.roster.patience_s, self._experiment.timeout_s)
        for seat in self.roster.seats:
            seat.post(control.Stop(reason.partition("\n")[0]))
            if seat.channel and now - seat.heard_at < quiet_s and seat not in self._last_words:
                self._leaving.add(seat)
        try:
            async with asyncio.timeout(2 + len(self.roster.seats) / 50):
                while self._leaving:
                    self._all_gone.clear()
                    await self._all_gone.wait()
        except TimeoutError:
            pass

    def _gone(self, seat: Seat) -> None:
        self._leaving.discard(seat)
        if not self._leaving:
            self._all_gone.set()

    def _on_message(self, seat: Seat, message: Message) -> None:
        assert seat.channel is not None
        k, epoch = seat.index, self._epochs.of.get(seat)
        if isinstance(message, control.Played) and k is not None and message.epoch == epoch:
            self._recorder.add(k, message.log)
            self._epochs.on_log(k, message.log)
            self._logged[seat] = message.log.last
            self._deadlines.moved()
        elif isinstance(message, control.Finished) and k is not None and message.epoch == epoch:
            self._recorder.outcomes[k] = message.outcome
            if not self._ended.done() and None not in self._recorder.outcomes:
                self._end("complete")
                self._watcher.update(self._recorder.progress())
        elif isinstance(message, control.Farewell):
            self._dropped.update(message.dropped)
            self._resent += message.resent + seat.channel.resent
            seat.channel.beat()
            self._gone(seat)
        elif isinstance(message, control.Doomed | control.Failed):
            self._on_last_words(seat, message)
        elif self._ended.done():
            seat.post(control.Stop("the run is over"))
        elif isinstance(message, control.Listening):
            seat.address = message.address
            self._deadlines.seats_changed()
            self._epochs.on_listening(seat)
        elif isinstance(message, control.Ready):
            self._deadlines.moved()
            self._epochs.on_ready(seat, message.epoch)

    def _on_last_words(self, seat: Seat, message: control.Doomed | control.Failed) -> None:
        assert seat.channel is not None
        self._last_words[seat] = message.error if isinstance(message, control.Failed) else None
        if isinstance(message, control.Doomed):
            self._recorder.history.spent_kills.append((seat.index, message.round))
            self._recorder.history.write(self._recorder.folder)
        seat.channel.beat()
        if self._local is None:
            self._on_exit(seat, "failed" if self._last_words[seat] else "was killed by SIGKILL")

    def _on_replaced(self, seat: Seat) -> None:
        self._on_exit(seat, "fell silent, and a new process has its place")

    def _hear_out(self, seat: Seat, cause: str, looks: int = 0, heard_at: float = -1) -> None:
        """What a node sent before it died still counts, and may be far back in the queue."""
        self.roster.reader.drain()
        backlog = self.roster.reader.has_input() and looks < _MOST_LOOKS
        if not self._ended.done() and (backlog or seat.heard_at != heard_at):
            self._loop.call_later(_QUIET_S, self._hear_out, seat, cause, looks + 1, seat.heard_at)
        else:
            self._on_exit(seat, cause)

    def _on_exit(self, seat: Seat, cause: str) -> None:
        never_up = seat.address is None and self._local is None
        self.roster.vacate(seat)
        self._gone(seat)
        if self._ended.done() or never_up:
            return
        history, covered = self._recorder.history, self._recorder.ledger.covered
        asked = self._last_words.get(seat, "") is None
        error = self._last_words.pop(seat, None)
        t = int(covered.max() if seat.index is None else covered[seat.index]) + 1
        if asked:
            due = next(t for who, t in reversed(history.spent_kills) if who == seat.index)
            t = due if seat.index is None else max(due, t)  # It may have been down when due.
        else:
            self._count_death(
                seat, t if seat.index is None else self._logged[seat] + 1, cause, error
            )
        t = min(t, self._experiment.settings.run.rounds)
        crash = Crash(node=seat.name, round=t, cause=cause, asked=asked)
        history.crashes.append(crash)
        history.write(self._recorder.folder)
        self._epochs.on_lost(seat, crash)
        self._deadlines.seats_changed()
        why = ", as asked" if asked else f" ({error.splitlines()[-1]})" if error else ""
        then = "Starting it again" if self._local else "It may join again"
        self._watcher.note(f"At round {t}, {seat} {cause}{why}. {then}.")
        self._restart(seat)

    def _count_death(self, seat: Seat, t: int, cause: str, error: str | None) -> None:
        """A node that keeps dying without getting further fails the run."""
        furthest, deaths = self._deaths.get(seat, (0, 0))
        deaths = 1 if t > furthest else deaths + 1
        self._deaths[seat] = (max(t, furthest), deaths)
        if deaths <= self._experiment.settings.run.max_restarts:
            return
        times = f", and has died {deaths} times without getting further" if deaths > 1 else ""
        text = f"{seat} {cause} at round {t}{times}."
        if self._local is not None:
            error = f"{error or self._local.tail_of(seat)}\nIts log is {self._local.log_of(seat)}"
        raise RunError(f"{text}\n{error}" if error else text)

    def _restart(self, seat: Seat) -> None:
        if self._local is not None:
            self._local.start(seat)
