"""A table's columns: what each seems to hold, and those that the user names."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol, TypeVar

import numpy as np

from coopnode.core.arrays import Floats
from launcher.readers.cells.names import column_key, column_words, find_columns
from launcher.readers.cells.numbers import is_missing, is_number
from launcher.readers.cells.times import are_dates, are_stamps, is_time_name
from launcher.readers.quoting import listed, shown
from launcher.readers.tables.table import Cells, Table
from launcher.readers.text.text_file import TextFile

_YES_NO = (("y", "n"), ("t", "f"), ("up", "down"), ("on", "off"), ("ja", "nein"), ("oui", "non"))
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

    @property
    def is_start(self) -> bool:
        return column_key(self.name) in ("start", "begin", "from", "onset")

    @property
    def is_stop(self) -> bool:
        words = {"end", "stop", "until", "duration"}
        return bool(words.intersection(column_words(self.name)))

    def use_bits(self) -> None:
        """Write 1 and 0 for a pair of words such as `Y` and `N`."""
        words = {cell.lower() for cell in self.sample}
        if yes := next((yes for yes, no in _YES_NO if words == {yes, no}), None):
            bits = [0 if is_missing(c) else 1 + (c.lower() == yes) for c in self.cells.distinct]
            self.cells = Cells(["", "0", "1"], self.cells.spread(bits, np.int32))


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
        if not found and flag == "--weight-column" and name.lower() == "none":
            continue
        if len(found) != 1:
            choices = f"one of {listed(list(filter(None, names)))}, or " if any(names) else ""
            raise source.error(
                None,
                f"has {'more than one' if found else 'no'} column {shown(name)}. Give {flag} "
                f"{choices}a number from {columns[0].number} to {columns[-1].number}.",
            )
        if other := next((other for other, column in chosen.items() if column is found[0]), None):
            raise source.error(None, f"{other} and {flag} name one column. Name two.")
        chosen[flag] = found[0]
    return chosen
