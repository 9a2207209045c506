"""An agent's process: the PULL socket that neighbours send to, and a `Player` for each epoch."""

import logging

import zmq

from coopnode.errors import BadFrameError
from coopnode.net.lockstep import LockStep
from coopnode.net.node import Node
from coopnode.net.player import Player
from coopnode.net.realtime import RealTime
from coopnode.net.wiring import Wiring
from coopnode.transport.sockets import Reader, hurry, queue_for
from coopnode.wire.control import AgentSetup, Message, Ready, Start, Watch
from coopnode.wire.frame import Buffer

logger = logging.getLogger("coopnode")


class AgentNode(Node):
    _player: Player | None = None
    _wiring: Wiring | None = None

    def listen(self, address: str) -> int:
        frame_bytes = self.welcome.frame_bytes
        socket, port = self.transport.bind(zmq.PULL, address, frame_bytes, queue_for(frame_bytes))
        self._inbox = Reader(socket, self._on_peer, self.transport.drops, frame_bytes)
        return port

    def handle(self, message: Message) -> None:
        if isinstance(message, AgentSetup):
            self._set_up(message)
        elif self._player is not None and isinstance(message, Watch):
            self._player.glimpse_every = message.every
        elif self._player is not None:
            if isinstance(message, Start):
                logger.info("playing from round %d", message.first)
            self._player.on_order(message)

    def _set_up(self, setup: AgentSetup) -> None:
        if self._wiring is not None:
            self._wiring.close()
        self._player = None
        self._wiring = wiring = Wiring(self, setup, self._on_reward)
        clock = LockStep if setup.spec.tick_s is None else RealTime
        self._player = player = clock(setup, self.welcome, self.channel, wiring)
        oracle, inbox = wiring.oracle, self._inbox

        def awaited() -> Reader | None:
            if wiring.closed or not self.active:
                return None
            return inbox if player.offered else oracle if player.pull is not None else None

        # Latency and ticks need the loop's timers to ring on time.
        if oracle is not None and isinstance(player, LockStep) and not any(player.slow):
            hurry([oracle, inbox], awaited, min(0.1, self.welcome.beat_s / 3))
        self.channel.post(Ready(setup.epoch))

    def _on_reward(self, frame: bytes) -> None:
        if self.active and self._player is not None:
            self._player.on_reward(frame)

    def _on_peer(self, frame: Buffer) -> None:
        if self._player is None:
            raise BadFrameError("before the setup")
        if self.active:
            self._player.on_peer(frame)

    def on_beat(self) -> None:
        if self._player is not None:
            self._player.on_beat()

    def on_acknowledged(self) -> None:
        if self._player is not None:
            self._player.on_acknowledged()

    def hand_over(self, with_outcome: bool) -> None:
        if self._player is not None:
            self._player.hand_over(with_outcome)
