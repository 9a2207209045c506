"""Keeps a neighbour's addresses fresh, on a thread of its own, since a look-up can hang."""

import socket
import threading
import time

from coopnode.peer.runtime.log import Warnings
from coopnode.transport.addresses import is_loopback, is_numeric

_EVERY_S = 2.0
# A look-up cannot be interrupted. Closing waits this long for one, and then leaves it to end.
_WAIT_S = 5.0


class Lookup:
    """`addresses` has each IPv4 and IPv6 address of the name, so one name can list a swarm."""

    def __init__(self, host: str, loopback_only: bool, warnings: Warnings) -> None:
        self._host = host
        self._loopback_only, self._warnings = loopback_only, warnings
        self.stopping = threading.Event()
        self.thread = threading.Thread(target=self._run, name="coopnode-names", daemon=True)
        self.addresses = [host] if is_numeric(host) else []
        if not self.addresses:
            self.thread.start()

    def _run(self) -> None:
        self._resolve()
        while not self.stopping.wait(_EVERY_S):
            self._resolve()

    def _resolve(self) -> None:
        try:
            found = socket.getaddrinfo(self._host, 0, socket.AF_UNSPEC, socket.SOCK_STREAM)
        except (OSError, UnicodeError) as error:
            # The old addresses stay: a name server that is down should not cut a working link.
            self._warnings.add(f"Cannot resolve {self._host} ({error}). The peer keeps trying.")
            return
        hosts = {str(entry[4][0]) for entry in found}
        if self._loopback_only and not all(map(is_loopback, hosts)):
            self._warnings.add(f"Left out {self._host}: beyond loopback, peers need a secret.")
            hosts = set(filter(is_loopback, hosts))
        self.addresses = sorted(hosts)


def stop_all(lookups: list[Lookup]) -> None:
    deadline = time.monotonic() + _WAIT_S
    for lookup in lookups:
        lookup.stopping.set()
    for lookup in lookups:
        if lookup.thread.is_alive():
            lookup.thread.join(max(deadline - time.monotonic(), 0))


def address_to_bind(host: str) -> str:
    """IPv4 if the name has both kinds. Raises OSError if it has neither."""
    if is_numeric(host):
        return host
    try:
        found = socket.getaddrinfo(host, 0, socket.AF_UNSPEC, socket.SOCK_STREAM)
    except UnicodeError as error:
        raise OSError(str(error)) from None
    return min((str(entry[4][0]) for entry in found), key=lambda address: ":" in address)
