"""How a node finds the launcher: it waits for the name, the secret and the handshake."""

import asyncio
import contextlib
import logging
import time
from dataclasses import dataclass, field
from pathlib import Path

import zmq
from zmq.utils.monitor import parse_monitor_message

from coopnode.errors import JoinError
from coopnode.transport.addresses import resolve
from coopnode.transport.security import SECRET_VARIABLE, Keys, default_secret_file, find_secret
from coopnode.transport.sockets import Socket

logger = logging.getLogger("coopnode")

_RETRY_S = 0.2
_FAILED_HANDSHAKES = 3
_GREETING_S = 2.0


@dataclass(frozen=True)
class JoinOptions:
    """All that a node needs to join. `host` is the launcher's, as an address."""

    host: str
    port: int
    is_oracle: bool
    name: str | None = None
    keys: Keys | None = None
    ticket: bytes = field(default=b"", repr=False)
    bind: tuple[str, int] | None = None
    advertise: tuple[str, int] | None = None
    wait_s: float = 300.0
    #: A local node stays while this process is its parent, however silent the launcher is.
    parent: int | None = None


def wait_for_address(host: str, deadline: float) -> str:
    """Under Compose, the launcher's name exists only once its container does."""
    told = False
    while True:
        try:
            return resolve(host)
        except OSError as error:
            if time.monotonic() > deadline:
                raise JoinError(f"the host {host!r} is unknown ({error}). Check --join.") from None
        if not told:
            logger.info("waiting for the name %r to resolve", host)
            told = True
        time.sleep(_RETRY_S)


def wait_for_keys(file: Path | None, host: str, deadline: float) -> Keys:
    """A launcher that has no secret makes the file, perhaps after this node has started."""
    where = file or default_secret_file(host)
    fix = f"Copy the launcher's secret to {where}, name it with --secret-file, or set "
    fix += f"{SECRET_VARIABLE}."
    told = False
    while True:
        try:
            secret = find_secret(file, host)
        except OSError as error:
            raise JoinError(f"cannot read the secret in {where}: {error.strerror}.") from None
        if secret:
            return Keys.derive(secret)
        if time.monotonic() > deadline:
            raise JoinError(f"this node has no secret. {fix}")
        if not told:
            logger.info("waiting for a secret. %s", fix)
            told = True
        time.sleep(_RETRY_S)


async def watch_handshakes(socket: Socket, monitor: Socket, address: str) -> None:
    """Return when a handshake succeeds. A CURVE server answers a wrong key by hanging up.

    So does a forwarded port with nothing behind it yet. Hang-ups count once ZeroMQ is seen there.
    """
    failures, is_there = 0, False
    try:
        while True:
            while monitor.poll(0):
                event = parse_monitor_message(monitor.recv_multipart())["event"]
                if event == zmq.EVENT_HANDSHAKE_SUCCEEDED:
                    return
                failures += event == zmq.EVENT_DISCONNECTED
                final = event in (
                    zmq.EVENT_HANDSHAKE_FAILED_AUTH,
                    zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL,
                )
                if final or (is_there and failures >= _FAILED_HANDSHAKES):
                    raise JoinError(
                        f"{address} refused the handshake: this node's secret is wrong, or that "
                        "is no `coopswarm serve`. Give the node the launcher's secret, with "
                        f"--secret-file or {SECRET_VARIABLE}."
                    )
            if failures and not is_there:
                is_there, failures = await _greets(address), 0
            await asyncio.sleep(0.05)
    finally:
        socket.disable_monitor()
        monitor.close()


async def _greets(address: str) -> bool:
    """ZeroMQ speaks first, and begins with 0xFF."""
    host, _, port = address.rpartition(":")
    if host.startswith("ipc") or not port.isdigit():
        return True  # Nothing forwards a Unix socket.
    with contextlib.suppress(OSError):
        async with asyncio.timeout(_GREETING_S):
            reader, writer = await asyncio.open_connection(host, int(port))
            with contextlib.closing(writer):
                return await reader.read(1) == b"\xff"
    return False
