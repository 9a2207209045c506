"""Who a peer's neighbours are, and when each was heard. No sockets and no clock.

A link joins two starts of two peers, whatever their addresses.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from coopnode.peer.sharing.frames import Header

# How long a route that led back to this peer is left alone.
_MIRROR_S = 60.0
# A neighbour that is not in the list may be gone for good, so it is shown only for this long.
_REMEMBER_S, _MOST_REMEMBERED = 600.0, 64
# Two hosts' clocks differ in pace by less than this.
_DRIFT = 1e-3


@dataclass(frozen=True)
class Contact:
    """Whether a link is up, and the seconds since it was last heard: infinite for never."""

    up: bool
    silent_s: float


class Route(NamedTuple):
    """A connection. `listed` is the entry of `neighbours` behind it, if this end opened it."""

    key: bytes | str
    listed: str | None = None


@dataclass(eq=False)
class Link:
    #: The newest header from the other end, and when it came.
    last: Header
    heard_at: float
    patience_s: float
    routes: dict[Route, float] = field(default_factory=dict)
    #: Our clock minus theirs, plus the shortest time that a frame has taken.
    offset_s: float = math.inf
    #: The number of the last frame that we sent.
    sent: int = 0
    #: Whether we have missed a frame of theirs, and whether they need all our versions.
    missed: bool = True
    owed: bool = True
    #: The origins of which they have more than we do, with their versions.
    ahead: dict[int, int] = field(default_factory=dict)
    #: The origins that they hear directly, themselves included. Their news needs no relaying.
    near: frozenset[int] = frozenset()
    #: The origins that we have asked them for, and when we stop waiting.
    asked: Iterable[int] = ()
    asked_until: float = -math.inf
    #: The version of our own row that they had when they last wanted nothing.
    confirmed: int = -1

    def is_up(self, now: float) -> bool:
        heard = now - self.heard_at <= self.patience_s
        return heard and bool(self.last.serial and self.routes) and not self.last.leaving

    def take(self, now: float, header: Header) -> None:
        """A frame that waited on its way must not pass off old rewards as new."""
        drift_s = _DRIFT * abs(header.clock_s - self.last.clock_s)
        # It left after the frame that it echoes. That also corrects for a host that was suspended.
        earliest = header.your_clock_s - header.clock_s
        self.offset_s = min(max(self.offset_s + drift_s, earliest), now - header.clock_s)
        self.missed = self.missed or header.previous != self.last.serial
        self.owed = self.owed or header.missed or self.missed
        self.last, self.heard_at = header, now


class Links:
    def __init__(self, patience_s: float) -> None:
        self._patience_s = patience_s
        self.by_sender: dict[int, Link] = {}
        self._by_route: dict[Route, Link] = {}
        #: Routes that lead back to this peer, as when all replicas share one list.
        self._mirrors: dict[Route, float] = {}
        self._own_entries: set[str | None] = set()
        #: Links that have ended, for `contacts`: when each entry and each name was last heard.
        self._listed: dict[str, float] = {}
        self._ended: dict[str, tuple[float, set[str]]] = {}

    def link_for(self, now: float, route: Route, header: Header) -> Link:
        if (link := self.by_sender.get(header.sender)) is None:
            patience_s = max(self._patience_s, 10 * header.talk_every_s)
            link = Link(Header(*header[:6]), now, patience_s)
            self.by_sender[header.sender] = link
        if (before := self._by_route.get(route, link)) is not link:
            self._end(before)  # Whoever was at this address has gone.
        link.routes[route], self._by_route[route] = now, link
        return link

    def add_mirror(self, now: float, route: Route) -> None:
        self._mirrors[route] = now
        self._own_entries.add(route.listed)

    def knows(self, route: Route) -> bool:
        """Whether somebody has answered on this route of late."""
        return route in self._by_route or route in self._mirrors

    def expire(self, now: float) -> None:
        for link in list(self.by_sender.values()):
            # One that leaves stays for a moment, in which its last rewards can be fetched.
            since = now - (1.0 if link.last.leaving else link.patience_s)
            if max(link.routes.values()) < since:
                self._end(link)
            for route in [route for route, at in link.routes.items() if at < since]:
                del link.routes[route], self._by_route[route]
        self._mirrors = {route: at for route, at in self._mirrors.items() if now - at < _MIRROR_S}

    def contacts(self, now: float, listed: Mapping[str, bool]) -> dict[str, Contact]:
        """By the entry of `neighbours`, or else by the address that the neighbour gives.

        `listed` says which entries are ranges of ports. Those show only while nobody is up there.
        """
        known = [(name, at, False, entries) for name, (at, entries) in self._ended.items()]
        known = [item for item in known if now - item[1] < _REMEMBER_S]
        for link in self.by_sender.values():
            if link.last.serial:
                known.append((link.last.name, link.heard_at, link.is_up(now), _entries(link)))
        shown = {
            entry: Contact(False, now - self._listed.get(entry, -math.inf))
            for entry in listed
            if entry in self._listed or entry not in self._own_entries
        }
        by_entry = {name for name, _, _, entries in known if any(not listed[e] for e in entries)}
        for name, at, up, entries in sorted(known, key=lambda item: (item[2], item[1])):
            for key in [e for e in entries if not listed[e]] if name in by_entry else [name]:
                shown[key] = Contact(up, now - at)
            for entry in entries:
                if up and listed[entry]:
                    shown.pop(entry, None)
        return shown

    def _end(self, link: Link) -> None:
        del self.by_sender[link.last.sender]
        if link.last.serial:
            for entry in (entries := _entries(link)):
                self._listed[entry] = max(link.heard_at, self._listed.get(entry, -math.inf))
            self._ended.pop(link.last.name, None)
            self._ended[link.last.name] = link.heard_at, entries
            if len(self._ended) > _MOST_REMEMBERED:
                del self._ended[next(iter(self._ended))]
        for route in link.routes:
            del self._by_route[route]
        link.routes = {}


def _entries(link: Link) -> set[str]:
    return {route.listed for route in link.routes if route.listed}
