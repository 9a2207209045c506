"""Addresses: HOST:PORT in IPv4, or within one host ipc://PATH, which is a Unix socket.

Names are resolved here, since libzmq would stall every socket to do it.
"""

import ipaddress
import socket

LOOPBACK, ANYWHERE = "127.0.0.1", "0.0.0.0"
IPC = "ipc://"


def endpoint(address: str) -> str:
    """The address as ZeroMQ spells it."""
    return address if address.startswith(IPC) else f"tcp://{address}"


def launcher_address(host: str, port: int) -> str:
    """In a run over Unix sockets, `host` is ipc://FOLDER, and the folder holds every socket."""
    return f"{host}/launcher" if host.startswith(IPC) else f"{host}:{port}"


def split_address(text: str, default_port: int | None = None) -> tuple[str, int]:
    """HOST and PORT. Raises ValueError with the mend."""
    host, colon, port = text.removeprefix("tcp://").partition(":")
    if not colon and default_port is not None:
        port = str(default_port)
    if not host or not (port.isascii() and port.isdigit()) or int(port) > 65535:
        raise ValueError(f"{text!r} is not an IPv4 address and a port. Write HOST:PORT.")
    return ANYWHERE if host == "*" else host, int(port)


def resolve(host: str) -> str:
    """The host's address. Raises OSError if it has none."""
    try:
        return str(ipaddress.IPv4Address(host))
    except ValueError:
        pass
    try:
        return socket.gethostbyname(host)
    except UnicodeError as error:
        raise OSError(str(error)) from None


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.IPv4Address(host).is_loopback
    except ValueError:
        return host == "localhost" or host.startswith(IPC)


def address_towards(host: str) -> str:
    """This host's address on its route to `host`. Connecting a UDP socket sends nothing."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.connect((host, 9))
        return str(probe.getsockname()[0])
