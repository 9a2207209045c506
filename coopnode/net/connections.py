"""The sockets and timers of one epoch of an agent: `AgentIO` as a real process has them."""

import logging
import math
import time
from collections.abc import Callable

import zmq

from coopnode.net.node import Node
from coopnode.transport.addresses import IPC
from coopnode.transport.sockets import Reader, Socket, push, queue_for, redial
from coopnode.wire.control import AgentSetup

logger = logging.getLogger("coopnode")


class Connections:
    """A PUSH to each neighbour, and a DEALER to the oracle, whose frames go to `on_reward`."""

    def __init__(self, node: Node, setup: AgentSetup, on_reward: Callable[[bytes], None]) -> None:
        self._node, self._on_reward = node, on_reward
        self.now, self.die, self.count_drop = time.monotonic, node.die, node.transport.drops.add
        self.closed = False
        self.oracle: Reader | None = None
        self._outboxes: list[Socket | None] = [None] * len(setup.addresses)
        self._addresses: dict[int | None, str] = {}
        self.move(None, setup.oracle)
        for link, peer in enumerate(setup.addresses):
            self.move(link, peer.address)

    def ask(self, pull: bytes) -> None:
        if self.oracle is not None:
            self.oracle.send(pull)

    def send(self, link: int, frame: bytes) -> None:
        if (outbox := self._outboxes[link]) is not None:
            push(outbox, frame)

    def move(self, link: int | None, address: str | None) -> None:
        if (old := self.oracle if link is None else self._outboxes[link]) is not None:
            old.close()
            del self._addresses[link]
        transport, drops, socket = self._node.transport, self._node.transport.drops, None
        if address is not None:
            self._addresses[link] = address = self._node.whole_address(address)
            kind = zmq.DEALER if link is None else zmq.PUSH
            queue = queue_for(self._node.welcome.frame_bytes)
            socket = transport.connect(kind, address, queue)
        if link is not None:
            self._outboxes[link] = socket
        else:
            self.oracle = None if socket is None else Reader(socket, self._on_reward, drops)

    def redial(self, link: int | None) -> None:
        oracle = None if self.oracle is None else self.oracle.socket
        socket = oracle if link is None else self._outboxes[link]
        # Nothing stands between the ends of a Unix socket that could drop it.
        if socket is not None and not (address := self._addresses[link]).startswith(IPC):
            logger.info("no word from %s; connecting anew", address)
            redial(socket, address, linger_s=0 if link is None else self._node.welcome.timeout_s)

    def call_at(self, when: float, action: Callable[[], None]) -> None:
        def ring() -> None:
            if time.monotonic() < when:  # A loop's timer may ring early.
                self.call_at(when, action)
            elif self._node.active and not self.closed:
                action()

        # In whole milliseconds, since uvloop would spin through a fraction of one.
        self._node.loop.call_later(max(0, math.ceil((when - time.monotonic()) * 1000)) / 1000, ring)

    def close(self) -> None:
        self.closed = True
        for link in list(self._addresses):
            self.move(link, None)
