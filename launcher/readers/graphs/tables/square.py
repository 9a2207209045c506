"""The square of numbers in a table, with names above, beside, on both sides or nowhere."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from launcher.readers.cells.names import is_summary
from launcher.readers.cells.numbers import Scalar, counts_up, is_missing, is_number, scalar
from launcher.readers.cells.units import is_quantity
from launcher.readers.quoting import shown
from launcher.readers.tables.table import Table


@dataclass(frozen=True)
class Square:
    column_names: list[str]  # empty if there are none
    row_names: list[str]
    body: Table  # square, unless the names say where each cell belongs

    @property
    def names_agree(self) -> bool:
        return bool(self.row_names) and sorted(self.row_names) == sorted(self.column_names)

    @property
    def names_overlap(self) -> bool:
        """Whether rows and columns name mostly the same nodes, each once, and not by number."""
        beside, above = set(self.row_names), set(self.column_names)
        shared = [name for name in beside & above if not is_entry(name)]
        is_once = (len(beside), len(above)) == (len(self.row_names), len(self.column_names))
        is_most = len(shared) >= max(3, 0.6 * len(beside | above))
        return is_once and is_most and "" not in beside | above

    @cached_property
    def values(self) -> list[list[Scalar]]:
        return [[scalar(cell.replace(",", ".")) for cell in row.cells] for row in self.body.rows()]

    @property
    def is_numbered(self) -> bool:
        """Whether one side alone has names, and they are numbers."""
        names = self.row_names or self.column_names
        return bool(names) and not self.has_both_names and all(map(is_number, names))

    @property
    def has_both_names(self) -> bool:
        return bool(self.row_names and self.column_names)

    @cached_property
    def is_typical(self) -> bool:
        """Whether it is large, hollow, of 0 and 1, or symmetric, as a graph's matrix mostly is."""
        size = len(self.body)
        return (
            size > 50  # No list of edges has so many columns.
            or all(row[i] == 0 for i, row in enumerate(self.values))
            or all(value in (0, 1) for row in self.values for value in row)
            or (size > 2 and self.values == list(map(list, zip(*self.values, strict=True))))
        )

    def is_whole(self, column: int) -> bool:
        return all(not isinstance(x := row[column], str) and x % 1 == 0 for row in self.values)

    def joins_nodes(self, left: int, right: int) -> bool:
        """Whether two columns could be the numbered ends of edges, with no loop or repeat."""
        rows = [(row[left], row[right]) for row in self.values]
        pairs = {frozenset(row) if self.is_typical else row for row in rows}
        are_whole = self.is_whole(left) and self.is_whole(right)
        return are_whole and len(pairs) == len(rows) and all(u != v for u, v in rows)


def find_square(table: Table, is_given: bool) -> Square | None:
    """The way in which the rows make a square of numbers, if there is one."""
    height, width = table.grid.shape
    if height < 2 or height > 2 * width:
        return None
    if table.widths[0] == width > 1:
        # pandas and R may write their row numbers before the names.
        has_index = not is_number(table.row(0).cells[0]) and counts_up(list(table.column(0, 1)))
        for left in (2, 1) if has_index else (1,):
            beside = list(table.column(left - 1, start=1))
            named = Square(table.row(0).cells[left:], beside, table.part(1, left))
            is_even = (table.widths == width).all()
            if is_even and (named.names_overlap or (left == 2 and named.names_agree)):
                return _without_margins(named)
    return _square(table, is_given)


def _without_margins(square: Square) -> Square:
    """Drop a last row of totals, and a last column of totals or remarks."""
    above, beside, body = square.column_names, square.row_names, square.body
    if is_summary(beside[-1]):
        body.source.notes.append(f"Skipped the row {shown(beside.pop())}.")
        body.keep(slice(-1))
    is_remarks = not any(map(is_quantity, body.column(-1).distinct)) and above[-1] not in beside
    if is_summary(above[-1]) or (is_remarks and not all(map(is_gap, body.column(-1).distinct))):
        body.source.notes.append(f"Skipped the column {shown(above.pop())}.")
        body.keep_columns(range(len(above)))
    return square


def _square(table: Table, is_given: bool) -> Square | None:
    top, (height, width) = table.row(0).cells, table.grid.shape
    beside = list(table.column(0, start=1))
    if (table.widths[1:] != table.widths[-1]).any():
        return _triangle(table, top, beside)
    width = int(table.widths[-1])
    if width < len(table.numbers):
        return None
    is_text_beside = not all(map(is_entry, beside))
    is_text_above = not all(map(is_entry, top))
    if table.is_array and not is_text_above:
        square = Square([], [], table)
    elif height == width and len(top) == width - 1:  # R leaves the corner cell out.
        square = Square(top, beside, table.part(1, 1))
    elif len(top) != width:
        return None
    elif height == width:
        # An empty corner is also how a matrix of weights with an empty diagonal starts.
        has_corner = not is_entry(top[0]) or (not top[0] and table.grid.diagonal().any())
        is_numbered = counts_up(beside) and (has_corner or (not top[0] and top[1:] == beside))
        if is_text_beside or is_numbered or (has_corner and are_ids(top[1:], beside)):
            square = Square(top[1:], beside, table.part(1, 1))
        else:
            square = Square([], [], table)
    elif height == width + 1 and (
        is_text_above
        or (width > 3 and counts_up(top))
        or _numbers_name(top, table.part(1, 0), is_given)
    ):
        square = Square(top, [], table.part(1, 0))
    elif height == width - 1 and (
        is_text_beside
        or not is_entry(top[0])
        or _numbers_name([top[0], *beside], table.part(0, 1), is_given)
    ):
        square = Square([], [top[0], *beside], table.part(0, 1))
    else:
        return None
    is_numeric = square.names_agree or all(map(is_entry, square.body.cells().distinct))
    return square if is_numeric and len(square.body) == len(square.body.numbers) > 1 else None


def _triangle(table: Table, top: list[str], beside: list[str]) -> Square | None:
    """Rows that stop at the diagonal. The table's own padding makes them a square."""
    height, width = table.grid.shape
    if height == width and top[-len(beside) :] == beside:
        is_lower = (table.widths[1:] > np.arange(height - 1)).all()
        return Square(beside, beside, table.part(1, 1)) if is_lower else None
    if height == width > 2 and (table.widths == np.arange(1, height + 1)).all():
        is_hollow = not any(scalar(table.texts[code]) for code in table.grid.diagonal())
        if is_hollow and all(map(is_entry, table.cells().distinct)):
            return Square([], [], table)
    return None


def is_gap(cell: str) -> bool:
    return is_missing(cell) or cell.lower() in ("inf", "infinity", "∞")


def is_entry(cell: str) -> bool:
    return is_number(cell) or is_gap(cell) or (is_quantity(cell) and cell.endswith(("ms", "%")))


def are_ids(above: list[str], beside: list[str]) -> bool:
    """Whether a row and a column could be the same nodes' numbers."""
    are_whole = all(cell.isdigit() for cell in beside)
    return are_whole and len(set(beside)) == len(beside) and above == beside


def _numbers_name(cells: list[str], body: Table, is_given: bool) -> bool:
    """Whether a row or column of numbers names the nodes of a square that is plainly a graph."""
    if not are_ids(cells, cells):
        return False
    is_hollow = not any(scalar(body.texts[code]) for code in body.grid.diagonal())
    is_counted = len(cells) > 2 and counts_up(cells)
    return is_given or (is_hollow and (is_counted or np.array_equal(body.grid, body.grid.T)))
