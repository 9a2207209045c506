"""What playing has in common under both clocks: pulling, sending, latency and logging."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable

import zmq

from coopnode.core.journal import Journal, Log
from coopnode.core.streams import Stream, derive_key
from coopnode.errors import BadFrameError
from coopnode.net.node import Node
from coopnode.plugins import make_agent
from coopnode.transport.sockets import Reader, Socket, push
from coopnode.wire.channel import NOBODY, THE_ORACLE, WINDOW_BYTES
from coopnode.wire.control import AgentSetup, Finished, Peer, Played, Start
from coopnode.wire.data import DataCodec, PeerFrame
from coopnode.wire.frame import Buffer
from coopnode.wire.values import pack, unpack


class Player(ABC):
    """Plays one epoch. A subclass decides when a round begins and when it ends."""

    def __init__(self, node: Node, setup: AgentSetup) -> None:
        self.node, self._epoch, self._kill_at = node, setup.epoch, setup.kill_at
        self.spec = spec = setup.spec
        self.agent = make_agent(spec)
        if setup.state is not None:
            self.agent.restore(unpack(setup.state))
        self.journal = Journal(self.agent)
        setting = spec.setting
        self.codec = DataCodec(
            node.welcome.token, setting.arms, setting.trials, spec.rounds, spec.message_bytes
        )
        self._link_to = {neighbour.index: link for link, neighbour in enumerate(spec.neighbours)}
        self._jitter = [
            Stream(derive_key(n.key, "jitter")) if n.inbound.jitter_s else None
            for n in spec.neighbours
        ]
        self.link_epochs = [peer.epoch for peer in setup.peers]
        self.outboxes = [self.connect(peer) for peer in setup.peers]
        self.oracle: Reader | None = None
        self.connect_oracle(setup.oracle)
        #: The pull that the oracle has yet to answer.
        self.pull: bytes | None = None
        #: Whether this round's offers are out, so that only its end remains.
        self.offered = False
        self.closed = self._paused = self._finished = False
        self._round_at_beat = 0

    @abstractmethod
    def start(self, start: Start) -> None:
        """Begin to play."""

    @abstractmethod
    def on_offered(self, frames: list[bytes]) -> None:
        """This round's frames have been sent, one on each link."""

    @abstractmethod
    def on_frame(self, link: int, frame: PeerFrame) -> None:
        """A valid frame has come on this link."""

    def on_stuck(self) -> int:
        """No round has ended for a whole beat. Ask again for what is missing, and say from whom."""
        if self.pull is None:
            return NOBODY
        self.node.resent += 1
        self.send_pull()
        return THE_ORACLE

    def connect(self, peer: Peer) -> Socket | None:
        return None if peer.address is None else self.node.connect(zmq.PUSH, peer.address, queue=8)

    def connect_oracle(self, address: str | None) -> None:
        if self.oracle is not None:
            self.oracle.close()
            self.oracle = None
        if address is not None:
            socket = self.node.connect(zmq.DEALER, address, queue=4)
            self.oracle = Reader(socket, self._on_reward, self.node.transport.drops)

    def begin_round(self) -> None:
        t, channel = self.agent.t, self.node.channel
        if t > self.spec.rounds:
            self.hand_over(with_outcome=True)
        elif self._kill_at is not None and t >= self._kill_at:
            self.node.die(self._kill_at)
        elif channel.kept_bytes > WINDOW_BYTES:
            self._paused = True
        else:
            self.pull = self.codec.pull(self.spec.index, t, self.agent.choose())
            self.send_pull()

    def send_pull(self) -> None:
        if self.oracle is not None and self.pull is not None:
            self.oracle.send(self.pull)

    def _on_reward(self, data: bytes) -> None:
        t, rewards = self.codec.read_reward(data)
        if t != self.agent.t or self.pull is None or not self.node.active:
            return
        self.pull = None
        frames: list[bytes] = []
        offers, epochs = self.agent.learn(rewards), self.link_epochs
        for link, offer in enumerate(offers):
            # Links of one weight mostly get the very same offer, which is encoded once.
            if link and offer is offers[link - 1] and epochs[link] == epochs[link - 1]:
                frames.append(frames[-1])
            else:
                frames.append(self.codec.round(epochs[link], self.spec.index, t, offer))
            if (outbox := self.outboxes[link]) is not None:
                push(outbox, frames[-1])
        self.offered = True
        self.on_offered(frames)

    def on_peer(self, data: Buffer) -> None:
        frame = self.codec.read_peer(data)
        link = self._link_to.get(frame.sender)
        if link is None:
            raise BadFrameError("not a neighbour")
        if frame.epoch != self.link_epochs[link]:
            raise BadFrameError("other epoch")
        self.on_frame(link, frame)

    def after_latency(self, link: int, frame: PeerFrame, deliver: Callable[..., None]) -> None:
        """Deliver the frame once the link's latency has passed. Frames wait side by side."""
        faults, jitter = self.agent.links[link].faults.at(frame.round), self._jitter[link]
        wait_s = faults.latency_s
        if jitter is not None:
            wait_s += jitter.at(frame.round).uniform(-faults.jitter_s, faults.jitter_s)
        if wait_s > 0:
            self.call_at(time.monotonic() + wait_s, lambda: deliver(link, frame))
        else:
            deliver(link, frame)

    def call_at(self, when: float, action: Callable[[], None]) -> None:
        """Act at this time or later, unless the epoch has ended. A loop's timer may ring early."""

        def ring() -> None:
            if time.monotonic() < when:
                self.call_at(when, action)
            elif self.node.active and not self.closed:
                action()

        # In whole milliseconds, since uvloop would spin through a fraction of one.
        self.node.loop.call_later(max(0, math.ceil((when - time.monotonic()) * 1000)) / 1000, ring)

    def end_round(self) -> bool:
        """True if a log is due."""
        self.agent.finish()
        self.offered = False
        return self.journal.note()

    def take_log(self) -> Log:
        return self.journal.take(pack(self.agent.save()) if self.journal.at_checkpoint else None)

    def post(self, log: Log) -> None:
        self.node.channel.post(Played(self._epoch, log))

    def on_beat(self) -> None:
        self.hand_over(with_outcome=False)
        stuck, self._round_at_beat = self._round_at_beat == self.agent.t, self.agent.t
        self.node.channel.status = (self.agent.t, self.on_stuck() if stuck else NOBODY)

    def on_acknowledged(self) -> None:
        if self._paused:
            self._paused = False
            self.begin_round()

    def hand_over(self, with_outcome: bool) -> None:
        if self.journal.rounds_held:
            self.post(self.journal.take())
        if with_outcome and not self._finished:
            self._finished = True
            if self.offered:
                self.agent.consensus.settle(self.agent.t)
            self.node.channel.post(Finished(self._epoch, self.journal.outcome()))

    def close(self) -> None:
        self.closed = True
        self.connect_oracle(None)
        for outbox in filter(None, self.outboxes):
            outbox.close()
