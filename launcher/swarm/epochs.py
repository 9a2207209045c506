"""Starts the swarm, and starts it again after a node has died. There is one class for each clock.

Both begin the same way, and in lock-step every death leads back to the beginning:

    phase       on                       do                                    next phase
    gathering   the last node listens    set all up, at the last checkpoint    readying
    readying    the last node is ready   post the start                        playing
    any         a node is lost                                                 gathering

`real_time.py` has the moves by which the other clock differs.
"""

import time
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable
from typing import Literal

from coopnode.core.agent import Counters
from coopnode.wire.control import AgentSetup, Finished, OracleSetup, Peer, Played, Recalled, Start
from launcher.results.history import Crash
from launcher.results.recorder import Recorder
from launcher.swarm.roster import Roster, Seat
from launcher.watcher import Event, Watcher


class Epochs(ABC):
    """`on_report` is given each log and outcome that counts, and `on_set_up` each new player."""

    def __init__(
        self,
        recorder: Recorder,
        roster: Roster,
        watcher: Watcher,
        on_report: Callable[[int, Played | Finished], None],
        on_set_up: Callable[[Seat], None],
    ) -> None:
        self._recorder, self._roster, self._watcher = recorder, roster, watcher
        self._experiment, self._on_report = recorder.experiment, on_report
        self._on_set_up = on_set_up
        self.phase: Literal["gathering", "readying", "playing"] = "gathering"
        self._epoch = 0
        #: The epoch of each seat's last setup.
        self.of: dict[Seat, int] = {}
        self._unready: set[Seat] = set()
        #: The crashes that no setup has answered yet.
        self._open: dict[Seat, Crash] = {}
        #: When the first round began, once it has.
        self.started_at: float | None = None

    @abstractmethod
    def _begin(self, first: int) -> float:
        """All are ready to play from round `first`. Returns when that round begins."""

    @abstractmethod
    def on_report(self, k: int, report: Played | Finished | Recalled) -> None:
        """Agent k has sent this, in its present epoch."""

    def check(self) -> None:  # noqa: B027
        """Do what is periodic."""

    def on_listening(self, seat: Seat) -> None:
        if self.phase == "gathering" and all(other.address for other in self._roster.seats):
            self._set_up_all()

    def on_ready(self, seat: Seat, epoch: int) -> None:
        if self.phase != "readying" or epoch != self._epoch:
            return
        self._unready.discard(seat)
        if not self._unready:
            self.phase, first = "playing", self._recorder.ledger.done + 1
            begins = self._begin(first)
            self.started_at = self.started_at or begins
            for agent in self._roster.agents:
                agent.post(Start(first, begins - time.monotonic()))

    def on_lost(self, seat: Seat, crash: Crash) -> None:
        self.of.pop(seat, None)
        self._open[seat] = crash
        self.phase = "gathering"

    def _set_up_all(self) -> None:
        self._epoch += 1
        self.phase, self._unready = "readying", set(self._roster.seats)
        if self.started_at is not None:
            self._recorder.go_back()
        self._recorder.begin()
        history, done = self._recorder.history, self._recorder.ledger.done
        if self.started_at is not None:
            self._tell(Event("back", done, f"The swarm goes back to round {done}."))
        for crash in history.crashes:
            # A resume in real time also undoes what the crashes after its checkpoint cost.
            if crash.back_to is None and (crash.round > done or crash in self._open.values()):
                crash.back_to, crash.rounds_missed, crash.counts_lost = done, 0, 0.0
        for seat in self._open:
            self._watcher.mark(Event("return", done + 1, f"{seat.title} is back.", seat.name))
        self._open.clear()
        history.write(self._recorder.folder)
        for seat in self._roster.oracles:
            self._set_up_oracle(seat)
        for k, state in enumerate(self._recorder.states):
            self._set_up_agent(k, state)

    def _set_up_oracle(self, seat: Seat) -> None:
        self.of[seat] = self._epoch
        seat.post(OracleSetup(self._epoch, self._experiment.oracle_spec(), self._kill_at(seat)))

    def _set_up_agent(self, k: int, state: bytes | None, counters: Counters = ()) -> None:
        roster, experiment, seat = self._roster, self._experiment, self._roster.agents[k]
        self.of[seat] = epoch = self._epoch
        peers = tuple(Peer(roster.agents[j].address, epoch) for j in experiment.graph.neighbours[k])
        spec, oracle = experiment.agent_spec(k), roster.oracle_of(k).address
        seat.post(AgentSetup(epoch, spec, state, peers, oracle, self._kill_at(seat), counters))
        self._on_set_up(seat)

    def _kill_at(self, seat: Seat) -> int | None:
        asked, spent = self._experiment.network.kills, self._recorder.history.spent_kills
        unspent = Counter(asked) - Counter(spent)
        return min((t for who, t in unspent if who == seat.key), default=None)

    def _tell(self, event: Event) -> None:
        self._watcher.note(event.text)
        self._watcher.mark(event)


class LockStepEpochs(Epochs):
    """No round depends on the time, so going back changes no result."""

    def _begin(self, first: int) -> float:
        return time.monotonic()

    def on_report(self, k: int, report: Played | Finished | Recalled) -> None:
        if not isinstance(report, Recalled):
            self._on_report(k, report)
