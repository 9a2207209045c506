"""Points for the signs that two columns are the ends of edges: they draw on one set of names."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from launcher.readers.cells.names import is_index, is_measure
from launcher.readers.cells.numbers import counts_up, is_missing, scalar
from launcher.readers.graphs.tables.header import are_twins, is_receiver
from launcher.readers.tables.columns import Column
from launcher.readers.tables.table import Indices

MAX_COLUMNS = 40
_ROWS = 10_000
#: No sign in the cells counts for more than this, however long the table is.
MOST = 6.0


@dataclass(eq=False)
class Pair:
    """Two columns, and the signs that they are the ends."""

    sender: Column
    receiver: Column
    doubt: float = 0  # the points against its two columns

    def __str__(self) -> str:
        return f"{self.sender} and {self.receiver}"

    def __contains__(self, column: Column) -> bool:
        return column in (self.sender, self.receiver)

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

    @property
    def points(self) -> float:
        return 8 * are_twins(self.sender.name, self.receiver.name) + self.cell_points - self.doubt

    @cached_property
    def cell_points(self) -> float:
        a, b = self.sender, self.receiver
        return (
            self._sharing()
            + self._loops()
            + self._order()
            - 4 * (a.is_words != b.is_words and not self.shared)
            # Ids may look like Unix times, or go up in tens, but then those of both ends do.
            - 8 * (a.is_stamps != b.is_stamps and not self.shared)
            - 3 * (a.is_strided != b.is_strided and not self.shared)
        )

    @cached_property
    def is_span(self) -> bool:
        """Whether the columns are when something starts and ends, as `start` and `end` may be."""
        a, b = self.sender, self.receiver
        if a.is_start and b.is_stop:
            # `from` and `to` are mostly nodes, and then they lead the row or share names.
            is_after = a.number > 2 and self.shared * 2 < self.names and self.cell_points < 2
            is_from_to = (a.name.lower(), b.name.lower()) == ("from", "to")
            if not is_from_to or a.is_dates or a.is_stamps or is_after:
                return True
        return self.has_times or (a.has_fractions and b.has_fractions)

    @cached_property
    def has_times(self) -> bool:
        """Whether the cells alone show whole starts and ends."""
        a, b = self.sender, self.receiver
        if len(a.cells.codes) < 4 or a.whole_numbers is None or b.whole_numbers is None:
            return False
        starts, stops = a.by_row, b.by_row
        # Times are many, and hardly come again.
        is_sparse = stops.max() > 3 * self.names > 3 * len(starts) and self.shared * 2 <= self.names
        is_close = self.names > 1_000 and np.median(stops - starts) * 20 < np.ptp(starts)
        return bool(
            (is_sparse or is_close) and (starts <= stops).all() and starts.max() >= stops.min()
        )

    @property
    def is_plain(self) -> bool:
        return self.points >= MOST

    def _sharing(self) -> float:
        """Words and scattered ids are not shared by accident. Small numbers are."""
        a, b = self.sender.whole_numbers, self.receiver.whole_numbers
        points = 4 * self.shared / self.names
        if a is None or b is None:
            return points + min(MOST, 3 * self.shared)
        low, high = min(a.min(), b.min()), max(a.max(), b.max())
        chance = len(a) * len(b) / (high - low + 1)
        if self.shared > chance:
            points += min(MOST, self.shared * math.log(self.shared / chance))
        is_numbering = low in (0, 1) and high - low + 1 == self.names
        is_far = max(a.min(), b.min()) > 5 * min(a.max(), b.max()) and not is_numbering
        return points + 3 * is_numbering - 3 * is_far

    @property
    def chance_loops(self) -> float:
        """In how many rows the columns would agree if they were unrelated."""
        a, b = (np.bincount(side, minlength=self._rows.max() + 1) for side in self._rows)
        return float(a @ b / a.sum())

    def _loops(self) -> float:
        """Unrelated columns agree in some rows by chance. The ends of an edge hardly ever do."""
        a, b = self._rows
        loops, size, chance = int((a == b).sum()), self._rows.max() + 1, self.chance_loops
        if loops * 4 <= chance:
            return min(MOST, chance - 2 * loops)
        # A table of measurements may have a row from each node to itself.
        if len(set(a[a == b])) == size > 3 and loops * size <= len(a) * 1.01:
            return 0
        return -min(MOST, 2 * loops, 40 * loops / len(a)) - MOST * (loops * 2 > len(a))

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


def doubt_of(column: Column) -> float:
    """Points against the column as an end of the edges."""
    is_unique = len(column.cells.used) == len(column.cells.codes)
    numbers = [scalar(cell.replace(",", ".")) for cell in column.sample if not column.is_words]
    is_t_for_target = column.name == "t" and column.number == 2
    signs = (
        (12, column.is_time and not is_t_for_target),
        (12, column.has_fractions),
        (12, not column.sample or column.sample[0][0] == "{"),
        (12, column.sample == ["CONN"]),  # Of the ONE simulator.
        (8, is_measure(column.name)),
        (8, column.is_headed and is_unique and is_index(column.name) and column.number == 1),
        (4, any(not isinstance(x, str) and x < 0 for x in numbers)),
        (4, "" in column.cells.distinct[:1]),
        (3, is_unique and len(column.sample) > 4 and counts_up(list(column.cells))),
        (3, column.is_strided),
    )
    return max(points * is_seen for points, is_seen in signs)


def pairs_of(columns: list[Column]) -> list[Pair]:
    doubts = {column: doubt_of(column) for column in columns[:MAX_COLUMNS]}
    ordered = (
        (b, a) if is_receiver(a.name) and are_twins(a.name, b.name) else (a, b)
        for a, b in combinations(doubts, 2)
    )
    return [Pair(a, b, doubts[a] + doubts[b]) for a, b in ordered]
