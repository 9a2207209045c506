"""Where the page listens, and the address at which a viewer finds it."""

import os
import socket

from coopnode.transport.addresses import ANYWHERE, LOOPBACK, resolve, split_address
from launcher.errors import InputError

#: The host for the printed link, where viewers reach the page by another, as from outside a
#: container.
HOST_VARIABLE = "COOPSWARM_LIVE_HOST"


def listen(address: str | None) -> socket.socket:
    """A listening socket. Raises `InputError` if the address is bad or taken."""
    address = address or f"{LOOPBACK}:0"
    try:
        host, port = split_address(address)
        return socket.create_server((resolve(host), port))
    except ValueError as error:
        raise InputError(f"--live-address: {error}") from None
    except OSError as error:
        code = error.errno or 0
        problem = os.strerror(code) if code > 0 else "the host is unknown"
        raise InputError(
            f"--live-address: cannot listen on {address}: {problem}. "
            f"Choose another, or {LOOPBACK}:0 for any free port."
        ) from None


def public_address(listener: socket.socket) -> tuple[str, int]:
    host, port = listener.getsockname()
    if host == ANYWHERE:
        host = os.environ.get(HOST_VARIABLE) or socket.gethostname()
    return host, port
