"""When each neighbour was last heard, under a name that a health check knows it by."""

from collections.abc import Iterable
from dataclasses import dataclass

from coopnode.peer.links import Link, Links

# A neighbour that is not in the list may be gone for good, so it is shown only for this long.
_REMEMBER_S = 600.0


@dataclass(frozen=True)
class Contact:
    """Whether a link is swapping, and the seconds since it was last heard: infinite for never."""

    up: bool
    silent_s: float


class Roll:
    """Outlasts the links, which end after a silence."""

    def __init__(self, links: Links) -> None:
        self._links = links
        self._listed: dict[str, float] = {}
        self._others: dict[str, float] = {}
        self._own: set[str | None] = set()

    def call(self, now: float) -> None:
        self._others = {name: at for name, at in self._others.items() if now - at < _REMEMBER_S}
        self._own.update(route.listed for route in self._links.mirrors)
        for link in self._links.by_sender.values():
            if entries := _entries(link):
                self._others.pop(link.last.name, None)
            heard = self._listed if entries else self._others
            for name in entries or [link.last.name]:
                heard[name] = max(link.heard_at, heard.get(name, link.heard_at))

    def contacts(self, now: float, listed: Iterable[str]) -> dict[str, Contact]:
        """By the entry of `neighbours`, or else by the address that the neighbour gives."""
        self.call(now)
        live = [link for link in self._links.by_sender.values() if self._links.is_up(now, link)]
        up = {name for link in live for name in _entries(link) or [link.last.name]}
        heard = {name: float("-inf") for name in listed if name not in self._own} | self._listed
        for name, at in self._others.items():
            heard[name] = max(at, heard.get(name, at))
        return {name: Contact(name in up, now - at) for name, at in heard.items()}


def _entries(link: Link) -> list[str]:
    return [route.listed for route in link.routes if route.listed]
