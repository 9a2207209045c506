"""An agent's process: the PULL socket that neighbours send to, and a `RoundLoop` for each epoch."""

import logging

import zmq

from coopnode.errors import BadFrameError
from coopnode.net.connections import Connections
from coopnode.net.lockstep import LockStep
from coopnode.net.node import Node
from coopnode.net.realtime import RealTime
from coopnode.net.round_loop import RoundLoop
from coopnode.transport.sockets import Reader, hurry, queue_for
from coopnode.wire.control import AgentSetup, Message, Ready, Start, Watch
from coopnode.wire.frame import Buffer

logger = logging.getLogger("coopnode")


class AgentNode(Node):
    _round_loop: RoundLoop | None = None
    _connections: Connections | None = None

    def listen(self, address: str) -> int:
        frame_bytes = self.welcome.frame_bytes
        socket, port = self.transport.bind(zmq.PULL, address, frame_bytes, queue_for(frame_bytes))
        self._inbox = Reader(socket, self._on_neighbour, self.transport.drops, frame_bytes)
        return port

    def handle(self, message: Message) -> None:
        if isinstance(message, AgentSetup):
            self._set_up(message)
        elif self._round_loop is not None and isinstance(message, Watch):
            self._round_loop.status_every = message.every
        elif self._round_loop is not None:
            if isinstance(message, Start):
                logger.info("running from round %d", message.first)
            self._round_loop.on_order(message)

    def _set_up(self, setup: AgentSetup) -> None:
        if self._connections is not None:
            self._connections.close()
        self._round_loop = None
        self._connections = connections = Connections(self, setup, self._on_reward)
        clock = LockStep if setup.spec.tick_s is None else RealTime
        self._round_loop = round_loop = clock(setup, self.welcome, self.channel, connections)
        oracle, inbox = connections.oracle, self._inbox

        def awaited() -> Reader | None:
            if connections.closed or not self.active:
                return None
            return inbox if round_loop.offered else oracle if round_loop.pull is not None else None

        # Latency and ticks need the loop's timers to ring on time.
        if oracle is not None and isinstance(round_loop, LockStep) and not any(round_loop.slow):
            hurry([oracle, inbox], awaited, min(0.1, self.welcome.beat_s / 3))
        self.channel.post(Ready(setup.epoch))

    def _on_reward(self, frame: bytes) -> None:
        if self.active and self._round_loop is not None:
            self._round_loop.on_reward(frame)

    def _on_neighbour(self, frame: Buffer) -> None:
        if self._round_loop is None:
            raise BadFrameError("before the setup")
        if self.active:
            self._round_loop.on_neighbour(frame)

    def on_beat(self) -> None:
        if self._round_loop is not None:
            self._round_loop.on_beat()

    def on_acknowledged(self) -> None:
        if self._round_loop is not None:
            self._round_loop.on_acknowledged()

    def hand_over(self, with_outcome: bool) -> None:
        if self._round_loop is not None:
            self._round_loop.hand_over(with_outcome)
