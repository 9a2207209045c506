"""CURVE on every link, from one shared secret.

The secret yields two key pairs: one for each socket that binds, one for each that connects. A
CURVE server takes any client unless an authenticator objects, so each process runs one.
"""

import asyncio
import hashlib
import os
from dataclasses import dataclass, field
from pathlib import Path

import zmq
from zmq.utils import z85

from coopnode.transport.addresses import IPC, endpoint, is_loopback
from coopnode.transport.sockets import Drops, Socket

SECRET_VARIABLE = "COOPSWARM_SECRET"
SHORTEST_SECRET = 8
_DOMAIN = b"coopswarm"
#: Probes keep a quiet flow in a NAT's table, and free the far end of one that was replaced.
_KEEPALIVE = {
    zmq.TCP_KEEPALIVE: 1,
    zmq.TCP_KEEPALIVE_IDLE: 30,
    zmq.TCP_KEEPALIVE_INTVL: 10,
    zmq.TCP_KEEPALIVE_CNT: 6,
}


def default_secret_file(host: str) -> Path:
    """On loopback, a file of this user's. Else one in the working folder, to copy or to share."""
    if not is_loopback(host):
        return Path("coopswarm.secret")
    state = os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state"
    return Path(state) / "coopswarm" / "secret"


def find_secret(file: Path | None, host: str) -> bytes | None:
    """The secret in the file that was named, else in the environment, else in the default file."""
    if file is None and (given := os.environ.get(SECRET_VARIABLE, "").strip()):
        return os.fsencode(given)
    try:
        return (file or default_secret_file(host)).read_bytes().strip()
    except FileNotFoundError:
        return None


@dataclass(frozen=True)
class Keys:
    """The two secret keys, in Z85."""

    server: bytes = field(repr=False)
    client: bytes = field(repr=False)

    @classmethod
    def derive(cls, secret: bytes) -> "Keys":
        # Slow on purpose: a capture lets anyone test guesses at a weak secret.
        seed = hashlib.pbkdf2_hmac("sha512", secret, b"coopswarm CURVE keys", 100_000)
        return cls(z85.encode(seed[:32]), z85.encode(seed[32:]))


class Transport:
    """Makes the sockets of one process: no linger, bounded queues and, given keys, CURVE."""

    def __init__(self, keys: Keys | None) -> None:
        self.context: zmq.Context[Socket] = zmq.Context()
        self.context.set(zmq.MAX_SOCKETS, min(2**14, int(self.context.get(zmq.SOCKET_LIMIT))))
        self.context.setsockopt(zmq.LINGER, 0)
        self.drops = Drops()
        self._keys = keys
        if keys is not None:
            self._server_public = zmq.curve_public(keys.server)
            self._client_public = zmq.curve_public(keys.client)
            self._authenticator = self.context.socket(zmq.REP)
            self._authenticator.bind("inproc://zeromq.zap.01")
            asyncio.get_running_loop().add_reader(self._authenticator.fileno(), self._authenticate)
            self._authenticate()

    def _authenticate(self) -> None:
        while self._authenticator.poll(0):
            version, number, *_, mechanism, key = self._authenticator.recv_multipart()
            known = mechanism == b"CURVE" and key == z85.decode(self._client_public)
            if not known:
                self.drops.add("unknown key")
            status = b"200" if known else b"400"
            self._authenticator.send_multipart([version, number, status, b"", b"", b""])

    def server(self, kind: int, frame_bytes: int, queue: int) -> Socket:
        """A socket to bind. `queue` counts frames for each peer."""
        socket = self._socket(kind, queue)
        socket.set(zmq.BACKLOG, 4096)
        # Frames a little too large are counted. Beyond this, libzmq drops the connection.
        socket.set(zmq.MAXMSGSIZE, 2 * frame_bytes + 2**20)
        if self._keys is not None:
            socket.set(zmq.CURVE_SERVER, 1)
            socket.set(zmq.CURVE_SECRETKEY, self._keys.server)
            socket.set(zmq.ZAP_DOMAIN, _DOMAIN)
        return socket

    def bind(self, kind: int, address: str, frame_bytes: int, queue: int) -> tuple[Socket, int]:
        """A bound socket, and its port if it has one."""
        socket = self.server(kind, frame_bytes, queue)
        socket.bind(endpoint(address))
        if address.startswith(IPC):
            return socket, 0
        return socket, int(socket.get_string(zmq.LAST_ENDPOINT).rpartition(":")[2])

    def client(self, kind: int, queue: int) -> Socket:
        """A socket to connect. It has no MAXMSGSIZE: one that trips it never reconnects."""
        socket = self._socket(kind, queue)
        socket.set(zmq.RECONNECT_IVL_MAX, 1000)
        socket.set(zmq.CONNECT_TIMEOUT, 5000)
        if self._keys is not None:
            socket.set(zmq.CURVE_SERVERKEY, self._server_public)
            socket.set(zmq.CURVE_PUBLICKEY, self._client_public)
            socket.set(zmq.CURVE_SECRETKEY, self._keys.client)
        return socket

    def connect(self, kind: int, address: str, queue: int) -> Socket:
        socket = self.client(kind, queue)
        socket.connect(endpoint(address))
        return socket

    def _socket(self, kind: int, queue: int) -> Socket:
        socket = self.context.socket(kind)
        socket.set(zmq.SNDHWM, queue)
        socket.set(zmq.RCVHWM, queue)
        for option, value in _KEEPALIVE.items():
            socket.set(option, value)
        return socket

    def close(self) -> None:
        if self._keys is not None:
            asyncio.get_running_loop().remove_reader(self._authenticator.fileno())
            self._authenticator.close()
        self.context.destroy()
