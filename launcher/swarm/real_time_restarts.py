"""Epochs in real time. Once the clock runs, nobody goes back, and only a newcomer is set up.

phase     on                  do                                               next phase
running   a node is lost      leave out the logs that cannot be replayed       running
running   an oracle listens   set it up, and tell its agents where it is       running
running   an agent listens    set it up with its last saved state, start it    running
                              at the clock's round, and tell its neighbours
"""

import math
import time
from dataclasses import dataclass

from coopnode.core.agent import Counters
from coopnode.wire.control import Finished, LogReport, Moved, NeighbourAddress, Recalled, Start
from launcher.results.run_events import Crash
from launcher.swarm.log_ordering import LogAdmission
from launcher.swarm.registry import Member
from launcher.swarm.restarts import Epochs
from launcher.watcher import Event

#: From the order to a newcomer until its first round.
_LEAD_S = 0.05


@dataclass
class _Memory:
    """What an agent comes back with: its state of round `saved`, whose n̂ held `saved_count`."""

    saved: int
    state: bytes | None
    saved_count: float | None
    #: From its last log, if it has logged since it was set up.
    count: float | None = None
    counters: Counters = ()


class RealTimeEpochs(Epochs):
    def _begin(self, first: int) -> float:
        recorder, agents = self._recorder, self._registry.agents
        assert self._experiment.tick_s is not None
        self._tick_s = self._experiment.tick_s
        # Time for the last agent to hear of the start, and for its connections to open.
        begins = time.monotonic() + 0.1 + 0.001 * len(agents)
        #: When round 1 began, or would have.
        self._origin = begins - (first - 1) * self._tick_s
        self._memories = [_Memory(first - 1, s, None if s else 0.0) for s in recorder.states]
        self._admission = LogAdmission(self._experiment.graph.neighbours, first - 1, self._admit)
        for k in range(len(agents)) if first > 1 else ():
            recorder.rejoin(k, first - 1, first)
        return begins

    def on_report(self, k: int, report: LogReport | Finished | Recalled) -> None:
        # Before the start, only an agent that is told to stop has anything to report.
        if self.phase == "running":
            self._admission.enter(k, report)

    def _admit(self, k: int, report: LogReport | Finished) -> None:
        self._on_report(k, report)
        if isinstance(report, LogReport):
            log, memory = report.log, self._memories[k]
            memory.count, memory.counters = log.count, log.counters
            if log.state is not None:
                memory.saved, memory.state, memory.saved_count = log.last, log.state, log.count
            if (channel := self._registry.agents[k].channel) is not None:
                channel.status = (log.last, channel.status[1])

    def check(self) -> None:
        for k, recall in self._admission.recalls() if self.phase == "running" else ():
            self._registry.agents[k].post(recall)

    def on_lost(self, member: Member, crash: Crash) -> None:
        running = self.phase == "running"
        super().on_lost(member, crash)
        if running:
            self.phase = "running"
            if member.index is not None:
                self._admission.lose(member.index)

    def on_listening(self, member: Member) -> None:
        if self.phase != "running":
            super().on_listening(member)
            return
        self._epoch += 1
        crash, peer = self._open.pop(member), NeighbourAddress(member.address, self._epoch)
        if member.index is None:
            self._oracle_returns(member, peer)
        elif self._recorder.outcomes[member.index] is None:  # Else it has nothing left to do.
            self._agent_returns(member.index, peer, crash)

    def _oracle_returns(self, member: Member, peer: NeighbourAddress) -> None:
        self._set_up_oracle(member)
        for k, agent in enumerate(self._registry.agents):
            if self._registry.oracle_of(k) is member:
                agent.post(Moved(None, peer))
        t = min(self._next_round(), self._experiment.settings.run.rounds)
        self._watcher.mark(Event("return", t, f"{member.title} is back.", member.name))

    def _agent_returns(self, k: int, peer: NeighbourAddress, crash: Crash) -> None:
        recorder, member, memory = self._recorder, self._registry.agents[k], self._memories[k]
        covered, neighbours = int(recorder.sums.covered[k]), self._experiment.graph.neighbours
        # It may have sent the frame of the round after its last log, so that round is not reused.
        first = min(max(covered + 2, self._next_round()), self._experiment.settings.run.rounds + 1)
        if memory.count is not None:
            known = memory.saved_count
            lost = covered - memory.saved if known is None else memory.count - known
            crash.counts_lost, memory.count = max(0.0, lost), None
        crash.rounds_missed = first - 1 - covered
        recorder.history.write(recorder.folder)
        recorder.rejoin(k, memory.saved, first)
        self._admission.rejoin(k, first)
        self._set_up_agent(k, memory.state, memory.counters)
        member.post(Start(first, self._origin + (first - 1) * self._tick_s - time.monotonic()))
        for j in neighbours[k]:
            self._registry.agents[j].post(Moved(neighbours[j].index(k), peer))
        text = f"{member.title} rejoins at round {first}, as it was at round {memory.saved}."
        self._tell(Event("return", first, text, member.name))

    def _next_round(self) -> int:
        return math.ceil((time.monotonic() + _LEAD_S - self._origin) / self._tick_s) + 1
