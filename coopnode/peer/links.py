"""Who a peer's neighbours are: how links begin, begin anew and end. No sockets and no clock.

A link joins two lives of two peers, whatever their addresses. Each end numbers its own side of it
with a session, and takes a new number whenever it has given the link up. An offer counts only if
it names both of the present sessions, so the two ends never disagree about which swap is which.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from coopnode.peer import frames
from coopnode.peer.frames import Header
from coopnode.peer.memory import Memory, Offer
from coopnode.peer.options import Options
from coopnode.peer.rest import Rest
from coopnode.wire.frame import Buffer

#: A link ends after this silence, or after ten periods of its slower end if that is longer.
PATIENCE_S = 5.0
# Where each lists the other there are two routes. The spare one carries a frame this often.
_SPARE_EVERY_S = 1.0
# How long a route that led back to this peer is left alone.
_MIRROR_S = 60.0


class Route(NamedTuple):
    """A connection. `listed` is the entry of `neighbours` behind it, if this end opened it."""

    key: bytes | str
    listed: str | None = None


@dataclass(eq=False)
class Link:
    session: int
    #: The newest header from the other end, and when it came.
    last: Header
    heard_at: float
    routes: dict[Route, float] = field(default_factory=dict)
    #: Whether the other end has named our session. Only then does the link have a slot.
    up: bool = False
    #: The newest offer that is not yet taken, and when it left, by our clock.
    offer: tuple[Offer, float] | None = None


class Links:
    def __init__(self, options: Options, memory: Memory, me: int, name: str) -> None:
        self._options, self._memory = options, memory
        self._me = Header(
            sender=me,
            to=0,
            name=name.encode()[-frames.NAME_BYTES :].decode(errors="ignore"),
            arms_digest=frames.digest_of(options.arms),
            agents=options.agents,
            talk_every_s=options.talk_every_s,
            half_life_s=options.half_life_s or 0.0,
        )
        self._introduction = frames.introduction(self._me, options.arms)
        self._sessions = 0
        self._rest = Rest(options)
        self._slots: dict[Link, float] = {}
        self._spares_due = float("-inf")
        self.by_sender: dict[int, Link] = {}
        #: For the caller of `hear` to take away and log.
        self.warnings: list[str] = []
        #: Routes that lead back to this peer, as when all replicas share one list.
        self.mirrors: dict[Route, float] = {}

    def hear(self, now: float, route: Route, frame: Buffer) -> bytes | None:
        """Take a frame, and give the answer if one is due at once. Raises BadFrameError."""
        header, number, body = frames.decode(frame)
        if header.sender == self._me.sender or header.arms_digest != self._me.arms_digest:
            self._turn_away(now, route, header, body)
            # Only the end that listens answers, or the two would never stop.
            return None if route.listed else self._introduction
        offer = frames.offer_in(number, body, len(self._options.arms)) if number else None
        if header.to != self._me.sender:
            header = header._replace(session=0, your_session=0)
        link = self._link_for(now, route, header)
        if header.session >= link.last.session and header.clock_s >= link.last.clock_s:
            link.last, link.heard_at = header, now
            link.up = link.up or header.your_session == link.session
            if offer is not None and header.your_session == link.session:
                # Half the round trip, which is measured on our clock alone.
                link.offer = offer, now - max(now - header.your_clock_s, 0) / 2
        return None if header.session else self._frame(now, link, None)

    def rests(self) -> bool:
        """Whether to leave out the round that is due, since nobody near has anything to tell."""
        return self._rest.skips(
            needed=bool(self._slots and self._memory.unshared)
            or any(link.last.news or link not in self._slots for link in self.by_sender.values())
        )

    def talk(self, now: float, dialled: Iterable[Route]) -> list[tuple[Route, bytes]]:
        """One round of swaps. Gives the frames to send."""
        self._expire(now)
        self._weigh()
        arrived = {}
        for slot, link in enumerate(self._slots):
            if link.offer is not None:
                (offer, left_at), link.offer = link.offer, None
                fading = self._options.fading(now - left_at)
                arrived[slot] = offer if fading == 1 else offer._replace(parts=offer.parts * fading)
        before = self._memory.rows()
        made = self._memory.exchange(arrived) if self._slots else []
        self._rest.note(before, self._memory.rows())
        offers = dict(zip(self._slots, made, strict=True))
        if spares := now >= self._spares_due:
            self._spares_due = now + _SPARE_EVERY_S
        out = [(route, self._introduction) for route in dialled if not self.knows(route)]
        for link in self.by_sender.values():
            frame = self._frame(now, link, offers.get(link))
            routes = link.routes if spares else [max(link.routes, key=link.routes.__getitem__)]
            out += [(route, frame) for route in routes]
        return out

    def knows(self, route: Route) -> bool:
        """Whether somebody has answered on this route of late."""
        return route in self.mirrors or any(route in k.routes for k in self.by_sender.values())

    def is_up(self, now: float, link: Link) -> bool:
        return link.up and now - link.heard_at <= self._patience_s(link)

    def _turn_away(self, now: float, route: Route, header: Header, body: bytes) -> None:
        if header.sender == self._me.sender:
            if route.listed:
                self.mirrors[route] = now
        elif not header.to:
            self.warnings.append(
                f"Refused the neighbour {header.name}, which has other arms: "
                f"{frames.arms_in(body)}, where this peer has {frames.shown(self._options.arms)}."
            )

    def _link_for(self, now: float, route: Route, header: Header) -> Link:
        link = self.by_sender.get(header.sender)
        # The silence is checked here too: frames that waited out a pause of ours are stale.
        if link is None or now - link.heard_at > self._patience_s(link):
            self._sessions += 1
            link = Link(self._sessions, header, now)
            self._compare(header)
        elif header.session > link.last.session:
            link = Link(link.session, header, now, link.routes)
        if route not in link.routes:
            # Whoever was at this address has gone, so its slot need not wait out the silence.
            self.by_sender = {s: k for s, k in self.by_sender.items() if route not in k.routes}
        link.routes[route] = now
        self.by_sender[header.sender] = link
        return link

    def _compare(self, header: Header) -> None:
        for setting in ("agents", "half_life_s"):
            theirs, ours = getattr(header, setting) or None, getattr(self._options, setting)
            if theirs != ours:
                self.warnings.append(
                    f"The neighbour {header.name} has {setting}={theirs}, and this peer {ours}. "
                    "They still share, but their counts are off until both have the same."
                )

    def _patience_s(self, link: Link) -> float:
        return max(PATIENCE_S, 10 * self._options.talk_every_s, 10 * link.last.talk_every_s)

    def _expire(self, now: float) -> None:
        for sender, link in list(self.by_sender.items()):
            since = now - self._patience_s(link)
            link.routes = {route: at for route, at in link.routes.items() if at >= since}
            if link.heard_at < since or not link.routes:
                del self.by_sender[sender]
        self.mirrors = {route: at for route, at in self.mirrors.items() if now - at < _MIRROR_S}

    def _weigh(self) -> None:
        """Metropolis weights: 1/(1 + the larger of the two ends' degrees)."""
        up = [link for link in self.by_sender.values() if link.up]
        slots = {link: 1 / (1 + max(len(up), link.last.degree)) for link in up}
        if slots != self._slots:
            before = {link: slot for slot, link in enumerate(self._slots)}
            self._memory.relink(list(slots.values()), [before.get(link) for link in slots])
            self._slots = slots

    def _frame(self, now: float, link: Link, offer: Offer | None) -> bytes:
        header = self._me._replace(
            to=link.last.sender,
            degree=len(self._slots),
            news=self._rest.has_news,
            session=link.session,
            your_session=link.last.session,
            clock_s=float(now),
            your_clock_s=link.last.clock_s + (now - link.heard_at),
        )
        return frames.encode(header, offer)
