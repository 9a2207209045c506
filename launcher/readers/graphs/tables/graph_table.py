"""A table with what the user said of it: all that a reading has to go by."""

from dataclasses import astuple, dataclass
from functools import cached_property

from launcher.readers.graphs.tables.square import Square, find_square
from launcher.readers.tables.table import Table
from launcher.readers.text.text_file import TextFile

FLAGS = ("--from-column", "--to-column", "--weight-column", "--time-column", "--end-column")


@dataclass(frozen=True)
class Columns:
    """The columns that the user chose, each by its name or by its number from 1.

    A `weight` of "none" makes every row an edge. An `end` of "none" says that no column holds
    the ends of contacts.
    """

    sender: str | None = None
    receiver: str | None = None
    weight: str | None = None
    time: str | None = None
    end: str | None = None

    @property
    def given(self) -> dict[str, str]:
        """By flag."""
        return {f: name for f, name in zip(FLAGS, astuple(self), strict=True) if name is not None}

    @property
    def imply_edges(self) -> bool:
        return bool(self.sender or self.receiver or self.time or self.end)

    def refuse(self, source: TextFile, what: str) -> None:
        """For a file that has no columns to choose."""
        if flags := " and ".join(self.given):
            raise source.error(None, f"is {what}, which has no columns to choose. Drop {flags}.")


@dataclass(frozen=True)
class GraphTable:
    table: Table
    format: str | None
    columns: Columns

    @cached_property
    def square(self) -> Square | None:
        return find_square(self.table, is_given=self.format is not None)

    @cached_property
    def remarks(self) -> list[str]:
        """The comments above the rows."""
        return [" ".join(row.cells).strip() for row in self.table.preamble()]
