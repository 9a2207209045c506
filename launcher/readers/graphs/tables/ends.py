"""Which two columns hold the ends of the edges: two that draw on one set of names.

Every pair of columns gets points for the signs that it shows. A pair that is clearly ahead is
taken. Otherwise the file is refused, with the flags for each pair that comes close.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from launcher.readers.cells.numbers import counts_up, is_missing, scalar
from launcher.readers.graphs.tables.header import (
    are_twins,
    is_index,
    is_measure,
    is_receiver,
    named_ends,
)
from launcher.readers.tables.columns import Column
from launcher.readers.tables.table import Indices
from launcher.readers.text.text_file import TextFile

_MAX_COLUMNS = 40
_ROWS = 10_000
#: No sign in the cells counts for more than this, however long the table is.
_MOST = 6.0
#: The lead that settles the matter.
_CLEAR = 3.0


@dataclass(eq=False)
class Pair:
    """Two columns, and the signs that they are the ends."""

    sender: Column
    receiver: Column
    doubt: float = 0  # the points against its two columns

    def __str__(self) -> str:
        return f"{self.sender} and {self.receiver}"

    def __contains__(self, field: Column) -> bool:
        return field in (self.sender, self.receiver)

    @property
    def flags(self) -> str:
        return f"--from-column {self.sender.argument} --to-column {self.receiver.argument}"

    @property
    def example(self) -> str:
        return f"{self.sender.cells[0][:20]!r} to {self.receiver.cells[0][:20]!r}"

    @cached_property
    def _rows(self) -> Indices:
        """A key for each name in the first rows, as [2, rows]. Numbers keep their order."""
        ends = self.sender, self.receiver
        # pandas writes node 1 as 1.0 in a column that once had a gap.
        is_numbers = all(end.whole_numbers is not None for end in ends)
        names = [(end.by_row if is_numbers else end.cells.codes)[:_ROWS] for end in ends]
        return np.unique(names, return_inverse=True)[1].reshape(2, -1)

    @cached_property
    def shared(self) -> int:
        """How many names stand in both columns."""
        a, b = self.sender, self.receiver
        if a.whole_numbers is not None and b.whole_numbers is not None:
            return len(np.intersect1d(a.whole_numbers, b.whole_numbers))
        both = np.intersect1d(a.cells.used, b.cells.used, assume_unique=True)
        return len(both) - sum(is_missing(a.cells.texts[code]) for code in both[:20])

    @property
    def names(self) -> int:
        return len(self.sender.cells.used) + len(self.receiver.cells.used) - self.shared

    @property
    def is_words(self) -> bool:
        return self.sender.is_words and self.receiver.is_words

    @cached_property
    def points(self) -> float:
        a, b = self.sender, self.receiver
        return (
            8 * are_twins(a.name, b.name)
            + self._sharing()
            + self._loops()
            + self._order()
            - 4 * (a.is_words != b.is_words and not self.shared)
            - self.doubt
            # Ids may look like Unix times, or go up in tens, but then those of both ends do.
            - 8 * (a.is_stamps != b.is_stamps and not self.shared)
            - 3 * (a.is_strided != b.is_strided and not self.shared)
        )

    @property
    def is_plain(self) -> bool:
        return self.points >= _MOST

    def _sharing(self) -> float:
        """Words and scattered ids are not shared by accident. Small numbers are."""
        a, b = self.sender.whole_numbers, self.receiver.whole_numbers
        points = 4 * self.shared / self.names
        if a is None or b is None:
            return points + min(_MOST, 3 * self.shared)
        low, high = min(a.min(), b.min()), max(a.max(), b.max())
        chance = len(a) * len(b) / (high - low + 1)
        if self.shared > chance:
            points += min(_MOST, self.shared * math.log(self.shared / chance))
        is_numbering = low in (0, 1) and high - low + 1 == self.names
        is_far = max(a.min(), b.min()) > 5 * min(a.max(), b.max()) and not is_numbering
        return points + 3 * is_numbering - 3 * is_far

    def _loops(self) -> float:
        """Unrelated columns agree in some rows by chance. The ends of an edge hardly ever do."""
        a, b = self._rows
        loops, size = int((a == b).sum()), self._rows.max() + 1
        chance = float(np.bincount(a, minlength=size) @ np.bincount(b, minlength=size)) / len(a)
        if loops * 4 <= chance:
            return min(_MOST, chance - 2 * loops)
        # A table of measurements may have a row from each node to itself.
        if len(set(a[a == b])) == size > 3 and loops * size <= len(a) * 1.01:
            return 0
        return -min(_MOST, 2 * loops, 40 * loops / len(a)) - _MOST * (loops * 2 > len(a))

    def _order(self) -> float:
        """Many files put the lower id first. A sorted column whose pairs repeat is a clock."""
        if self.sender.whole_numbers is None or self.receiver.whole_numbers is None:
            return 0
        a, b = self._rows
        is_lower_first = self.shared > 0 and len(a) > 3 and (a < b).all()
        is_clock = a[0] < a[-1] and (np.diff(a) >= 0).all() and len(set(a + 1j * b)) < len(a)
        return 2 * bool(is_lower_first) - 3 * bool(is_clock)

    def describes(self, other: "Pair") -> bool:
        """Whether these columns follow from the other's nodes, as roles follow from people."""
        rows = len(self.sender.cells.codes)
        is_testable = other.shared or 2 * rows - other.names >= 3  # Some nodes come again.
        if self.sender in other or self.receiver in other or not is_testable:
            return False
        nodes, labels = (
            np.concatenate([pair.sender.cells.codes, pair.receiver.cells.codes])
            for pair in (other, self)
        )
        label_of = np.zeros(len(self.sender.cells.texts), labels.dtype)
        label_of[nodes] = labels
        return bool((label_of[nodes] == labels).all())


def _doubt(column: Column) -> float:
    """Points against the column as an end of the edges."""
    is_unique = len(column.cells.used) == len(column.cells.codes)
    numbers = [scalar(cell.replace(",", ".")) for cell in column.sample if not column.is_words]
    is_t_for_target = column.name == "t" and column.number == 2
    signs = (
        (12, column.is_time and not is_t_for_target),
        (12, any(isinstance(x, str) or x % 1 for x in numbers)),
        (12, not column.sample or column.sample[0][0] == "{"),
        (8, is_measure(column.name)),
        (8, column.is_headed and is_unique and is_index(column.name) and column.number == 1),
        (4, any(not isinstance(x, str) and x < 0 for x in numbers)),
        (4, "" in column.cells.distinct[:1]),
        (3, is_unique and len(column.sample) > 4 and counts_up(list(column.cells))),
        (3, column.is_strided),
    )
    return max(points * is_seen for points, is_seen in signs)


def choose_ends(source: TextFile, fields: list[Column], given: list[Column | None]) -> Pair:
    """`given` has the sender, the receiver, and the columns that other flags name."""
    sender, receiver, *others = given
    if sender and receiver:
        return Pair(sender, receiver)
    fields = [field for field in fields if field not in others]
    if len(fields) < 2:
        raise source.error(None, "has no two columns left for the ends. Check the column flags.")
    has_header = any(field.name for field in fields)
    if named := named_ends([field.name for field in fields]):
        pair = Pair(fields[named[0]], fields[named[1]])
        if sender in (None, pair.sender) and receiver in (None, pair.receiver):
            rest = [field for field in fields if field not in pair]
            if (
                sender
                or receiver
                or not _are_times(pair)
                or not any(other.points > 0 for other in _pairs(rest))
            ):
                return pair
            fields = rest
    pairs = _pairs(fields)
    if end := sender or receiver:
        pairs = [
            Pair(sender or f, receiver or f, _doubt(end) + _doubt(f))
            for f in fields
            if f is not end
        ]
    best, *rivals = _contenders(pairs, fields, has_header)
    # Without a header, the first two columns are the ends unless others do better.
    is_custom = not has_header and fields[0] in best and fields[1] in best
    if rivals and not is_custom:
        options = ", or ".join(f"{p.flags} (as in {p.example})" for p in [best, *rivals[:5]])
        raise source.error(
            None, f"the ends could be in more than one pair of columns. Give {options}."
        )
    if has_header or len(fields) > 2:
        fix = " --from-column and --to-column choose others." if len(fields) > 2 else ""
        source.notes.append(f"The ends are the columns {best}.{fix}")
    return best


def _contenders(pairs: list[Pair], fields: list[Column], has_header: bool) -> list[Pair]:
    """The best pair, and then those that are not clearly behind it."""
    if len(pairs) == 1:
        return pairs
    # Custom puts the ends side by side, and before all but times and row numbers.
    skip = fields[0].is_stamps and not fields[1].is_stamps
    plain = [field for field in fields[skip:] if _doubt(field) < _MOST]

    def score(pair: Pair) -> float:
        left, right = sorted(fields.index(end) for end in (pair.sender, pair.receiver))
        is_first = right == 1 or (len(plain) > 1 and plain[0] in pair and plain[1] in pair)
        gap = 0 if right - left == 1 else 1 if has_header or pair.is_words else 5
        return pair.points + (5 if has_header else 4) * is_first - gap

    ranked = sorted(pairs, key=score, reverse=True)[:12]
    likely = [pair for pair in ranked if pair.points > -_CLEAR]
    kept: list[Pair] = []
    for pair in ranked:
        # Of ids and their labels, which give one graph, the better pair stays.
        richer = [other for other in likely if other.names > pair.names]
        if not any(map(pair.describes, richer + kept)):
            kept.append(pair)
    best = kept[0]
    # No lead is enough to pass over two first columns that plainly make a graph of their own.
    is_free = fields[0] not in best and fields[1] not in best
    return [
        pair
        for pair in kept
        if score(pair) > score(best) - _CLEAR
        or (is_free and fields[0] in pair and fields[1] in pair and pair.is_plain)
    ]


def _pairs(fields: list[Column]) -> list[Pair]:
    doubts = {field: _doubt(field) for field in fields[:_MAX_COLUMNS]}
    ordered = (
        (b, a) if is_receiver(a.name) and are_twins(a.name, b.name) else (a, b)
        for a, b in combinations(doubts, 2)
    )
    return [Pair(a, b, doubts[a] + doubts[b]) for a, b in ordered]


def _are_times(pair: Pair) -> bool:
    """`start` and `end`, or `from` and `to`, may be when a link was up."""
    ends = pair.sender, pair.receiver
    if all(end.is_dates or end.is_stamps for end in ends):
        return True
    return [end.name.lower() for end in ends] == ["start", "end"] and not pair.is_words
