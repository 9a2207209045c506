"""Real time: an agent plays a round each tick, with the frames that have come by then.

At each tick it ends the last round, logs it, and begins the next. An agent that is late plays the
rounds that it owes back to back, and counts each as a missed tick. The log says which frames each
round used, and leaves before the next frame does, so that a replay can rebuild every frame.
"""

import time
from collections import deque
from dataclasses import replace

from coopnode.errors import BadFrameError
from coopnode.net.node import Node
from coopnode.net.player import Player
from coopnode.wire.control import AgentSetup, Moved, Start
from coopnode.wire.data import PeerFrame

#: Frames that wait for the end of a round, on each link. Older ones give way.
_BACKLOG = 16
#: How far a neighbour's clock may be ahead of ours.
_SKEW_S = 5.0


class RealTime(Player):
    def __init__(self, node: Node, setup: AgentSetup) -> None:
        super().__init__(node, setup)
        assert self.spec.tick_s is not None
        self._tick_s = self.spec.tick_s
        if setup.counters:
            self.agent.counters = setup.counters
        self._origin: float | None = None
        self._backlogs = [deque[PeerFrame](maxlen=_BACKLOG) for _ in self.outboxes]
        self._newest = [0] * len(self.outboxes)
        self._moves: dict[int, int] = {}
        self._missed_tick = False

    def start(self, start: Start) -> None:
        self.agent.rejoin(start.first)
        begins = time.monotonic() + start.lead_s
        self._origin = begins - (start.first - 1) * self._tick_s
        self.call_at(begins, self.begin_round)

    def on_offered(self, frames: list[bytes]) -> None:
        assert self._origin is not None
        ends = self._origin + self.agent.t * self._tick_s
        self._missed_tick = time.monotonic() > ends
        self.call_at(ends, self._on_tick)

    def on_frame(self, link: int, frame: PeerFrame) -> None:
        if self._origin is not None:
            now_s = time.monotonic() - self._origin
            if (frame.round - 2) * self._tick_s > now_s + _SKEW_S:
                raise BadFrameError("far in the future")
        if not frame.again and frame.round > self._newest[link]:
            self._newest[link] = frame.round
            faults = self.agent.links[link].faults.at(frame.round)
            left_s = (self.spec.rounds - frame.round + 2) * self._tick_s
            # One that would arrive after the end is not kept.
            if frame.message is not None and faults.latency_s - faults.jitter_s < left_s:
                self.after_latency(link, frame, self._deliver)

    def _deliver(self, link: int, frame: PeerFrame) -> None:
        if len(self._backlogs[link]) == _BACKLOG:
            self.node.transport.drops.add("backlog full")
        self._backlogs[link].append(frame)

    def on_moved(self, moved: Moved) -> None:
        if moved.link is None:
            self.connect_oracle(moved.peer.address)
            self.send_pull()
            return
        if (outbox := self.outboxes[moved.link]) is not None:
            outbox.close()
        self.outboxes[moved.link] = self.connect(moved.peer)
        # The link is reset when this round ends. Until then, its frames keep the old epoch.
        self._moves[moved.link] = moved.peer.epoch

    def _on_tick(self) -> None:
        t, resets = self.agent.t, tuple(self._moves)
        for link, epoch in self._moves.items():
            self.agent.reset_link(link)
            self.link_epochs[link], self._newest[link] = epoch, 0
        self._moves.clear()
        used = []
        for link, backlog in enumerate(self._backlogs):
            for frame in [backlog.popleft() for _ in range(len(backlog))]:
                if frame.round == t + 1:
                    backlog.append(frame)  # The neighbour's tick came just before ours.
                elif frame.epoch == self.link_epochs[link]:
                    self.agent.hear(link, frame.round, frame.message)
                    used.append((link, frame.round))
        self.end_round()
        self.post(
            replace(
                self.take_log(),
                resets=resets,
                used=tuple(used),
                missed_tick=self._missed_tick,
                count=self.journal.count(),
                counters=self.agent.counters,
            )
        )
        self.begin_round()
