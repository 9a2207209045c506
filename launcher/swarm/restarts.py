"""Starts the swarm, and starts it again after a node has died. There is one class for each clock.

Both begin the same way, and in lock-step every death leads back to the beginning:

    phase       on                       do                                    next phase
    gathering   the last node listens    set all up, at the last checkpoint    readying
    readying    the last node is ready   post the start                        running
    any         a node is lost                                                 gathering

`real_time.py` has the moves by which the other clock differs.
"""

import time
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable
from typing import Literal

from coopnode.core.agent import Counters
from coopnode.wire.control import (
    AgentSetup,
    Finished,
    LogReport,
    NeighbourAddress,
    OracleSetup,
    Recalled,
    Start,
)
from launcher.results.recorder import Recorder
from launcher.results.run_events import Crash
from launcher.swarm.registry import Member, Registry
from launcher.watcher import Event, Watcher


class Epochs(ABC):
    """`on_report` is given each log and outcome that counts, and `on_set_up` each new agent."""

    def __init__(
        self,
        recorder: Recorder,
        registry: Registry,
        watcher: Watcher,
        on_report: Callable[[int, LogReport | Finished], None],
        on_set_up: Callable[[Member], None],
    ) -> None:
        self._recorder, self._registry, self._watcher = recorder, registry, watcher
        self._experiment, self._on_report = recorder.experiment, on_report
        self._on_set_up = on_set_up
        self.phase: Literal["gathering", "readying", "running"] = "gathering"
        self._epoch = 0
        #: The epoch of each member's last setup.
        self.of: dict[Member, int] = {}
        self._unready: set[Member] = set()
        #: The crashes that no setup has answered yet.
        self._open: dict[Member, Crash] = {}
        #: When the first round began, once it has.
        self.started_at: float | None = None

    @abstractmethod
    def _begin(self, first: int) -> float:
        """All are ready to run from round `first`. Returns when that round begins."""

    @abstractmethod
    def on_report(self, k: int, report: LogReport | Finished | Recalled) -> None:
        """Agent k has sent this, in its present epoch."""

    def check(self) -> None:  # noqa: B027
        """Do what is periodic."""

    def on_listening(self, member: Member) -> None:
        if self.phase == "gathering" and all(other.address for other in self._registry.members):
            self._set_up_all()

    def on_ready(self, member: Member, epoch: int) -> None:
        if self.phase != "readying" or epoch != self._epoch:
            return
        self._unready.discard(member)
        if not self._unready:
            self.phase, first = "running", self._recorder.sums.done + 1
            begins = self._begin(first)
            self.started_at = self.started_at or begins
            for agent in self._registry.agents:
                agent.post(Start(first, begins - time.monotonic()))

    def on_lost(self, member: Member, crash: Crash) -> None:
        self.of.pop(member, None)
        self._open[member] = crash
        self.phase = "gathering"

    def _set_up_all(self) -> None:
        self._epoch += 1
        self.phase, self._unready = "readying", set(self._registry.members)
        if self.started_at is not None:
            self._recorder.go_back()
        self._recorder.begin()
        history, done = self._recorder.history, self._recorder.sums.done
        if self.started_at is not None:
            self._tell(Event("back", done, f"The swarm goes back to round {done}."))
        for crash in history.crashes:
            # A resume in real time also undoes what the crashes after its checkpoint cost.
            if crash.back_to is None and (crash.round > done or crash in self._open.values()):
                crash.back_to, crash.rounds_missed, crash.counts_lost = done, 0, 0.0
        for member in self._open:
            self._watcher.mark(Event("return", done + 1, f"{member.title} is back.", member.name))
        self._open.clear()
        history.write(self._recorder.folder)
        for member in self._registry.oracles:
            self._set_up_oracle(member)
        for k, state in enumerate(self._recorder.states):
            self._set_up_agent(k, state)

    def _set_up_oracle(self, member: Member) -> None:
        self.of[member] = self._epoch
        member.post(OracleSetup(self._epoch, self._experiment.oracle_spec(), self._kill_at(member)))

    def _set_up_agent(self, k: int, state: bytes | None, counters: Counters = ()) -> None:
        registry, experiment, member = self._registry, self._experiment, self._registry.agents[k]
        self.of[member] = epoch = self._epoch
        addresses = tuple(
            NeighbourAddress(registry.agents[j].address, epoch)
            for j in experiment.graph.neighbours[k]
        )
        spec, oracle = experiment.agent_spec(k), registry.oracle_of(k).address
        member.post(
            AgentSetup(epoch, spec, state, addresses, oracle, self._kill_at(member), counters)
        )
        self._on_set_up(member)

    def _kill_at(self, member: Member) -> int | None:
        asked, spent = self._experiment.network.kills, self._recorder.history.spent_kills
        unspent = Counter(asked) - Counter(spent)
        return min((t for who, t in unspent if who == member.key), default=None)

    def _tell(self, event: Event) -> None:
        self._watcher.note(event.text)
        self._watcher.mark(event)


class LockStepEpochs(Epochs):
    """No round depends on the time, so going back changes no result."""

    def _begin(self, first: int) -> float:
        return time.monotonic()

    def on_report(self, k: int, report: LogReport | Finished | Recalled) -> None:
        if not isinstance(report, Recalled):
            self._on_report(k, report)
