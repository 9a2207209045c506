"""A peer's sockets: a ROUTER that listens, and a DEALER for each address in its list.

Frames go both ways on each connection, so it is enough that one end can reach the other.
"""

import os
import time
from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import zmq

from coopnode.errors import BadFrameError
from coopnode.peer.complaints import Complaints
from coopnode.peer.links import PATIENCE_S, Route
from coopnode.transport.addresses import endpoint, resolve
from coopnode.transport.security import Keys, Transport
from coopnode.transport.sockets import Drops, Reader, Socket

#: Takes a frame, and may give an answer.
Hear: TypeAlias = Callable[[Route, bytes], bytes | None]

# Each frame repeats all that matters, so a long queue would only hold stale ones.
_QUEUE = 8
_REFUSED = (
    zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
    | zmq.EVENT_HANDSHAKE_FAILED_AUTH
    | zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL
)
_RCVMORE = int(zmq.RCVMORE)


class _LoggedDrops(Drops):
    def __init__(self, complaints: Complaints) -> None:
        super().__init__()
        self._complaints = complaints

    def add(self, reason: str) -> None:
        self._complaints.add(f"Dropped a frame: {reason}. More of its kind will not be logged.")


class _Watched:
    """A socket whose failed handshakes are logged. A wrong secret shows nowhere else."""

    def __init__(
        self, socket: Socket, handle: Callable[..., None], drops: Drops, failed: Callable[[], None]
    ) -> None:
        self.opened_at = time.monotonic()
        # A large frame that is sent without a copy starts a thread of pyzmq's, which never ends.
        socket.copy_threshold = 2**31 - 1
        try:
            monitor = socket.get_monitor_socket(_REFUSED)
        except zmq.ZMQError:
            socket.close()
            raise
        self._monitor = Reader(monitor, lambda _: failed(), drops)
        self.reader = Reader(socket, handle, drops)

    def close(self) -> None:
        # First, since libzmq's thread would block on an event that nobody can receive.
        self.reader.socket.disable_monitor()
        self._monitor.close()
        self.reader.close()


class Network:
    """Lives on one event loop."""

    def __init__(self, keys: Keys | None, hear: Hear, complaints: Complaints) -> None:
        self._hear, self._complaints = hear, complaints
        self._transport = Transport(keys)
        self._transport.drops = _LoggedDrops(complaints)
        self._listener: _Watched | None = None
        self.dialled: dict[Route, _Watched] = {}

    def listen(self, host: str, port: int, frame_bytes: int) -> int:
        """The port that was bound."""
        try:
            address = f"{resolve(host)}:{port}"
            socket, port = self._transport.bind(zmq.ROUTER, address, frame_bytes, _QUEUE)
        except (OSError, zmq.ZMQError) as error:
            reason = os.strerror(error.errno or 0) if isinstance(error, zmq.ZMQError) else error
            raise OSError(
                error.errno,
                f"Cannot listen on {host}:{port}: {reason}. "
                "Give bind an address of this host, and a port that is not in use.",
            ) from None
        text = "Refused a connection that has another secret, is no peer's, or ended as it began."
        self._listener = self._watch(socket, self._take_routed, text)
        return port

    def dial(self, wanted: list[Route], answers: Callable[[Route], bool]) -> None:
        """Keep a connection for each route. One that stays silent is made anew.

        ZeroMQ notices no flow that a firewall has dropped, and gives up after some refusals.
        """
        overdue = time.monotonic() - PATIENCE_S
        for route, watched in list(self.dialled.items()):
            if route not in wanted or (watched.opened_at < overdue and not answers(route)):
                self.dialled.pop(route).close()
        for route in wanted:
            if route not in self.dialled:
                try:
                    self._connect(route)
                except zmq.ZMQError as error:
                    # As at the limit of open files. The links that work must go on.
                    self._complaints.add(f"Cannot connect to {route.listed}: {error.strerror}.")

    def send(self, route: Route, frame: bytes) -> None:
        if isinstance(route.key, bytes):
            assert self._listener is not None
            self._listener.reader.send(frame, route.key)
        elif route in self.dialled:
            self.dialled[route].reader.send(frame)

    def close(self) -> None:
        for watched in filter(None, (self._listener, *self.dialled.values())):
            watched.close()
        self._transport.close()

    def _connect(self, route: Route) -> None:
        socket = self._transport.client(zmq.DEALER, _QUEUE)
        text = (
            f"The neighbour {route.listed} broke off the handshake. "
            "Unless it has just stopped, check that it has the same secret."
        )
        self.dialled[route] = self._watch(socket, partial(self._take, route), text)
        socket.connect(endpoint(str(route.key)))

    def _watch(self, socket: Socket, handle: Callable[..., None], text: str) -> _Watched:
        failed = partial(self._complaints.add, text)
        return _Watched(socket, handle, self._transport.drops, failed)

    def _take_routed(self, key: bytes, frame: bytes) -> None:
        assert self._listener is not None
        if self._listener.reader.socket.get(_RCVMORE):
            raise BadFrameError("malformed")
        self._take(Route(key), frame)

    def _take(self, route: Route, frame: bytes) -> None:
        if (answer := self._hear(route, frame)) is not None:
            self.send(route, answer)
