"""The columns of a table of edges: those that the user names, and what each seems to hold."""

import re
from dataclasses import astuple, dataclass
from functools import cached_property

import numpy as np

from coopnode.core.arrays import Floats
from launcher.readers.cells.names import column_key, column_words, find_columns
from launcher.readers.cells.numbers import counts_up, is_missing, is_number, scalar
from launcher.readers.cells.times import are_dates, are_stamps, is_time_name
from launcher.readers.graphs.tables.header import is_index, is_measure
from launcher.readers.quoting import listed, shown
from launcher.readers.tables.table import Cells, Table
from launcher.readers.text.text_file import TextFile

_FLAGS = ("--from-column", "--to-column", "--weight-column", "--time-column")
_YES_NO = (("y", "n"), ("t", "f"), ("up", "down"), ("on", "off"), ("ja", "nein"), ("oui", "non"))
#: How many of a column's distinct cells tell its kind.
_SAMPLE = 200


@dataclass(frozen=True)
class Columns:
    """The columns that the user chose, each by its name or by its number from 1.

    A `weight` of "none" makes every row an edge.
    """

    sender: str | None = None
    receiver: str | None = None
    weight: str | None = None
    time: str | None = None

    @property
    def given(self) -> dict[str, str]:
        """By flag."""
        return {f: name for f, name in zip(_FLAGS, astuple(self), strict=True) if name is not None}

    def refuse(self, source: TextFile, what: str) -> None:
        """For a file that has no columns to choose."""
        if flags := " and ".join(self.given):
            raise source.error(None, f"is {what}, which has no columns to choose. Drop {flags}.")


@dataclass(eq=False)
class Field:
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

    @cached_property
    def doubt(self) -> float:
        """Points against the column as an end of the edges."""
        is_unique = len(self.cells.used) == len(self.cells.codes)
        numbers = [scalar(cell.replace(",", ".")) for cell in self.sample if not self.is_words]
        is_t_for_target = self.name == "t" and self.number == 2
        signs = (
            (12, self.is_time and not is_t_for_target),
            (12, any(isinstance(x, str) or x % 1 for x in numbers)),
            (12, not self.sample or self.sample[0][0] == "{"),
            (8, is_measure(self.name)),
            (8, self.is_headed and is_unique and is_index(self.name) and self.number == 1),
            (4, any(not isinstance(x, str) and x < 0 for x in numbers)),
            (4, "" in self.cells.distinct[:1]),
            (3, is_unique and len(self.sample) > 4 and counts_up(list(self.cells))),
            (3, self.is_strided),
        )
        return max(points * is_seen for points, is_seen in signs)

    def use_bits(self) -> None:
        """Write 1 and 0 for a pair of words such as `Y` and `N`."""
        words = {cell.lower() for cell in self.sample}
        if yes := next((yes for yes, no in _YES_NO if words == {yes, no}), None):
            bits = [0 if is_missing(c) else 1 + (c.lower() == yes) for c in self.cells.distinct]
            self.cells = Cells(["", "0", "1"], self.cells.spread(bits, np.int32))


def read_fields(table: Table, names: list[str] | None) -> list[Field]:
    padded = [*(names or []), *[""] * len(table.numbers)]
    return [Field(n, padded[i], table.column(i), bool(names)) for i, n in enumerate(table.numbers)]


def find_given(source: TextFile, fields: list[Field], columns: Columns) -> list[Field | None]:
    """The sender, receiver, weight and time that the user chose."""
    names = [field.name for field in fields]
    chosen: dict[str, Field] = {}
    for flag, name in columns.given.items():
        found = [fields[index] for index in find_columns(names, name)]
        found = found or [field for field in fields if str(field.number) == name.strip()]
        if not found and flag == "--weight-column" and name.lower() == "none":
            continue
        if len(found) != 1:
            choices = (
                f"one of {listed([name for name in names if name])}, or " if any(names) else ""
            )
            raise source.error(
                None,
                f"has {'more than one' if found else 'no'} column {shown(name)}. Give {flag} "
                f"{choices}a number from {fields[0].number} to {fields[-1].number}.",
            )
        if other := next((other for other, field in chosen.items() if field is found[0]), None):
            raise source.error(None, f"{other} and {flag} name one column. Name two.")
        chosen[flag] = found[0]
    return [chosen.get(flag) for flag in _FLAGS]
