"""Keeps the neighbours' tables alike, by sending each what it lacks. No sockets and no clock.

A peer pushes the changes to its own row. Of other rows it tells only the versions that rose, and
a neighbour that is behind asks one peer for the rest. So an entry reaches each peer about once.
"""

import math
from collections.abc import Iterable
from itertools import islice

from coopnode.peer.options import Options
from coopnode.peer.reward_table import ARCHIVE, Part, Table
from coopnode.peer.sharing import frames
from coopnode.peer.sharing.frames import MOST_ENTRIES, Header, Update
from coopnode.peer.sharing.links import Link, Links, Route

# With nothing to tell, a peer still shows this often that it is alive.
_BEAT_S = 1.0
# An unanswered request is made again after this time.
_ANSWER_S = 1.0
_MOST_WANTS = 64


class Sharing:
    def __init__(self, options: Options, table: Table) -> None:
        self._options, self._table = options, table
        terms, half_life_s = frames.terms_of(options), float(options.half_life_s or 0)
        self._me = Header(table.me, 0, table.mine.name, terms, options.talk_every_s, half_life_s)
        self._greeting = frames.greeting(self._me)
        self.links = Links(options.patience_s)
        #: For the caller of `hear` to take away and log.
        self.warnings: list[str] = []
        self.refused = 0
        self._greeted: set[Route] = set()
        self._serial = self._pushed = 0
        self._beat_at = -math.inf

    def hear(self, now: float, route: Route, header: Header, update: Update | None) -> bytes | None:
        """Take a frame, and give the answer if one is due at once."""
        if header.sender == self._me.sender or header.terms != self._me.terms:
            self._refuse(now, route, header)
            # Only the end that listens answers, or the two would never stop.
            return None if route.listed else self._greeting
        if header.sender not in self.links.by_sender:
            self._compare(header)
        link = self.links.link_for(now, route, header)
        if update is None or header.to != self._me.sender:
            return self._frame(now, link, Update({}, {}, []), False)
        if header.serial <= link.last.serial:
            return None
        first = not link.last.serial
        link.take(now, header)
        self._learn(now, link, update)
        wants = self._wants(now, link)
        if update.wants or wants or first or (header.leaving and not self._me.leaving):
            answer = self._answer(now, link, update.wants, wants)
            return self._frame(now, link, answer, bool(update.wants))
        return None

    def talk(self, now: float, dialled: Iterable[Route]) -> list[tuple[Route, bytes]]:
        """One round. Gives the frames to send."""
        table, out = self._table, []
        if beat := now >= self._beat_at:
            self._beat_at = now + _BEAT_S - self._options.talk_every_s / 2
            table.mine.version += not self._me.leaving
            self.links.expire(now)
            table.trim(now)
            self._greeted.clear()
        for route in dialled:
            if route not in self._greeted and not self.links.knows(route):
                self._greeted.add(route)
                out.append((route, self._greeting))
        if not beat and not table.news:
            return out
        links = [link for link in self.links.by_sender.values() if not link.last.leaving]
        near = tuple(link.last.sender for link in links if link.is_up(now)) if beat else None
        due = links if beat else [link for link in links if not table.news <= link.near]
        risen = table.risen if beat else table.news
        versions = {k: table.rows[k].version for k in risen if k in table.rows and k != ARCHIVE}
        parts = []
        if beat or table.me in table.news:
            versions[table.me] = table.mine.version
            parts = [table.part(now, table.me, self._pushed, MOST_ENTRIES)] if links else []
            self._pushed = table.mine.version
        risen.clear()
        table.news.clear()
        news = Update(versions, {}, parts, near)
        packed = frames.body(news) if due else b""
        for link in due:
            # Where each lists the other there are two routes. The spare one is kept in use.
            *spares, route = sorted(link.routes, key=link.routes.__getitem__)
            wants = self._wants(now, link)
            update = news._replace(wants=wants) if wants or link.owed else packed
            out.append((route, self._frame(now, link, update, False)))
            if beat:
                since = now - link.patience_s / 3
                out += [(spare, self._greeting) for spare in spares if link.routes[spare] < since]
        return out

    def leave(self, now: float, dialled: Iterable[Route]) -> list[tuple[Route, bytes]]:
        """The last round, which may be repeated until `is_handed_over`."""
        if not self._me.leaving:
            self._me = self._me._replace(leaving=True)
            self._table.mine.version += 1
            self._table.mine.alive_until = -math.inf
        self._table.news.add(self._table.me)
        return self.talk(now, dialled)

    def is_handed_over(self, now: float) -> bool:
        """Whether each neighbour has this peer's last rewards, and wants nothing more."""
        links, version = self.links.by_sender.values(), self._table.mine.version
        waiting = (link for link in links if link.is_up(now) or not link.last.serial)
        return all(link.confirmed >= version for link in waiting)

    def _learn(self, now: float, link: Link, update: Update) -> None:
        table = self._table
        for part in update.parts:
            if part.origin != ARCHIVE and part.version > table.version_of(part.origin):
                patience_s = part.patience_s and max(part.patience_s, link.patience_s)
                table.merge(now, part.shifted(link.offset_s)._replace(patience_s=patience_s))
        for origin, version in update.versions.items():
            if origin == table.me:
                if version > table.mine.version:
                    table.reclaim(version)
                if not update.wants:
                    link.confirmed = version
            elif origin != ARCHIVE and version > table.version_of(origin):
                link.ahead[origin] = version
            elif link.ahead:
                link.ahead.pop(origin, None)
        if update.near is not None:
            link.near = frozenset({link.last.sender, *update.near} - {table.me})
        if link.last.answers:
            link.asked_until = -math.inf

    def _wants(self, now: float, link: Link) -> dict[int, int]:
        if not link.ahead or now < link.asked_until or self._me.leaving:
            return {}
        version_of, links = self._table.version_of, self.links.by_sender
        link.ahead = {k: version for k, version in link.ahead.items() if version > version_of(k)}
        # Not those that are on their way: from the origin itself, or from another that was asked.
        coming = {k for k in link.ahead if links.get(k, link) is not link and links[k].is_up(now)}
        if len(coming) == len(link.ahead):
            return {}
        coming.update(k for other in links.values() if now < other.asked_until for k in other.asked)
        wanted = islice((k for k in link.ahead if k not in coming), _MOST_WANTS)
        if wants := {k: self._table.begin_fetch(k) for k in wanted}:
            link.asked, link.asked_until = wants, now + _ANSWER_S
        return wants

    def _answer(
        self, now: float, link: Link, theirs: dict[int, int], ours: dict[int, int]
    ) -> Update:
        table, room = self._table, MOST_ENTRIES
        parts: list[Part] = []
        versions = {link.last.sender: table.version_of(link.last.sender)}
        for origin, since in theirs.items():
            row = table.rows.get(origin) if origin != ARCHIVE else None
            # A version of 0 takes back the offer of a row that was dropped since.
            versions[origin] = row.version if row else 0
            if row and row.version > since and room:
                parts.append(table.part(now, origin, since, room))
                room -= len(parts[-1].entries)
        return Update(versions, ours, parts)

    def _frame(self, now: float, link: Link, update: Update | bytes, answers: bool) -> bytes:
        if isinstance(update, Update):
            if link.owed:
                held = {k: row.version for k, row in self._table.rows.items() if k != ARCHIVE}
                update = update._replace(versions=held | update.versions)
            update = frames.body(update)
        self._serial += 1
        me, last = self._me, link.last
        ends = me.sender, last.sender, me.name, me.terms, me.talk_every_s, me.half_life_s
        numbers, flags = (self._serial, link.sent), (link.missed, answers, me.leaving)
        clocks = float(now), last.clock_s if last.serial else -1e99
        link.sent, link.missed, link.owed = self._serial, False, False
        return frames.encode(Header._make((*ends, *numbers, *flags, *clocks)), update)

    def _refuse(self, now: float, route: Route, header: Header) -> None:
        if header.sender != self._me.sender:
            self.refused += 1
            reason = frames.disagreement(header.terms, self._options)
            self.warnings.append(f"Refused the neighbour {header.name}, which {reason}.")
        elif route.listed:
            self.links.add_mirror(now, route)

    def _compare(self, header: Header) -> None:
        if header.half_life_s != self._me.half_life_s:
            self.warnings.append(
                f"The neighbour {header.name} has half_life_s={header.half_life_s or None}, and "
                f"this peer {self._options.half_life_s}. They still share, but their counts are "
                "off until both have the same."
            )
