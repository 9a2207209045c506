"""Starts the swarm, and starts it again after a node has died.

In lock-step all agents go back to the last checkpoint. In real time only the newcomer does, and the
others play on.
"""

import math
import time
from collections import Counter

from coopnode.core.agent import Counters
from coopnode.core.journal import Log
from coopnode.wire.control import AgentSetup, Moved, OracleSetup, Peer, Start
from launcher.results.history import Crash
from launcher.results.recorder import Recorder
from launcher.swarm.roster import Roster, Seat
from launcher.watcher import Watcher


class Epochs:
    def __init__(self, recorder: Recorder, roster: Roster, watcher: Watcher) -> None:
        self._recorder, self._roster, self._watcher = recorder, roster, watcher
        self._experiment = recorder.experiment
        self._epoch = 0
        #: The epoch of each seat's last setup.
        self.of: dict[Seat, int] = {}
        self._up: set[Seat] = set()
        self._unready: set[Seat] = set()
        self._due = True
        #: The crashes that no setup has answered yet.
        self._open: dict[Seat, Crash] = {}
        #: When the first round began, once it has.
        self.started_at: float | None = None
        # For real time: when round 1 was or would have been, and for each agent its last saved
        # state as (round, state, n̂ held) and the n̂ that it last held.
        self._origin: float | None = None
        self._saved: dict[int, tuple[int, bytes | None, float | None]] = {}
        self._count: dict[int, float] = {}
        self._counters: dict[int, Counters] = {}

    def on_listening(self, seat: Seat) -> None:
        self._up.add(seat)
        if self._origin is not None:
            self._rejoin(seat, self._origin)
        elif self._due and len(self._up) == len(self._roster.seats):
            self._set_up_all()

    def on_ready(self, seat: Seat, epoch: int) -> None:
        if self._due or epoch != self._epoch or seat not in self._unready:
            return
        self._unready.remove(seat)
        if self._unready:
            return
        first, tick_s = self._recorder.ledger.done + 1, self._experiment.tick_s
        # Time for the last agent to hear of the start, and for its connections to open.
        lead_s = 0.0 if tick_s is None else 0.1 + 0.001 * len(self._roster.agents)
        begins = time.monotonic() + lead_s
        self.started_at = self.started_at or begins
        if tick_s is not None:
            self._origin = begins - (first - 1) * tick_s
            for k, state in enumerate(self._recorder.states):
                self._saved[k] = (first - 1, state, None if state else 0.0)
                if first > 1:
                    self._recorder.rejoin(k, first - 1, first)
        for agent in self._roster.agents:
            agent.post(Start(first, begins - time.monotonic()))

    def on_log(self, k: int, log: Log) -> None:
        if self._origin is not None:
            self._count[k], self._counters[k] = log.count, log.counters
            if log.state is not None:
                self._saved[k] = (log.last, log.state, log.count)

    def on_lost(self, seat: Seat, crash: Crash) -> None:
        self._up.discard(seat)
        self.of.pop(seat, None)
        self._open[seat] = crash
        self._due = self._origin is None

    def _set_up_all(self) -> None:
        self._epoch += 1
        self._due, self._unready = False, set(self._roster.seats)
        if self.started_at is not None:
            self._recorder.go_back()
            self._watcher.note(f"The swarm goes back to round {self._recorder.ledger.done}.")
        self._recorder.begin()
        history, done = self._recorder.history, self._recorder.ledger.done
        for crash in history.crashes:
            # A resume in real time also undoes what the crashes after its checkpoint cost.
            if crash.back_to is None and (crash.round > done or crash in self._open.values()):
                crash.back_to, crash.rounds_missed, crash.counts_lost = done, 0, 0.0
        self._open.clear()
        history.write(self._recorder.folder)
        self.of = dict.fromkeys(self._roster.seats, self._epoch)
        for seat in self._roster.seats:
            self._set_up(seat, None if seat.index is None else self._recorder.states[seat.index])

    def _set_up(self, seat: Seat, state: bytes | None) -> None:
        experiment, history = self._experiment, self._recorder.history
        unspent = Counter(experiment.network.kills) - Counter(history.spent_kills)
        kill_at = min((t for who, t in unspent if who == seat.index), default=None)
        if seat.index is None:
            seat.post(OracleSetup(self._epoch, experiment.oracle_spec(), kill_at))
            return
        others = [self._roster.agents[j] for j in experiment.graph.neighbours[seat.index]]
        peers = tuple(Peer(other.address, self._epoch) for other in others)
        spec, oracle = experiment.agent_spec(seat.index), self._roster.oracle.address
        counters = self._counters.get(seat.index, ())
        seat.post(AgentSetup(self._epoch, spec, state, peers, oracle, kill_at, counters))

    def _rejoin(self, seat: Seat, origin: float) -> None:
        self._epoch += 1
        self.of[seat] = self._epoch
        crash, peer, k = self._open.pop(seat), Peer(seat.address, self._epoch), seat.index
        if k is None:
            self._set_up(seat, None)
            for agent in self._roster.agents:
                agent.post(Moved(None, peer))
            return
        experiment, recorder = self._experiment, self._recorder
        if recorder.outcomes[k] is not None:
            return  # It had finished, so the new process has nothing to do.
        tick_s, covered = experiment.tick_s, int(recorder.ledger.covered[k])
        assert tick_s is not None
        # It may have sent the frame of the round after its last log, so that round is not reused.
        first = max(covered + 2, math.ceil((time.monotonic() + 0.05 - origin) / tick_s) + 1)
        first = min(first, experiment.settings.run.rounds + 1)
        saved, state, count = self._saved[k]
        held = self._count.pop(k, None)
        if held is not None:
            crash.counts_lost = max(0.0, covered - saved if count is None else held - count)
        crash.rounds_missed = first - 1 - covered
        recorder.history.write(recorder.folder)
        recorder.rejoin(k, saved, first)
        self._set_up(seat, state)
        seat.post(Start(first, origin + (first - 1) * tick_s - time.monotonic()))
        for j in experiment.graph.neighbours[k]:
            self._roster.agents[j].post(Moved(experiment.graph.neighbours[j].index(k), peer))
        self._watcher.note(
            f"Agent {seat.name} rejoins at round {first}, as it was at round {saved}."
        )
