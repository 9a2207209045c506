"""Plain ZeroMQ sockets under `loop.add_reader`.

A socket's descriptor is edge-triggered, and a send can swallow the edge. So a reader drains until
the socket is empty, and looks again after each send.
"""

import asyncio
import logging
import time
from collections import Counter
from collections.abc import Callable
from typing import Any, TypeAlias

import zmq

from coopnode.errors import BadFrameError
from coopnode.transport.addresses import endpoint

Socket: TypeAlias = zmq.Socket[bytes]

# pyzmq's flags are enums, whose arithmetic costs microseconds.
_EVENTS, _POLLIN = int(zmq.EVENTS), int(zmq.POLLIN)
_NOW, _MORE = int(zmq.NOBLOCK), int(zmq.NOBLOCK | zmq.SNDMORE)
_RCVMORE = int(zmq.RCVMORE)
_FRAMES_PER_TURN, _TURN_S = 64, 0.05
_COPY_BYTES, _QUEUE_BYTES = 2**16, 2**17
_REST_S = 1.0
_send: Any = zmq.backend.Socket.send

logger = logging.getLogger("coopnode")


class Drops(Counter[str]):
    """Counts dropped frames by reason, and logs the 1st, 2nd, 4th, 8th … of each."""

    def add(self, reason: str) -> None:
        self[reason] += 1
        if self[reason].bit_count() == 1:
            logger.info("dropped a frame: %s (%d so far)", reason, self[reason])


def queue_for(frame_bytes: int) -> int:
    """How many frames of a round a socket may hold for one peer.

    Each time that half of them have been read, ZeroMQ wakes another thread. Small frames can
    afford a queue in which that is rare.
    """
    return max(8, min(128, _QUEUE_BYTES // frame_bytes))


def push(socket: Socket, frame: bytes) -> None:
    """Send without waiting. A frame that finds the queue full is lost, and repeated later."""
    try:  # noqa: SIM105
        _send(socket, frame, _NOW, len(frame) < _COPY_BYTES)
    except zmq.Again:
        pass


def redial(socket: Socket, address: str, linger_s: float = 0.0) -> None:
    """Replace a connection that may have been dropped in silence, which ZeroMQ cannot tell.

    In case it is only slow, the old one has `linger_s` to deliver what it holds.
    """
    socket.set(zmq.LINGER, int(min(linger_s, 3600) * 1000))
    socket.disconnect(endpoint(address))
    socket.set(zmq.LINGER, 0)
    socket.connect(endpoint(address))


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
        self._closed = False
        #: Whether someone is reading now, and will look at the socket again afterwards.
        self.held = False
        #: Called after frames have been drained.
        self.then: Callable[[], None] | None = None
        self._receive: Any = socket.recv
        self._loop.add_reader(self._descriptor, self.drain)
        self._loop.call_soon(self.drain)

    def drain(self) -> None:
        if self.held:
            return
        self.held, taken, until = True, 0, time.monotonic() + _TURN_S
        try:
            while not self._closed and self.has_input():
                if taken == _FRAMES_PER_TURN or (taken and time.monotonic() > until):
                    # Timers and other sockets get their turn, however much there is to do here.
                    self._loop.call_soon(self.drain)
                    break
                self.take()
                taken += 1
        finally:
            self.held = False
        if taken and self.then is not None and not self._closed:
            self.then()

    def has_input(self) -> bool:
        return bool(self.socket.get(_EVENTS) & _POLLIN)  # type: ignore[operator]

    def take(self) -> bool:
        """Handle one frame. False if none came within the moment that `hurry` set."""
        try:
            first = self._receive(0, self._copy)
            if self._routed:
                self._handle(first, self._receive(0))
            else:
                self._handle(first if self._copy else first.buffer)
        except zmq.Again:
            return False
        except BadFrameError as error:
            self._drops.add(str(error))
            # After a message of too many parts, this finds the start of the next one.
            while self._routed and not self._closed and self.socket.get(_RCVMORE):
                self._receive(0)
        return True

    def send(self, frame: bytes, route: bytes | None = None) -> None:
        if route is not None:
            _send(self.socket, route, _MORE)
        push(self.socket, frame)
        if not self.held and self.has_input():
            self._loop.call_soon(self.drain)

    def close(self, linger_ms: int = 0) -> None:
        if not self._closed:
            self._closed = True
            self._loop.remove_reader(self._descriptor)
            self.socket.close(linger_ms)


def hurry(readers: list[Reader], awaited: Callable[[], Reader | None], moment_s: float) -> None:
    """After a frame, wait for the next on the one socket that will bring it, not in the loop.

    A trip through the loop costs a small round a quarter of its time. The loop has its turn
    again within three moments, after one moment without a frame, and at once if `awaited` gives
    None.
    """
    rest_until = 0.0

    def sprint() -> None:
        nonlocal rest_until
        if (now := time.monotonic()) < rest_until:
            return
        for reader in readers:
            reader.held = True
        try:
            while (due := awaited()) and time.monotonic() < now + 2 * moment_s:
                if not due.take():
                    rest_until = now + _REST_S  # Frames come slowly, so this only adds wake-ups.
                    break
        finally:
            for reader in readers:
                reader.held = False
                asyncio.get_running_loop().call_soon(reader.drain)

    for reader in readers:
        reader.socket.set(zmq.RCVTIMEO, int(moment_s * 1000))
        reader.then = sprint
