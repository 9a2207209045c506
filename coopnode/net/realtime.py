"""Real time: an agent runs a round each tick, with the frames that have come by then.

At each tick it ends the last round, logs it, and begins the next. An agent that is late runs the
rounds that it owes back to back, and counts each as a missed tick. The log says which frames each
round used, so that a replay can do the same. Their messages are kept until the launcher has
recorded that log, since a sender that is killed may take with it the logs that would rebuild them.
"""

from collections import deque
from dataclasses import replace

from coopnode.core.links.faults import whole_ticks
from coopnode.errors import BadFrameError
from coopnode.net.round_loop import AgentIO, RoundLoop
from coopnode.wire.channel import WINDOW_BYTES, Channel
from coopnode.wire.control import (
    Adjust,
    AgentSetup,
    LogReport,
    Message,
    Moved,
    Recall,
    Recalled,
    Start,
    Welcome,
)
from coopnode.wire.data import NeighbourFrame
from coopnode.wire.values import pack

#: Frames that wait for the end of a round, on each link. Older ones give way.
_BACKLOG = 16
#: How far a neighbour's clock may be ahead of ours.
_SKEW_S = 5.0
#: A link that has brought no frame in more rounds than this is silent.
_QUIET_ROUNDS = 2
#: A launcher that is well records a log within this many beats.
_RECORDING_BEATS = 8


class RealTime(RoundLoop):
    def __init__(self, setup: AgentSetup, welcome: Welcome, channel: Channel, io: AgentIO) -> None:
        super().__init__(setup, welcome, channel, io)
        assert self.spec.tick_s is not None
        self._tick_s = self.spec.tick_s
        if setup.counters:
            self.agent.counters = setup.counters
        self._origin: float | None = None
        self._backlogs = [deque[NeighbourFrame](maxlen=_BACKLOG) for _ in setup.addresses]
        #: For each link: the round of its newest frame, and our own round when that came.
        self._newest, self._heard_in = [0] * len(setup.addresses), [0] * len(setup.addresses)
        self._moves: dict[int, int] = {}
        self._adjustments: list[Adjust] = []
        self._changes = 0
        #: The frames that are kept, as (round used, link, frame), and their bytes.
        self._used = deque[tuple[int, int, NeighbourFrame]]()
        self._used_bytes = 0
        self._missed_tick = False

    def on_order(self, order: Message) -> None:
        if isinstance(order, Start):
            self.agent.rejoin(order.first)
            self._heard_in = [order.first] * len(self._heard_in)
            begins = self.io.now() + order.lead_s
            self._origin = begins - (order.first - 1) * self._tick_s
            self.io.call_at(begins, self.begin_round)
        elif isinstance(order, Moved):
            self.io.move(order.link, order.peer.address)
            if order.link is not None:
                # The link is reset when this round ends. Until then, its frames keep the old epoch.
                self._moves[order.link] = order.peer.epoch
            elif self.pull is not None:
                self.io.ask(self.pull)
        elif isinstance(order, Adjust):
            self._adjustments.append(order)
        elif isinstance(order, Recall):
            for _, link, frame in self._used:
                if (link, frame.round) == (order.link, order.sent):
                    self.channel.post(Recalled(self.epoch, link, frame.round, pack(frame.message)))

    def on_offered(self, frames: list[bytes]) -> None:
        assert self._origin is not None
        ends = self._origin + self.agent.t * self._tick_s
        self._missed_tick = self.io.now() > ends
        self.io.call_at(ends, self._on_tick)

    def on_frame(self, link: int, frame: NeighbourFrame) -> None:
        if self._origin is not None:
            now_s = self.io.now() - self._origin
            if (frame.round - 2) * self._tick_s > now_s + _SKEW_S:
                raise BadFrameError("far in the future")
        if not frame.again and frame.round > self._newest[link]:
            self._newest[link], self._heard_in[link] = frame.round, self.agent.t
            faults = self.agent.links[link].faults.at(frame.round)
            left_s = (self.spec.rounds - frame.round + 2) * self._tick_s
            # One that would arrive after the end is not kept.
            if frame.message is not None and faults.latency_s - faults.jitter_s < left_s:
                self.after_latency(link, frame, self._deliver)

    def arrival(self, sent: int, latency_s: float) -> float:
        """On one machine, the time that busy processes take is no part of the network.

        So the latency counts from the start of the sender's round, and the frame is delivered in
        the middle of the round that this falls in. Across hosts it adds to the real one.
        """
        if self.welcome.wide or self._origin is None:
            return super().arrival(sent, latency_s)
        late = whole_ticks(latency_s, self._tick_s)
        return self._origin + (sent + late - 0.5) * self._tick_s if late else 0.0

    def on_silence(self, stuck: bool) -> list[int]:
        t = self.agent.t
        # Before its start, while it waits for a reward and after its end, it hears of no rounds.
        if not self.offered and (stuck or self.pull is None):
            return []
        return [link for link, heard in enumerate(self._heard_in) if t - heard > _QUIET_ROUNDS]

    def must_pause(self) -> bool:
        recorded, used = self.channel.their_status[0], self._used
        while used and used[0][0] <= recorded:
            self._used_bytes -= used.popleft()[2].size
        late = used and (
            (self.agent.t - 1 - used[0][0]) * self._tick_s > _RECORDING_BEATS * self.welcome.beat_s
        )
        return super().must_pause() or (bool(late) and self._used_bytes > WINDOW_BYTES)

    def _deliver(self, link: int, frame: NeighbourFrame) -> None:
        if len(self._backlogs[link]) == _BACKLOG:
            self.io.count_drop("backlog full")
        self._backlogs[link].append(frame)

    def _on_tick(self) -> None:
        t, resets = self.agent.t, tuple(self._moves)
        for link, epoch in self._moves.items():
            self.agent.reset_link(link)
            self.link_epochs[link], self._newest[link] = epoch, 0
        self._moves.clear()
        if self._adjustments:
            self._adjust(t)
        used = []
        for link, backlog in enumerate(self._backlogs):
            for frame in [backlog.popleft() for _ in range(len(backlog))]:
                if frame.round == t + 1:
                    backlog.append(frame)  # The neighbour's tick came just before ours.
                elif frame.epoch == self.link_epochs[link]:
                    self.agent.hear(link, frame.round, frame.message)
                    used.append((link, frame.round))
                    self._used.append((t, link, frame))
                    self._used_bytes += frame.size
        self.end_round()
        log = replace(
            self.take_log(),
            resets=resets,
            used=tuple(used),
            changes=self._changes,
            missed_tick=self._missed_tick,
            count=self.journal.count(),
            counters=self.agent.counters,
        )
        self.channel.post(LogReport(self.epoch, log))
        self.begin_round()

    def _adjust(self, t: int) -> None:
        """Changes keep their order, so one that is due brings on all before it."""
        while any(order.round <= t for order in self._adjustments):
            order = self._adjustments.pop(0)
            self._changes = order.number
            self.agent.follow(order.adjustment)
