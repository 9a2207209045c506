"""The columns of a table of edges: those that the user names, and what each seems to hold."""

import re
from dataclasses import astuple, dataclass
from functools import cached_property

import numpy as np

from coopnode.core.arrays import Floats
from launcher.readers.text.files import TextFile
from launcher.readers.text.numerals import is_missing, is_number
from launcher.readers.text.phrases import listed, shown
from launcher.readers.text.table import Cells, Table, column_key, find_columns
from launcher.readers.text.times import are_dates, are_stamps, is_time_name

_FLAGS = ("--from-column", "--to-column", "--weight-column", "--time-column")
_INDEX = re.compile(r"unnamed0|(?:edge|link|row|record)?(?:id|index|idx|no|nr|num|number)?|seq")
_WHOLE = re.compile(r"[+-]?\d+(?:\.0*)?|\d\.\d+[eE]\+\d+")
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
        """By row, if every cell is one."""
        if not all(map(_WHOLE.fullmatch, self.cells.distinct)):
            return None
        return self.cells.spread(np.array(self.cells.distinct, np.float64))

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
    def is_unique(self) -> bool:
        return len(self.cells.used) == len(self.cells.codes)

    @property
    def is_index(self) -> bool:
        """Whether the name says that the column numbers the rows."""
        return bool(_INDEX.fullmatch(column_key(self.name))) and self.is_unique

    def is_beyond(self, *others: "Field") -> bool:
        """Whether most of the column's numbers lie outside the range of the others' numbers."""
        ranges = [field.whole_numbers for field in others if field.whole_numbers is not None]
        if self.whole_numbers is None or len(ranges) < len(others):
            return True
        numbers = np.unique(self.whole_numbers)
        return bool(((numbers < np.min(ranges)) | (numbers > np.max(ranges))).mean() > 0.5)


def read_fields(table: Table, names: list[str] | None) -> list[Field]:
    names = [*(names or []), *[""] * len(table.numbers)]
    return [Field(number, names[i], table.column(i)) for i, number in enumerate(table.numbers)]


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
