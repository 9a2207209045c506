"""Lock-step: an agent ends round t when each neighbour's frame of round t is in.

A neighbour is thus at most one round ahead or behind. So two rounds of frames are kept each way,
and a frame that a dropped connection took with it is asked for again.
"""

from coopnode.errors import BadFrameError
from coopnode.net.node import Node
from coopnode.net.player import Player
from coopnode.transport.sockets import Reader, hurry, push
from coopnode.wire.control import AgentSetup, Start
from coopnode.wire.data import PeerFrame


class LockStep(Player):
    def __init__(self, node: Node, setup: AgentSetup, inbox: Reader) -> None:
        super().__init__(node, setup)
        self._degree = len(self.outboxes)
        self._slow = [n.inbound.longest_latency_s > 0 for n in self.spec.neighbours]
        # Each is indexed by the round's parity. A frame is seen, then waits out its latency.
        self._seen: list[set[int]] = [set(), set()]
        self._delivered: list[dict[int, PeerFrame]] = [{}, {}]
        self._sent: list[tuple[int, list[bytes]]] = [(0, []), (0, [])]
        self._inbox = inbox
        # Latency needs the loop's timers to ring on time.
        if self.oracle is not None and not any(self._slow):
            hurry([self.oracle, inbox], self._awaited, min(0.1, node.welcome.beat_s / 3))

    def _awaited(self) -> Reader | None:
        if self.closed or not self.node.active:
            return None
        return self._inbox if self.offered else self.oracle if self.pull is not None else None

    def start(self, start: Start) -> None:
        assert start.first == self.agent.t
        self.begin_round()

    def on_offered(self, frames: list[bytes]) -> None:
        self._sent[self.agent.t & 1] = (self.agent.t, frames)
        self._try_to_end_round()

    def on_frame(self, link: int, frame: PeerFrame) -> None:
        t, parity = self.agent.t, frame.round & 1
        if frame.round > t + 1:
            raise BadFrameError("far in the future")
        if frame.again:
            sent, frames = self._sent[parity]
            if sent == frame.round and (outbox := self.outboxes[link]) is not None:
                self.node.resent += 1
                push(outbox, frames[link])
        elif frame.round >= t and link not in self._seen[parity]:
            self._seen[parity].add(link)
            if self._slow[link]:
                self.after_latency(link, frame, self._deliver)
            else:
                self._deliver(link, frame)

    def _deliver(self, link: int, frame: PeerFrame) -> None:
        self._delivered[frame.round & 1][link] = frame
        self._try_to_end_round()

    def _try_to_end_round(self) -> None:
        t = self.agent.t
        delivered = self._delivered[t & 1]
        if not self.offered or len(delivered) < self._degree:
            return
        for link, frame in delivered.items():
            self.agent.hear(link, t, frame.message)
        delivered.clear()
        self._seen[t & 1].clear()
        if self.end_round():
            self.post(self.take_log())
        self.begin_round()

    def on_stuck(self) -> int:
        t, waiting_for = self.agent.t, super().on_stuck()
        for link, outbox in enumerate(self.outboxes):
            if self.offered and outbox is not None and link not in self._seen[t & 1]:
                push(outbox, self.codec.again(self.link_epochs[link], self.spec.index, t))
                waiting_for = self.spec.neighbours[link].index
        return waiting_for
