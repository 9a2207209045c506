"""All rewards that a peer knows of, kept apart by their origin: one start of one peer.

Only the origin writes its row, and numbers each change with a version. So any subset of the rows
is sound evidence, and a copy that is whole up to one version needs only the entries above it.
"""

import itertools
import math
from collections import OrderedDict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from coopnode.peer.options import LARGEST_REWARD, Options

#: version, context, arm, the time at which the rest held, count, mean, Σ (reward − mean)².
#: A plain tuple, since one is made for each report.
Entry: TypeAlias = tuple[int, str, str, float, float, float, float]
#: One context's entries, by origin and arm.
Cells: TypeAlias = dict[int, dict[str, Entry]]

#: The row that sums this peer's earlier rows once they are dropped. It is never sent.
ARCHIVE = 0
#: The rows of the dead are bounded in number, and in their entries together.
MOST_DEAD_ROWS, MOST_DEAD_ENTRIES = 128, 200_000
_MOST_DROPPED, _MOST_OTHER_ARMS = 1024, 256
# After so many half-lives, a trillionth of a row is left.
_FADED = 40
# Above any version that an earlier start reached after its last save.
_LEAP = 2**40


class Part(NamedTuple):
    """A row's entries with versions in (since, version], and what else is known of its origin."""

    origin: int
    name: str
    since: int
    version: int
    #: Entries up to this version were forgotten.
    floor: int
    #: When the origin last ran, and how long its silence may last. That is 0 once it is dead.
    ran_at: float
    patience_s: float
    entries: list[Entry]

    def shifted(self, by_s: float) -> "Part":
        """On a clock that is so far ahead."""
        entries = [(v, c, a, at + by_s, n, m, s) for v, c, a, at, n, m, s in self.entries]
        return self._replace(ran_at=self.ran_at + by_s, entries=entries)


def read_part(fields: object) -> Part:
    """From a frame or a file. Raises ValueError unless rewards could have given it."""
    try:
        part = Part(*fields)  # type: ignore[misc]
        entries: list[Entry] = list(map(tuple, part.entries))  # type: ignore[arg-type]
        sound = (
            tuple(map(type, part[:7])) == (int, str, int, int, int, float, float)
            and all(0 <= number < 2**63 for number in (part.origin, *part[2:5]))
            and abs(part.ran_at) < 1e100
            and 0 <= part.patience_s < 1e102
            and part.name.isprintable()
        )
        last = part.since
        for version, context, arm, at, count, mean, scatter in entries:
            sound = (
                sound
                and type(version) is int
                and type(context) is type(arm) is str
                and last < version <= part.version
                and abs(at) < 1e100
                and 0 < count < 1e30
                and abs(mean) <= 2 * LARGEST_REWARD
                and 0 <= scatter < 1e250
            )
            last = version
    except TypeError:
        sound = False
    if not sound:
        raise ValueError("its numbers are out of range")
    return part._replace(entries=entries)


@dataclass(slots=True)
class Row:
    name: str
    ran_at: float
    version: int = 0
    floor: int = 0
    patience_s: float = 0.0
    alive_until: float = -math.inf
    #: By version, in rising order.
    entries: dict[int, Entry] = field(default_factory=dict)


class Table:
    def __init__(self, options: Options, now: float, me: int, name: str) -> None:
        self._options, self.me = options, me
        self._rate = 1 / (options.half_life_s or math.inf)
        self.mine = Row(name, now, patience_s=options.patience_s, alive_until=math.inf)
        self.rows = {me: self.mine}
        #: This start, and the earlier ones that its state file came from.
        self.own = {me, ARCHIVE}
        #: The last version of rows that were dropped, so that they are not fetched again.
        self.dropped: dict[int, int] = {}
        #: The contexts that this peer has used, and those that it has only heard of. Oldest first.
        self.used: OrderedDict[str, Cells] = OrderedDict()
        self.heard: OrderedDict[str, Cells] = OrderedDict()
        #: The origins whose version rose since the neighbours were told, and those of them that
        #: have more to show for it than a sign of life.
        self.risen: set[int] = set()
        self.news: set[int] = set()
        #: Counts changes to the entries.
        self.changes = 0
        self.on_entry: Callable[[Entry | None, Entry], None] = lambda _old, _new: None
        self.on_loss: Callable[[str], None] = lambda _context: None
        self.on_drop: Callable[[str], None] = lambda _context: None
        self._arms = set(options.arms)
        self._other_arms: dict[str, None] = {}

    def cells(self, context: str) -> Cells:
        return self.used.get(context) or self.heard.get(context) or {}

    def use(self, context: str) -> Cells:
        if (cells := self.used.get(context)) is not None:
            self.used.move_to_end(context)
            return cells
        cells = self.used[context] = self.heard.pop(context, {})
        self._limit_contexts()
        return cells

    def version_of(self, origin: int) -> int:
        row = self.rows.get(origin)
        return row.version if row else self.dropped.get(origin, 0)

    def begin_fetch(self, origin: int) -> int:
        """The version above which to ask. A row that was dropped, and has grown, is taken whole."""
        self.dropped.pop(origin, None)
        return self.version_of(origin)

    def report(self, now: float, context: str, arm: str, reward: float) -> None:
        """In a context that is in use. Welford's method keeps the variance of 10⁹ ± 1 exact."""
        cells, row = self.used[context], self.mine
        if (own := cells.get(self.me)) is None:
            own = cells[self.me] = {}
        count = mean = scatter = 0.0
        if old := own.get(arm):
            version, _, _, at, count, mean, scatter = old
            del row.entries[version]
            if self._rate and now > at:
                left = math.exp2((at - now) * self._rate)
                count, scatter = count * left, scatter * left
        step = reward - mean
        # From the reward's side, so that the first one is the mean exactly.
        rest = step * count / (count + 1)
        row.version = version = row.version + 1
        entry = version, context, arm, now, count + 1, reward - rest, scatter + step * rest
        own[arm] = row.entries[version] = entry
        self.changes += 1
        self.news.add(self.me)

    def part(self, now: float, origin: int, since: int, most: float = math.inf) -> Part:
        """What a copy at version `since` lacks, or the first `most` entries of that."""
        row = self.rows[origin]
        entries = list(itertools.takewhile(lambda e: e[0] > since, reversed(row.entries.values())))
        entries.reverse()
        version = row.version
        if len(entries) > most:
            del entries[int(most) :]
            version = entries[-1][0]
        ran_at = now if origin == self.me else row.ran_at
        patience_s = row.patience_s if now <= row.alive_until else 0.0
        return Part(origin, row.name, since, version, row.floor, ran_at, patience_s, entries)

    def merge(self, now: float, part: Part) -> None:
        """Take a part, unless it is old or would leave a gap."""
        origin = part.origin
        if origin == self.me or not part.since <= self.version_of(origin) < part.version:
            return
        if (row := self.rows.get(origin)) is None:
            if part.since > self.begin_fetch(origin):
                return
            row = self.rows[origin] = Row(part.name, -math.inf)
        if part.entries or part.floor > row.floor:
            self.news.add(origin)
        if part.floor > row.floor:
            row.floor = part.floor
            self._remove(origin, [e for e in row.entries.values() if e[0] <= part.floor])
        for entry in part.entries:
            if entry[0] > row.version:
                self._put(origin, entry if entry[3] <= now else (*entry[:3], now, *entry[4:]))
        row.version, row.ran_at = part.version, max(row.ran_at, min(part.ran_at, now))
        row.patience_s = part.patience_s
        row.alive_until = now + part.patience_s if part.patience_s else -math.inf
        self.risen.add(origin)

    def forget(self) -> None:
        for origin in self.own & self.rows.keys():
            row = self.rows[origin]
            self._remove(origin, list(row.entries.values()))
            row.floor = row.version = row.version + (1 if origin == self.me else _LEAP)
            self.risen.add(origin)
            self.news.add(origin)
        self.rows.pop(ARCHIVE, None)
        self.changes += 1

    def reclaim(self, version: int) -> None:
        """Write this row anew above `version`: a peer with a copy of our file has forgotten it."""
        entries, self.mine.version = list(self.mine.entries.values()), version + 1
        for entry in entries:
            self.mine.version += 1
            self._put(self.me, (self.mine.version, *entry[1:]))

    def set_arms(self, arms: Iterable[str]) -> None:
        before, self._arms = self._arms, set(arms)
        known = (*self._other_arms, *sorted(before))
        self._other_arms = dict.fromkeys(arm for arm in known if arm not in self._arms)
        self._limit_arms()

    def trim(self, now: float) -> None:
        """Drop the dead rows that have faded, and beyond the bounds those silent longest."""
        self._limit_arms()
        dead = [(k, row) for k, row in self.rows.items() if now > row.alive_until and k != ARCHIVE]
        # A start that never reported must not push out one that did.
        dead.sort(key=lambda item: (bool(item[1].entries or item[1].floor), item[1].ran_at))
        rows, entries = len(dead), sum(len(row.entries) for _, row in dead)
        for origin, row in dead:
            faded = (now - row.ran_at) * self._rate > _FADED
            if faded or rows > MOST_DEAD_ROWS or entries > MOST_DEAD_ENTRIES:
                rows, entries = rows - 1, entries - len(row.entries)
                gone = list(row.entries.values())
                if origin in self.own and not faded:
                    self._archive(now, gone)
                self._remove(origin, gone)
                self.own.discard(origin)
                self.dropped[origin] = self.rows.pop(origin).version
        while len(self.dropped) > _MOST_DROPPED:
            del self.dropped[next(iter(self.dropped))]

    def _archive(self, now: float, entries: list[Entry]) -> None:
        """So a program that is started a thousand times keeps all its own rewards."""
        row, fading = self.rows.setdefault(ARCHIVE, Row("", now)), self._options.fading
        for _, context, arm, at, count, mean, scatter in entries:
            if old := self.cells(context).get(ARCHIVE, {}).get(arm):
                latest = max(at, old[3])
                new, left = fading(latest - at), fading(latest - old[3])
                at, count, before, step = latest, count * new, old[4] * left, mean - old[5]
                rest = step * before / (before + count)
                scatter = scatter * new + old[6] * left + count * step * rest
                count, mean = count + before, mean - rest
            row.version += 1
            self._put(ARCHIVE, (row.version, context, arm, at, count, mean, scatter))

    def _put(self, origin: int, entry: Entry) -> None:
        version, context, arm = entry[:3]
        if (cells := self.used.get(context)) is None:
            if (cells := self.heard.get(context)) is None:
                cells = self.heard[context] = {}
                self._limit_contexts()
                if context not in self.heard:
                    return
            self.heard.move_to_end(context)
        if arm not in self._arms:
            self._other_arms.pop(arm, None)
            self._other_arms[arm] = None
        entries, cell = self.rows[origin].entries, cells.setdefault(origin, {})
        if old := cell.get(arm):
            del entries[old[0]]
        cell[arm] = entries[version] = entry
        self.changes += 1
        self.on_entry(old, entry)

    def _remove(self, origin: int, entries: list[Entry]) -> None:
        for version, context, arm, *_ in entries:
            cells = self.cells(context)
            del self.rows[origin].entries[version], cells[origin][arm]
            if not cells[origin]:
                del cells[origin]
            self.changes += 1
            self.on_loss(context)

    def _limit_contexts(self) -> None:
        """What the neighbours use never pushes out what this peer uses."""
        if len(self.used) + len(self.heard) > self._options.max_contexts:
            context, cells = (self.heard or self.used).popitem(last=False)
            for origin, cell in cells.items():
                for entry in cell.values():
                    del self.rows[origin].entries[entry[0]]
                    self.changes += 1
            self.on_drop(context)

    def _limit_arms(self) -> None:
        """Arms that this peer lacks are kept for its neighbours, and for when they come back."""
        most = max(_MOST_OTHER_ARMS, len(self._arms))
        if len(self._other_arms) > 2 * most:
            names = list(self._other_arms)
            self._other_arms, gone = dict.fromkeys(names[-most:]), set(names[:-most])
            for origin, row in self.rows.items():
                self._remove(origin, [e for e in row.entries.values() if e[2] in gone])
