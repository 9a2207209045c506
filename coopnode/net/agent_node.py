"""An agent's process: its sockets, and a `Player` for each epoch.

An agent binds one PULL socket, and connects a PUSH to each neighbour and a DEALER to the oracle.
"""

import logging

import zmq

from coopnode.errors import BadFrameError
from coopnode.net.lockstep import LockStep
from coopnode.net.node import Node
from coopnode.net.player import Player
from coopnode.net.realtime import RealTime
from coopnode.transport.sockets import Reader
from coopnode.wire.control import AgentSetup, Message, Moved, Ready, Start
from coopnode.wire.frame import Buffer

logger = logging.getLogger("coopnode")


class AgentNode(Node):
    _player: Player | None = None

    def listen(self, address: str) -> int:
        frame_bytes = self.welcome.frame_bytes
        socket, port = self.transport.bind(zmq.PULL, address, frame_bytes, queue=8)
        self._inbox = Reader(socket, self._on_peer, self.transport.drops, frame_bytes)
        return port

    def handle(self, message: Message) -> None:
        if isinstance(message, AgentSetup):
            if self._player is not None:
                self._player.close()
                self._player = None
            if message.spec.tick_s is None:
                self._player = LockStep(self, message, self._inbox)
            else:
                self._player = RealTime(self, message)
            self.channel.post(Ready(message.epoch))
        elif self._player is not None and isinstance(message, Start):
            logger.info("playing from round %d", message.first)
            self._player.start(message)
        elif isinstance(self._player, RealTime) and isinstance(message, Moved):
            self._player.on_moved(message)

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
