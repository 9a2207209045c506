"""A table's columns: what each seems to hold, and those that the user names."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol, TypeVar

import numpy as np

from coopnode.core.arrays import Floats
from launcher.readers.cells.dates import are_dates
from launcher.readers.cells.names import column_key, column_words, find_columns
from launcher.readers.cells.numbers import Numerals, is_missing, is_number, scalar
from launcher.readers.cells.times import (
    are_stamps,
    is_duration_name,
    is_end_name,
    is_start_name,
    is_time_name,
)
from launcher.readers.cells.units import is_quantity
from launcher.readers.quoting import all_listed, shown
from launcher.readers.tables.table import Cells, Indices, Table
from launcher.readers.text.text_file import TextFile

#: Words for a link that comes and goes.
_STATES = {
    **dict.fromkeys(
        ["up", "on", "connect", "connected", "conn", "open", "start", "begin", "join", "add"], 1
    ),
    **dict.fromkeys(
        [
            "down",
            "off",
            "disconnect",
            "disconnected",
            "disconn",
            "disc",
            "close",
            "closed",
            "end",
            "stop",
            "leave",
            "remove",
        ],
        0,
    ),
}
_YES_NO = ({"y": 1, "n": 0}, {"t": 1, "f": 0}, {"ja": 1, "nein": 0}, {"oui": 1, "non": 0})
#: How many of a column's distinct cells tell its kind.
_SAMPLE = 200


@dataclass(eq=False)
class Column:
    """One column of the table."""

    number: int  # its place in the file, from 1
    name: str  # empty without a header
    cells: Cells
    is_headed: bool

    def __str__(self) -> str:
        return shown(self.name) if self.name else str(self.number)

    @property
    def argument(self) -> str:
        """What to type after a flag. A name that a shell would split gives way to the number."""
        return self.name if re.fullmatch(r"[^\W\d][\w.-]*", self.name) else str(self.number)

    @cached_property
    def sample(self) -> list[str]:
        return [cell for cell in self.cells.distinct[:_SAMPLE] if not is_missing(cell)]

    @cached_property
    def is_words(self) -> bool:
        return not all(map(is_number, self.sample))

    @cached_property
    def whole_numbers(self) -> Floats | None:
        """The value of each distinct cell, if every cell is a whole number."""
        try:
            numbers = np.array(self.cells.distinct, np.float64)
        except ValueError:
            return None
        is_whole = np.isfinite(numbers).all() and not (numbers % 1).any()
        return numbers.clip(-1e18, 1e18) if is_whole else None

    @cached_property
    def by_row(self) -> Floats:
        """The same for each row."""
        return self.cells.spread(self.whole_numbers)

    @cached_property
    def is_strided(self) -> bool:
        """Whether the numbers are all some steps of 5 or more apart, as a clock's readings are."""
        numbers = self.whole_numbers
        if numbers is None or len(numbers) < 3:
            return False
        return bool(np.gcd.reduce(np.diff(numbers).astype(np.int64)) >= 5)

    @cached_property
    def is_dates(self) -> bool:
        return are_dates(self.sample)

    @cached_property
    def is_stamps(self) -> bool:
        return are_stamps(self.sample)

    @property
    def is_time(self) -> bool:
        """By its cells or by its name. Names such as `oak` under `t` are a target's."""
        is_named = is_time_name(self.name) and any(c[0].isdigit() for c in self.sample)
        return self.is_dates or is_named

    @cached_property
    def has_values(self) -> bool:
        """Whether some cells are numbers, with or without a unit."""
        return any(map(is_quantity, self.sample))

    @cached_property
    def has_fractions(self) -> bool:
        numbers = (scalar(cell.replace(",", ".")) for cell in self.sample)
        return not self.is_words and any(isinstance(x, str) or x % 1 for x in numbers)

    @property
    def is_start(self) -> bool:
        return is_start_name(self.name) and (self.has_values or self.is_dates)

    @property
    def is_duration(self) -> bool:
        return is_duration_name(self.name) and any(re.match(r"(PT?)?\d", c) for c in self.sample)

    @property
    def is_stop(self) -> bool:
        """Whether the name says that it holds the ends or the durations of contacts."""
        return self.is_duration or (is_end_name(self.name) and (self.has_values or self.is_dates))

    @cached_property
    def has_state_words(self) -> bool:
        """Whether it says `up` and `down` or the like, but for a few cells."""
        if len(self.cells.used) > 12:
            return False
        is_known = self.cells.where(lambda cell: _state_word(cell) in _STATES)
        return bool(is_known.mean() > 0.5) and any(_STATES.get(_state_word(x)) for x in self.sample)

    @cached_property
    def states(self) -> Indices | None:
        """By row: 1 for `up`, `Y`, `TRUE` or 1, 0 for the opposite, and −1 for anything else.

        None if the column holds no such two states.
        """
        cells = self.cells.distinct
        if self.has_state_words:
            return self.cells.spread([_STATES.get(_state_word(x), -1) for x in cells], np.int32)
        if len(cells) > 12:
            return None
        words = {cell.lower() for cell in self.sample}
        known: Mapping[str, float | None] | None = next(
            (x for x in _YES_NO if x.keys() == words), None
        )
        known = known or {word: Numerals((), ";").value(word) for word in words}
        if set(known.values()) != {0, 1}:
            return None
        return self.cells.spread([known.get(cell.lower(), -1) for cell in cells], np.int32)

    def bits(self) -> Cells:
        """The cells, with 1 and 0 for a pair of words such as `Y` and `N`."""
        states = self.states if self.is_words else None
        if states is None or 0 not in states or 1 not in states:
            return self.cells
        is_known = (states >= 0) | self.cells.where(is_missing)
        return Cells(["", "0", "1"], states + 1) if is_known.all() else self.cells


def _state_word(cell: str) -> str:
    """`link_up` and `CONN UP` end in theirs."""
    return (
        column_key(cell)
        if len(words := column_words(cell)) != 2
        or words[0] not in ("link", "conn", "connection", "contact")
        else words[1]
    )


def read_columns(table: Table, names: list[str] | None) -> list[Column]:
    padded = [*(names or []), *[""] * len(table.numbers)]
    return [Column(n, padded[i], table.column(i), bool(names)) for i, n in enumerate(table.numbers)]


class Named(Protocol):
    name: str
    number: int


AnyColumn = TypeVar("AnyColumn", bound=Named)


def find_given(
    source: TextFile, columns: Sequence[AnyColumn], given: Mapping[str, str | None]
) -> dict[str, AnyColumn]:
    """By flag, the columns that the user gave by name or by number."""
    names = [column.name for column in columns]
    chosen: dict[str, AnyColumn] = {}
    for flag, name in given.items():
        if name is None:
            continue
        found = [columns[index] for index in find_columns(names, name)]
        found = found or [column for column in columns if str(column.number) == name.strip()]
        if not found and flag in ("--weight-column", "--end-column") and name.lower() == "none":
            continue
        if len(found) != 1:
            choices = f"one of {all_listed(list(filter(None, names)))}, or " if any(names) else ""
            raise source.error(
                None,
                f"has {'more than one' if found else 'no'} column {shown(name)}. Give {flag} "
                f"{choices}a number from {columns[0].number} to {columns[-1].number}.",
            )
        if other := next((other for other, column in chosen.items() if column is found[0]), None):
            raise source.error(None, f"{other} and {flag} name one column. Name two.")
        chosen[flag] = found[0]
    return chosen
