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
from launcher.experiment.resources import forks_nodes, state_bytes
from launcher.results.changes import Changes
from launcher.results.recorder import Recorder
from launcher.results.summary import Ending, Status
from launcher.swarm.crashes import Crashes
from launcher.swarm.deadlines import Deadlines
from launcher.swarm.local_nodes import LocalNodes
from launcher.swarm.order_queue import OrderQueue
from launcher.swarm.real_time_restarts import RealTimeEpochs
from launcher.swarm.registry import Endpoint, Member, Registry
from launcher.swarm.restarts import LockStepEpochs
from launcher.swarm.snapshots import Snapshots
from launcher.swarm.steering import HELD_BYTES, Steering
from launcher.watcher import Event, Watcher

#: Room in a message for the state of a user's policy.
_POLICY_STATE_BYTES = 2**27
_WATCH_S = 0.2
_QUIET_S, _MOST_LOOKS = 0.02, 50
#: What an agent says of its rounds. It counts only in the epoch in which it was said.
_Report = control.LogReport | control.Finished | control.Recalled | control.AgentStatus


class Coordinator:
    """Made inside a running loop. With `local`, it starts and restarts the nodes itself."""

    def __init__(
        self,
        recorder: Recorder,
        watcher: Watcher,
        stop: threading.Event,
        endpoint: Endpoint,
        local: bool,
    ) -> None:
        self._began = time.monotonic()
        self._recorder, self._watcher, self._stop = recorder, watcher, stop
        self._experiment = experiment = recorder.experiment
        names, arms = experiment.graph.names, len(experiment.bandit.names)
        # Beats thin out as the swarm grows, so that their total stays near 130 a second.
        self._beat_s = min(max(0.25, len(names) / 128), experiment.timeout_s / 6)
        frame_bytes = largest_frame(arms, experiment.settings.run.trials, experiment.message_bytes)
        token = os.urandom(16)

        largest = max(state_bytes(experiment, k, at_most=True) for k in range(len(names)))
        largest += _POLICY_STATE_BYTES + HELD_BYTES * bool(experiment.tick_s)

        def welcome(name: str, wide: bool) -> Welcome:
            timeout_s = experiment.timeout_s
            return Welcome(name, token, self._beat_s, timeout_s, frame_bytes, wide, 2 * largest)

        changes = Changes(experiment, recorder.folder)
        self.registry = registry = Registry(
            names,
            endpoint,
            welcome,
            largest,
            self._on_message,
            self._on_replaced,
            experiment.oracles,
        )
        clock = LockStepEpochs if experiment.tick_s is None else RealTimeEpochs
        self._epochs = clock(recorder, registry, watcher, self._on_report, self._on_set_up)
        self._deadlines = Deadlines(experiment, registry, watcher, local, self._beat_s)
        self._local = (
            LocalNodes(recorder.folder, registry, endpoint, self._hear_out, forks_nodes(experiment))
            if local
            else None
        )
        self._crashes = Crashes(recorder, registry, self._local)
        self._steering = Steering(recorder, registry, changes, self._on_change)
        self._snapshots = Snapshots(recorder, registry, watcher, self._steering)
        self._orders = OrderQueue(
            experiment, registry, self._steering.change, self._crashes.kill, stop
        )
        self._loop = asyncio.get_running_loop()
        self._ended: asyncio.Future[tuple[Status, str | None]] = self._loop.create_future()
        self._all_gone = asyncio.Event()
        self._leaving: set[Member] = set()
        self._dropped: Counter[str] = Counter()
        self._resent = 0

    async def run(self) -> Ending:
        self._loop.set_exception_handler(self._on_error)
        try:
            self._watcher.attach(self._orders)
            earlier = self._steering.earlier + self._crashes.earlier()
            for event in sorted(earlier, key=lambda event: event.round):
                self._watcher.mark(event)
            self._show()
            if self._local is not None:
                for member in self.registry.members:
                    self._local.start(member)
            self._every(self._beat_s, self._beat)
            self._every(min(_WATCH_S, self._beat_s), self._watch)
            status, error = await self._ended
            ended = time.monotonic()
            await self._dismiss(error or f"the run is {status}")
        finally:
            self._orders.close()
            if self._local is not None:
                self._local.close()
            self.registry.close()
        started = min(ended, self._epochs.started_at or ended)
        dropped = dict(self._dropped + self.registry.transport.drops)
        timing, changes = (started - self._began, ended - started), self._steering.changes.listed()
        return Ending(status, error, *timing, dropped, self._resent, changes=changes)

    def _every(self, period_s: float, action: Callable[[], None]) -> None:
        def repeat() -> None:
            self._loop.call_later(period_s, repeat)
            action()

        self._loop.call_later(period_s, repeat)

    def _beat(self) -> None:
        for member in self.registry.members:
            if member.channel is not None:
                member.channel.beat()

    def _watch(self) -> None:
        if self._ended.done():
            return
        if self._stop.is_set():
            self._end("interrupted")
            return
        self._show()
        for part in (self._epochs, self._steering, self._crashes, self._deadlines):
            part.check()

    def _on_error(self, _loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
        error = context.get("exception") or RuntimeError(context["message"])
        if isinstance(error, RunError):
            self._end("failed", str(error))
        elif not self._ended.done():
            self._ended.set_exception(error)
        self._loop.call_soon(self.registry.reader.drain)

    def _end(self, status: Status, error: str | None = None) -> None:
        if not self._ended.done():
            self._ended.set_result((status, error))

    async def _dismiss(self, reason: str) -> None:
        """Ask each node to hand over what it has and to leave. The silent are not waited for."""
        now = time.monotonic()
        quiet_s = min(self.registry.patience_s, self._experiment.timeout_s)
        for member in self.registry.members:
            member.post(control.Stop(reason.partition("\n")[0]))
            if (
                member.channel
                and now - member.heard_at < quiet_s
                and not self._crashes.is_dying(member)
            ):
                self._leaving.add(member)
        try:
            async with asyncio.timeout(2 + len(self.registry.members) / 50):
                while self._leaving:
                    self._all_gone.clear()
                    await self._all_gone.wait()
        except TimeoutError:
            pass

    def _gone(self, member: Member) -> None:
        self._leaving.discard(member)
        if not self._leaving:
            self._all_gone.set()

    def _on_message(self, member: Member, message: Message) -> None:
        assert member.channel is not None
        if isinstance(message, _Report):
            if (k := member.index) is None or message.epoch != self._epochs.of.get(member):
                return
            if isinstance(message, control.AgentStatus):
                self._snapshots.on_status(k, message)
            else:
                self._epochs.on_report(k, message)
        elif isinstance(message, control.Noted):
            self._recorder.remark(message.text)
        elif isinstance(message, control.Farewell):
            self._dropped.update(message.dropped)
            self._resent += message.resent + member.channel.resent
            member.channel.beat()
            self._gone(member)
        elif isinstance(message, control.KillNotice | control.Failed):
            self._crashes.on_last_message(member, message)
            member.channel.beat()
            if self._local is None:
                failed = isinstance(message, control.Failed)
                self._on_exit(member, "failed" if failed else "was killed by SIGKILL")
        elif self._ended.done():
            member.post(control.Stop("the run is over"))
        elif isinstance(message, control.Listening):
            member.address = message.address
            self._deadlines.members_changed()
            self._epochs.on_listening(member)
        elif isinstance(message, control.Ready):
            self._deadlines.moved()
            self._epochs.on_ready(member, message.epoch)
            if self._epochs.phase == "running":
                self._orders.open()

    def _on_report(self, k: int, report: control.LogReport | control.Finished) -> None:
        if isinstance(report, control.LogReport):
            self._recorder.add(k, report.log)
            self._crashes.logged[k] = report.log.last
            self._deadlines.moved()
            self._steering.on_log(k, report.log)
            return
        self._recorder.outcomes[k] = report.outcome
        if not self._ended.done() and None not in self._recorder.outcomes:
            self._end("complete")
            self._show(urgent=True)

    def _on_set_up(self, member: Member) -> None:
        self._steering.on_set_up(member)
        self._snapshots.on_set_up(member)

    def _on_change(self, event: Event) -> None:
        self._watcher.note(f"From round {event.round}, {event.text}.")
        self._watcher.mark(event)
        self._show(urgent=True)

    def _show(self, urgent: bool = False) -> None:
        progress = self._recorder.progress()
        if self._epochs.started_at is not None:
            self._watcher.update(progress)
        self._snapshots.show(progress, urgent)

    def _on_replaced(self, member: Member) -> None:
        self._on_exit(member, "fell silent, and a new process has its place")

    def _hear_out(self, member: Member, cause: str, looks: int = 0, heard_at: float = -1) -> None:
        """What a node sent before it died still counts, and may be far back in the queue."""
        self.registry.reader.drain()
        backlog = self.registry.reader.has_input() and looks < _MOST_LOOKS
        if not self._ended.done() and (backlog or member.heard_at != heard_at):
            self._loop.call_later(
                _QUIET_S, self._hear_out, member, cause, looks + 1, member.heard_at
            )
        else:
            self._on_exit(member, cause)

    def _on_exit(self, member: Member, cause: str) -> None:
        never_up = member.address is None and self._local is None
        self.registry.vacate(member)
        self._gone(member)
        if self._stop.is_set():
            self._end("interrupted")
        if self._ended.done() or never_up:
            return
        crash, text = self._crashes.record(member, cause)
        self._epochs.on_lost(member, crash)
        self._deadlines.members_changed()
        self._watcher.note(f"{text} {'Starting it again' if self._local else 'It may join again'}.")
        self._watcher.mark(Event("crash", crash.round, text, member.name))
        self._show(urgent=True)
        self._crashes.answer(member, crash)
        if self._local is not None:
            self._local.start(member)
