"""Lock-step: an agent ends round t when each neighbour's frame of round t is in.

A neighbour is thus at most one round ahead or behind. So two rounds of frames are kept each way,
and a frame that a dropped connection took with it is asked for again.
"""

from coopnode.errors import BadFrameError
from coopnode.net.round_loop import AgentIO, RoundLoop
from coopnode.wire.channel import Channel
from coopnode.wire.control import AgentSetup, LogReport, Message, Start, Welcome
from coopnode.wire.data import NeighbourFrame


class LockStep(RoundLoop):
    def __init__(self, setup: AgentSetup, welcome: Welcome, channel: Channel, io: AgentIO) -> None:
        super().__init__(setup, welcome, channel, io)
        self._degree = len(setup.addresses)
        #: For each link, whether it has a latency.
        self.slow = [n.inbound.longest_latency_s > 0 for n in self.spec.neighbours]
        # Each is indexed by the round's parity. A frame is seen, then waits out its latency.
        self._seen: list[set[int]] = [set(), set()]
        self._delivered: list[dict[int, NeighbourFrame]] = [{}, {}]
        self._sent: list[tuple[int, list[bytes]]] = [(0, []), (0, [])]

    def on_order(self, order: Message) -> None:
        if isinstance(order, Start):
            assert order.first == self.agent.t
            self.begin_round()

    def on_offered(self, frames: list[bytes]) -> None:
        self._sent[self.agent.t & 1] = (self.agent.t, frames)
        self._try_to_end_round()

    def on_frame(self, link: int, frame: NeighbourFrame) -> None:
        t, parity = self.agent.t, frame.round & 1
        if frame.round > t + 1:
            raise BadFrameError("far in the future")
        if frame.again:
            sent, frames = self._sent[parity]
            if sent == frame.round:
                self.channel.resent += 1
                self.io.send(link, frames[link])
        elif frame.round >= t and link not in self._seen[parity]:
            self._seen[parity].add(link)
            if self.slow[link]:
                self.after_latency(link, frame, self._deliver)
            else:
                self._deliver(link, frame)

    def on_silence(self, stuck: bool) -> list[int]:
        seen = self._seen[self.agent.t & 1]
        return [link for link in range(self._degree) if stuck and self.offered and link not in seen]

    def _deliver(self, link: int, frame: NeighbourFrame) -> None:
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
            self.channel.post(LogReport(self.epoch, self.take_log()))
        self.begin_round()
