"""Addresses: HOST:PORT in IPv4, or within one host ipc://PATH, which is a Unix socket.

A `Peer` also takes [IPv6]:PORT and ranges of ports.
Names are resolved here, since libzmq would stall every socket to do it.
"""

import ipaddress
import re
import socket

LOOPBACK, ANYWHERE = "127.0.0.1", "0.0.0.0"
IPC = "ipc://"
_MOST_PORTS = 1024
_WITH_PORTS = re.compile(r"(?:\[(.+)\]|([^:\[\]]+)):([0-9]{1,5})(?:-([0-9]{1,5}))?")


def endpoint(address: str) -> str:
    """The address as ZeroMQ spells it."""
    return address if address.startswith(IPC) else f"tcp://{address}"


def launcher_address(host: str, port: int) -> str:
    """In a run over Unix sockets, `host` is ipc://FOLDER, and the folder holds every socket."""
    return f"{host}/launcher" if host.startswith(IPC) else f"{host}:{port}"


def split_address(text: str, default_port: int | None = None) -> tuple[str, int]:
    """HOST and PORT. Raises ValueError with the fix."""
    host, colon, port = text.removeprefix("tcp://").partition(":")
    if not colon and default_port is not None:
        port = str(default_port)
    if not host or not (port.isascii() and port.isdigit()) or int(port) > 65535:
        raise ValueError(f"{text!r} is not an IPv4 address and a port. Write HOST:PORT.")
    return ANYWHERE if host == "*" else host, int(port)


def split_ports(text: str) -> tuple[str, range]:
    """The host and ports of HOST:PORT or HOST:FIRST-LAST. Raises ValueError with the fix."""
    match = _WITH_PORTS.fullmatch(text.removeprefix("tcp://"))
    if not match or (match[1] and not (":" in match[1] and is_numeric(match[1]))):
        raise ValueError(
            f"{text!r} is not an address and a port. "
            "Write HOST:PORT or HOST:FIRST-LAST, with an IPv6 host in brackets."
        )
    host, ports = match[1] or match[2], range(int(match[3]), int(match[4] or match[3]) + 1)
    if not 0 < len(ports) <= _MOST_PORTS or ports[-1] > 65535 or (match[4] and 0 in ports):
        raise ValueError(
            f"{text!r} has no usable ports. Write HOST:PORT or HOST:FIRST-LAST, "
            f"with at most {_MOST_PORTS} ports from 1 to 65535."
        )
    return ANYWHERE if host == "*" else host, ports


def join_address(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def is_numeric(host: str) -> bool:
    try:
        ipaddress.ip_address(host)
    except ValueError:
        return False
    return True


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
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost" or host.startswith(IPC)


def address_towards(host: str) -> str:
    """This host's address on its route to `host`. Connecting a UDP socket sends nothing."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.connect((host, 9))
        return str(probe.getsockname()[0])
