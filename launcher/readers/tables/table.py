"""A table of text cells. Each distinct text is held once, so a million rows stay small."""

from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import count
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from launcher.readers.cells.names import is_summary
from launcher.readers.limits import MAX_CELLS, MAX_ROWS
from launcher.readers.quoting import shown
from launcher.readers.text.text_file import TextFile
from launcher.wording import counted

Indices = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]


class Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def filled(self) -> int:
        return len(self.cells) - self.cells.count("")


@dataclass(frozen=True, eq=False)
class Cells:
    """One column: row r holds `texts[codes[r]]`. A table's columns share their `texts`."""

    texts: Sequence[str]
    codes: Indices

    @classmethod
    def of(cls, cells: Iterable[str]) -> "Cells":
        pool: dict[str, int] = defaultdict(count().__next__)
        codes = np.fromiter(map(pool.__getitem__, cells), np.int32)
        return cls(list(pool), codes)

    def __getitem__(self, row: int) -> str:
        return self.texts[int(self.codes[row])]

    def __iter__(self) -> Iterator[str]:
        return map(self.texts.__getitem__, self.codes.tolist())

    @cached_property
    def used(self) -> Indices:
        """The codes of `distinct`."""
        return np.flatnonzero(np.bincount(self.codes))

    @cached_property
    def distinct(self) -> list[str]:
        return list(map(self.texts.__getitem__, self.used.tolist()))

    def spread(self, values: Any, dtype: DTypeLike = np.float64) -> NDArray[Any]:
        """From a value for each of `distinct` to a value for each row."""
        by_code = np.zeros(len(self.texts), dtype)
        by_code[self.used] = values
        return by_code[self.codes]

    def where(self, test: Callable[[str], object]) -> Mask:
        return self.spread([bool(test(cell)) for cell in self.distinct], np.bool_)

    def first_row(self, cell: str) -> int:
        return int(np.argmax(self.codes == self.texts.index(cell)))


@dataclass(eq=False)
class Table:
    source: TextFile
    separator: str  # " " for any run of white space
    texts: list[str]  # the first is ""
    grid: Indices  # [rows, columns] into `texts`. No row is blank.
    widths: Indices  # the cells that each row has in the file
    lines: Indices
    numbers: list[int]  # each column's place in the file, from 1
    comments: list[Row] = field(default_factory=list)  # without their marks
    is_array: bool = False  # An array holds data alone: no title, header or line of counts.

    def __len__(self) -> int:
        return len(self.grid)

    def row(self, index: int) -> Row:
        codes = self.grid[index, : self.widths[index]].tolist()
        return Row(int(self.lines[index]), [self.texts[code] for code in codes])

    def rows(self, start: int = 0, stop: int | None = None) -> list[Row]:
        return [self.row(index) for index in range(len(self))[start:stop]]

    def column(self, index: int, start: int = 0) -> Cells:
        return Cells(self.texts, self.grid[start:, index])

    def encode(self, cells: Iterable[str]) -> Cells:
        """Further cells, which share the table's texts."""
        pool: dict[str, int] = defaultdict(count(len(self.texts)).__next__)
        pool.update(zip(self.texts, count()))
        codes = np.fromiter(map(pool.__getitem__, cells), np.int32)
        self.texts[:] = pool
        return Cells(self.texts, codes)

    def cells(self) -> Cells:
        """All cells, row after row."""
        return Cells(self.texts, self.grid.ravel())

    def preamble(self) -> list[Row]:
        """The comments above the rows."""
        return [row for row in self.comments if not len(self) or row.line < self.lines[0]]

    def usual_width(self) -> int:
        tally = np.bincount(self.widths)
        return int(np.flatnonzero(tally == tally.max())[-1])

    def keep(self, rows: slice | Mask) -> None:
        self.grid, self.widths, self.lines = self.grid[rows], self.widths[rows], self.lines[rows]

    def keep_columns(self, columns: Iterable[int]) -> None:
        kept = list(columns)
        if len(kept) < len(self.numbers):
            self.grid, self.widths = self.grid[:, kept], np.searchsorted(kept, self.widths)
            self.numbers = [self.numbers[index] for index in kept]

    def transpose(self) -> None:
        self.grid = self.grid.T
        height, width = self.grid.shape
        self.widths, self.lines = np.full(height, width), np.zeros(height, np.int32)
        self.numbers = list(range(1, width + 1))

    def part(self, top: int, left: int) -> "Table":
        """The table without its first rows and columns."""
        part = replace(self)
        part.keep(slice(top, None))
        part.keep_columns(range(left, len(self.numbers)))
        return part

    def skip_title(self, lines: int) -> None:
        if lines:
            first = " ".join(filter(None, self.row(0).cells))
            self.source.notes.append(f"Skipped {counted(lines, 'line')} of title: {shown(first)}.")
            self.keep(slice(lines, None))
            self.drop_empty_margins()

    def skip_summary(self) -> None:
        """Drop a last row such as `Total`."""
        label = self.column(0)[-1] if len(self) > 2 else ""
        if is_summary(label) and self.column(0).first_row(label) == len(self) - 1:
            self.source.notes.append(f"Skipped the row {shown(label)} at line {self.lines[-1]}.")
            self.keep(slice(-1))

    def drop_empty_margins(self) -> None:
        """Drop the columns at either side that are empty in every row."""
        filled = np.flatnonzero(self.grid.any(axis=0))
        self.keep_columns(range(filled[0], filled[-1] + 1) if filled.size else ())

    def take_header(self) -> list[str]:
        """Remove the first row, with the copies of it that joining files leaves."""
        names = self.row(0).cells
        self.keep((self.grid != self.grid[0]).any(axis=1))
        if len(self) and (self.widths == len(names) + 1).all():
            numbered = enumerate(self.column(0), 1)
            if all(cell == str(number) for number, cell in numbered):
                return ["", *names]  # R leaves its row numbers out of the header.
        return names


def build_table(
    source: TextFile, separator: str, rows: Iterable[tuple[int, Sequence[str]]]
) -> Table:
    """From each row's line and cells. Cells are stripped, and blank rows and margins dropped."""
    pool: dict[str, int] = defaultdict(count(1).__next__, {"": 0})
    codes, counts, lines = array("i"), array("i"), array("i")
    code = pool.__getitem__
    for line, cells in rows:
        codes.extend(map(code, cells))
        counts.append(len(cells))
        lines.append(line)
        if line > MAX_ROWS or len(codes) > MAX_CELLS:
            check_size(source, line, len(codes))
    flat, widths = np.asarray(codes), np.asarray(counts)
    texts = list(pool)
    if (stripped := list(map(str.strip, texts))) != texts:
        merged = Cells.of(stripped)
        texts, flat = list(merged.texts), merged.codes[flat]
    starts = np.cumsum(widths) - widths
    is_filled = widths > 0
    is_filled[is_filled] = np.maximum.reduceat(flat, starts[is_filled]) > 0
    flat, widths = flat[np.repeat(is_filled, widths)], widths[is_filled]
    height, width = len(widths), int(widths.max(initial=0))
    check_size(source, height, height * width)
    grid = np.zeros((height, width), np.int32)
    grid[np.arange(width) < widths[:, None]] = flat
    numbers = list(range(1, width + 1))
    table = Table(source, separator, texts, grid, widths, np.asarray(lines)[is_filled], numbers)
    table.drop_empty_margins()
    return table


def check_size(source: TextFile, rows: int, cells: int) -> None:
    # The rows that are allowed beyond the limit leave room for a header and comments.
    if rows > MAX_ROWS + 1_000:
        raise source.error(None, f"has over {MAX_ROWS:,} rows, the limit. Use a smaller file.")
    if cells > MAX_CELLS:
        raise source.error(None, f"has over {MAX_CELLS:,} cells, the limit. Use a smaller file.")


def ordered_keys(first: Indices, second: Indices) -> Indices:
    """A number for each row's two indices."""
    return first.astype(np.int64) << 32 | second


def pair_keys(first: Indices, second: Indices) -> Indices:
    """The same, in whichever order the two come."""
    return ordered_keys(np.minimum(first, second), np.maximum(first, second))
