"""Plain ZeroMQ sockets under `loop.add_reader`.

A socket's descriptor is edge-triggered, and a send can swallow the edge. So a reader drains until
the socket is empty, and looks again after each send.
"""

import asyncio
import logging
from collections import Counter
from collections.abc import Callable
from typing import Any, TypeAlias

import zmq

from coopnode.errors import BadFrameError

Socket: TypeAlias = zmq.Socket[bytes]

# pyzmq's flags are enums, whose arithmetic costs microseconds.
_EVENTS, _POLLIN = int(zmq.EVENTS), int(zmq.POLLIN)
_NOW, _MORE = int(zmq.NOBLOCK), int(zmq.NOBLOCK | zmq.SNDMORE)
_RCVMORE = int(zmq.RCVMORE)
_FRAMES_PER_TURN = 64
_COPY_BYTES = 2**16
_send: Any = zmq.backend.Socket.send

logger = logging.getLogger("coopnode")


class Drops(Counter[str]):
    """Counts dropped frames by reason, and logs the 1st, 2nd, 4th, 8th … of each."""

    def add(self, reason: str) -> None:
        self[reason] += 1
        if self[reason].bit_count() == 1:
            logger.info("dropped a frame: %s (%d so far)", reason, self[reason])


def push(socket: Socket, frame: bytes) -> None:
    """Send without waiting. A frame that finds the queue full is lost, and repeated later."""
    try:  # noqa: SIM105
        _send(socket, frame, _NOW, len(frame) < _COPY_BYTES)
    except zmq.Again:
        pass


class Reader:
    """Calls `handle(frame)`, or on a ROUTER `handle(route, frame)`, for all that arrives."""

    def __init__(
        self, socket: Socket, handle: Callable[..., None], drops: Drops, frame_bytes: int = 0
    ) -> None:
        self.socket, self._handle, self._drops = socket, handle, drops
        self._routed = socket.type == zmq.ROUTER
        self._copy = frame_bytes < _COPY_BYTES
        self._loop = asyncio.get_running_loop()
        self._descriptor = socket.fileno()
        self._draining = self._closed = False
        self._loop.add_reader(self._descriptor, self.drain)
        self._loop.call_soon(self.drain)

    def drain(self) -> None:
        if self._draining:
            return
        socket, self._draining = self.socket, True
        try:
            for _ in range(_FRAMES_PER_TURN):
                if self._closed or not socket.get(_EVENTS) & _POLLIN:  # type: ignore[operator]
                    return
                try:
                    if self._routed:
                        self._take_routed()
                    elif self._copy:
                        self._handle(socket.recv(_NOW))
                    else:
                        self._handle(socket.recv(_NOW, copy=False).buffer)
                except BadFrameError as error:
                    self._drops.add(str(error))
            # Timers and other sockets get their turn, however fast the frames come.
            self._loop.call_soon(self.drain)
        finally:
            self._draining = False

    def _take_routed(self) -> None:
        route: Any = self.socket.recv(_NOW)
        frame = self.socket.recv(_NOW)
        if self.socket.get(_RCVMORE):
            while self.socket.get(_RCVMORE):
                self.socket.recv(_NOW)
            raise BadFrameError("malformed")
        self._handle(route, frame)

    def send(self, frame: bytes, route: bytes | None = None) -> None:
        if route is not None:
            _send(self.socket, route, _MORE)
        push(self.socket, frame)
        if not self._draining and self.socket.get(_EVENTS) & _POLLIN:  # type: ignore[operator]
            self._loop.call_soon(self.drain)

    def close(self, linger_ms: int = 0) -> None:
        if not self._closed:
            self._closed = True
            self._loop.remove_reader(self._descriptor)
            self.socket.close(linger_ms)
