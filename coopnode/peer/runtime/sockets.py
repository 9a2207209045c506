"""A peer's sockets: one ROUTER that listens, and one that connects to all addresses in its list.

Frames go both ways on each connection, so it is enough that one end can reach the other. An
address at which nobody listens costs no descriptor, so a range of ports is cheap.
"""

import contextlib
import errno
import itertools
import os
import time
from collections.abc import Callable
from typing import TypeAlias

import zmq

from coopnode.errors import BadFrameError
from coopnode.peer.runtime.dns import address_to_bind
from coopnode.peer.runtime.log import Warnings
from coopnode.peer.sharing.frames import LARGEST_FRAME
from coopnode.peer.sharing.links import Route
from coopnode.transport.addresses import endpoint, join_address
from coopnode.transport.security import Keys, Transport
from coopnode.transport.sockets import Drops, Reader, Socket

#: Takes a frame, and may give an answer.
Hear: TypeAlias = Callable[[Route, bytes], bytes | None]

# A frame that finds the queue full is lost, and its news is fetched later.
_QUEUE = 32
_REDIAL_S = 5.0
_REFUSED = (
    zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
    | zmq.EVENT_HANDSHAKE_FAILED_AUTH
    | zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL
)
_RCVMORE = int(zmq.RCVMORE)
# What a start opens, with and without sockets, and a few to spare.
_DESCRIPTORS = {True: 32, False: 6}
_OUT_OF_DESCRIPTORS = (
    "The process has run out of file descriptors (too many open files). Raise its limit, as with "
    "`ulimit -n`, or use one peer with context= in place of many."
)


def check_descriptors(for_sockets: bool) -> None:
    """Raises OSError. libzmq would give a bare error, or abort the process."""
    with contextlib.ExitStack() as stack:
        try:
            for _ in range(_DESCRIPTORS[for_sockets]):
                stack.callback(os.close, os.open(os.devnull, os.O_RDONLY))
        except OSError as error:
            if error.errno in (errno.EMFILE, errno.ENFILE):
                raise OSError(error.errno, _OUT_OF_DESCRIPTORS) from None


class _LoggedDrops(Drops):
    def __init__(self, warn: Callable[[str], None]) -> None:
        super().__init__()
        self._warn = warn

    def add(self, reason: str) -> None:
        self._warn(f"Dropped a frame: {reason}. More of its kind will not be logged.")


class _Watched:
    """A ROUTER whose failed handshakes are logged. A wrong secret shows nowhere else."""

    def __init__(
        self,
        socket: Socket,
        handle: Callable[[bytes, bytes], None],
        drops: Drops,
        failed: Callable[[str], None],
    ) -> None:
        self.socket, self._handle, self._failed = socket, handle, failed
        # A large frame that is sent without a copy starts a thread of pyzmq's, which never ends.
        socket.copy_threshold = 2**31 - 1
        try:
            monitor = socket.get_monitor_socket(_REFUSED)
        except zmq.ZMQError:
            socket.close()
            raise
        self._monitor = Reader(monitor, self._take_event, drops)
        self.reader = Reader(socket, self._take, drops)

    def close(self) -> None:
        # First, since libzmq's thread would block on an event that nobody can receive.
        self.socket.disable_monitor()
        self._monitor.close()
        self.reader.close()

    def _take(self, key: bytes, frame: bytes) -> None:
        if self.socket.get(_RCVMORE):
            raise BadFrameError("malformed")
        self._handle(key, frame)

    def _take_event(self, part: bytes) -> None:
        if not self._monitor.socket.get(_RCVMORE):  # The last part is the endpoint.
            self._failed(part.decode(errors="replace").removeprefix("tcp://"))


class Network:
    """Lives on one event loop."""

    def __init__(self, keys: Keys | None, hear: Hear, warnings: Warnings) -> None:
        self._hear, self._warnings = hear, warnings
        self.bytes_sent = self.refused = 0
        self._transport = Transport(keys)
        self._transport.drops = _LoggedDrops(self._refuse)
        self._listener: _Watched | None = None
        self._dialler: _Watched | None = None
        #: The identity that each dialled route has on the socket, and the other way round.
        self._identities: dict[Route, bytes] = {}
        self._routes: dict[bytes, Route] = {}
        self._numbers = itertools.count(1)
        self._wanted: list[Route] = []
        self._silent: set[Route] = set()
        self._checked_at = time.monotonic()

    def listen(self, host: str, ports: range) -> int:
        """The first of the ports that is free."""
        socket = self._transport.server(zmq.ROUTER, LARGEST_FRAME, _QUEUE)
        text = "Refused a connection that has another secret, is no peer's, or ended as it began."
        self._listener = self._watch(
            socket, lambda key, frame: self._take(Route(key), frame), lambda _: self._refuse(text)
        )
        try:
            address = address_to_bind(host)
            socket.set(zmq.IPV6, ":" in address)
            for port in ports:
                try:
                    socket.bind(endpoint(join_address(address, port)))
                    break
                except zmq.ZMQError as error:
                    if port == ports[-1] or error.errno not in (zmq.EADDRINUSE, errno.EACCES):
                        raise OSError(error.errno, zmq.strerror(error.errno or 0)) from None
        except OSError as error:
            where = join_address(host, ports[0]) + f"-{ports[-1]}" * (len(ports) > 1)
            raise OSError(
                error.errno,
                f"Cannot listen on {where}: {error.strerror or error}. Give bind an address of "
                "this host and a free port, or HOST:FIRST-LAST with a port for each worker, twice "
                "over if old and new ones overlap.",
            ) from None
        return int(socket.get_string(zmq.LAST_ENDPOINT).rpartition(":")[2])

    def dial(self, wanted: list[Route], answers: Callable[[Route], bool]) -> None:
        """Keep a connection for each route. One that stays silent is made anew.

        ZeroMQ notices no flow that a firewall has dropped, and gives up after some refusals.
        """
        stale: set[Route] = set()
        if (now := time.monotonic()) > self._checked_at + _REDIAL_S / 2:
            silent = {route for route in self._identities if not answers(route)}
            self._checked_at, stale = now, silent & self._silent
            self._silent = silent - stale
            if silent:
                self._check_descriptors()
        if not stale and wanted == self._wanted:
            return
        self._wanted = wanted.copy()
        gone = {route.key for route in stale | (self._identities.keys() - set(wanted))}
        for route in [route for route in self._identities if route.key in gone]:
            assert self._dialler is not None
            del self._routes[self._identities.pop(route)]
            with contextlib.suppress(zmq.ZMQError):  # Two entries may share the address.
                self._dialler.socket.disconnect(endpoint(str(route.key)))
        for route in wanted:
            if route not in self._identities:
                try:
                    self._connect(route)
                except zmq.ZMQError as error:
                    # The links that work must go on.
                    self._wanted = []
                    self._check_descriptors()
                    self._warnings.add(f"Cannot connect to {route.listed}: {error.strerror}.")

    def send(self, route: Route, frame: bytes) -> None:
        if isinstance(route.key, bytes):
            assert self._listener is not None
            self._listener.reader.send(frame, route.key)
        elif self._dialler and route in self._identities:
            self._dialler.reader.send(frame, self._identities[route])
        self.bytes_sent += len(frame)

    def close(self) -> None:
        for watched in filter(None, (self._listener, self._dialler)):
            watched.close()
        self._transport.close()

    def _connect(self, route: Route) -> None:
        if self._dialler is None:
            socket = self._transport.client(zmq.ROUTER, _QUEUE)
            self._dialler = self._watch(socket, self._take_dialled, self._broken_off)
        # Never used twice, since libzmq aborts on an identity that it has not yet let go.
        socket, identity = self._dialler.socket, b"%d" % next(self._numbers)
        socket.set(zmq.IPV6, str(route.key).startswith("["))
        socket.set(zmq.CONNECT_ROUTING_ID, identity)
        socket.connect(endpoint(str(route.key)))
        self._identities[route], self._routes[identity] = identity, route

    def _watch(
        self, socket: Socket, handle: Callable[[bytes, bytes], None], failed: Callable[[str], None]
    ) -> _Watched:
        return _Watched(socket, handle, self._transport.drops, failed)

    def _check_descriptors(self) -> None:
        try:
            check_descriptors(for_sockets=False)
        except OSError as error:
            self._warnings.add(f"Some neighbours may be out of reach. {error.strerror}")

    def _broken_off(self, address: str) -> None:
        entry = next((route.listed for route in self._identities if route.key == address), address)
        self._refuse(
            f"The neighbour {entry} broke off the handshake. "
            "Unless it has just stopped, check that it has the same secret."
        )

    def _refuse(self, text: str) -> None:
        self.refused += 1
        self._warnings.add(text)

    def _take_dialled(self, identity: bytes, frame: bytes) -> None:
        if route := self._routes.get(identity):
            self._take(route, frame)

    def _take(self, route: Route, frame: bytes) -> None:
        if (answer := self._hear(route, frame)) is not None:
            self.send(route, answer)
