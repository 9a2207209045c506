"""Adjacency matrices, with names above, beside, on both sides or nowhere."""

from dataclasses import dataclass

import numpy as np

from coopnode.core.arrays import Floats
from launcher.readers.cells.names import column_key, is_summary
from launcher.readers.cells.numbers import Numerals, counts_up, is_missing, is_number, scalar
from launcher.readers.cells.units import SECONDS, is_quantity, quantity
from launcher.readers.graphs.builder import GraphBuilder
from launcher.readers.graphs.records import Records
from launcher.readers.quoting import listed, shown
from launcher.readers.tables.table import Cells, Table
from launcher.readers.traces.measurements import Measurements
from launcher.wording import counted

_UNITS = {unit: seconds * 1e3 for unit, seconds in SECONDS.items()} | {"%": 0.01}


@dataclass(frozen=True)
class Layout:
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
        shared = [name for name in beside & above if not _is_entry(name)]
        is_once = (len(beside), len(above)) == (len(self.row_names), len(self.column_names))
        is_most = len(shared) >= max(3, 0.6 * len(beside | above))
        return is_once and is_most and "" not in beside | above


def find_layout(table: Table, is_given: bool) -> Layout | None:
    """The way in which the rows make a square of numbers, if there is one."""
    height, width = table.grid.shape
    if height < 2 or height > 2 * width:
        return None
    if table.widths[0] == width > 1:
        # pandas and R may write their row numbers before the names.
        has_index = not is_number(table.row(0).cells[0]) and counts_up(list(table.column(0, 1)))
        for left in (2, 1) if has_index else (1,):
            beside = list(table.column(left - 1, start=1))
            named = Layout(table.row(0).cells[left:], beside, table.part(1, left))
            is_even = (table.widths == width).all()
            if is_even and (named.names_overlap or (left == 2 and named.names_agree)):
                return _without_margins(named)
    return _layout(table, is_given)


def _without_margins(layout: Layout) -> Layout:
    """Drop a last row of totals, and a last column of totals or remarks."""
    above, beside, body = layout.column_names, layout.row_names, layout.body
    if is_summary(beside[-1]):
        body.source.notes.append(f"Skipped the row {shown(beside.pop())}.")
        body.keep(slice(-1))
    is_remarks = not any(map(is_quantity, body.column(-1).distinct)) and above[-1] not in beside
    if is_summary(above[-1]) or (is_remarks and not all(map(_is_gap, body.column(-1).distinct))):
        body.source.notes.append(f"Skipped the column {shown(above.pop())}.")
        body.keep_columns(range(len(above)))
    return layout


def _layout(table: Table, is_given: bool) -> Layout | None:
    top, (height, width) = table.row(0).cells, table.grid.shape
    beside = list(table.column(0, start=1))
    if (table.widths[1:] != table.widths[-1]).any():
        return _triangle(table, top, beside)
    width = int(table.widths[-1])
    if width < len(table.numbers):
        return None
    is_text_beside = not all(map(_is_entry, beside))
    is_text_above = not all(map(_is_entry, top))
    if table.is_array and not is_text_above:
        layout = Layout([], [], table)
    elif height == width and len(top) == width - 1:  # R leaves the corner cell out.
        layout = Layout(top, beside, table.part(1, 1))
    elif len(top) != width:
        return None
    elif height == width:
        # An empty corner is also how a matrix of weights with an empty diagonal starts.
        has_corner = not _is_entry(top[0]) or (not top[0] and table.grid.diagonal().any())
        is_numbered = counts_up(beside) and (has_corner or (not top[0] and top[1:] == beside))
        if is_text_beside or is_numbered or (has_corner and _are_ids(top[1:], beside)):
            layout = Layout(top[1:], beside, table.part(1, 1))
        else:
            layout = Layout([], [], table)
    elif height == width + 1 and (
        is_text_above
        or (width > 3 and counts_up(top))
        or _numbers_name(top, table.part(1, 0), is_given)
    ):
        layout = Layout(top, [], table.part(1, 0))
    elif height == width - 1 and (
        is_text_beside
        or not _is_entry(top[0])
        or _numbers_name([top[0], *beside], table.part(0, 1), is_given)
    ):
        layout = Layout([], [top[0], *beside], table.part(0, 1))
    else:
        return None
    is_numeric = layout.names_agree or all(map(_is_entry, layout.body.cells().distinct))
    return layout if is_numeric and len(layout.body) == len(layout.body.numbers) > 1 else None


def _triangle(table: Table, top: list[str], beside: list[str]) -> Layout | None:
    """Rows that stop at the diagonal. The table's own padding makes them a square."""
    height, width = table.grid.shape
    if height == width and top[-len(beside) :] == beside:
        is_lower = (table.widths[1:] > np.arange(height - 1)).all()
        return Layout(beside, beside, table.part(1, 1)) if is_lower else None
    if height == width > 2 and (table.widths == np.arange(1, height + 1)).all():
        is_hollow = not any(scalar(table.texts[code]) for code in table.grid.diagonal())
        if is_hollow and all(map(_is_entry, table.cells().distinct)):
            return Layout([], [], table)
    return None


def parse(
    builder: GraphBuilder, table: Table, layout: Layout | None, is_given: bool, keeps_zeros: bool
) -> None:
    source = builder.source
    if layout is None:
        raise source.error(*_explain(table))
    body, size, line = layout.body, len(layout.body), layout.body.row(0).line
    if not (is_given or table.is_array or layout.row_names) and size > 3 and _has_frame(body):
        raise source.error(
            line,
            "the first row and column could be node numbers or weights. "
            "Write `node` in the corner for node numbers, or give --format matrix for weights.",
        )
    tails, heads = (
        np.array([builder.touch(n, line) for n in side]) for side in _names(table, layout)
    )
    if layout.names_agree and layout.row_names == layout.column_names:
        marks = {body.texts[code] for code in body.grid.diagonal()}
        if len(marks) == 1 and not _is_entry(marks.pop()):  # People cross the diagonal out.
            np.fill_diagonal(body.grid, 0)
    cells = body.cells()
    numerals = Numerals(cells.distinct, table.separator)
    values = [np.nan if _is_gap(c) else quantity(c, numerals, _UNITS, 1) for c in cells.distinct]
    if None in values:
        cell = cells.distinct[values.index(None)]
        line = int(body.lines[cells.first_row(cell) // len(heads)])
        raise source.error(line, f"{shown(cell)} {numerals.problem(cell)}")
    codes = np.zeros((len(builder), len(builder)), np.int32)
    codes[np.ix_(tails, heads)] = body.grid
    by_code = np.full(len(body.texts), np.nan)
    by_code[cells.used] = values
    weights = by_code[codes]
    is_edge = np.nan_to_num(weights) != 0
    is_zero = (weights == 0) & ~np.eye(len(builder), dtype=np.bool_)
    if keeps_zeros:
        is_edge |= is_zero
    elif (is_zero & ~is_edge.T).any() and _could_be_losses(weights[is_edge]):
        source.notes.append("A 0 is no edge. For a matrix of losses, give --weight-column none.")
    # A 0 opposite an edge is a loss or a delay of 0, unless it only fills the unused triangle.
    is_full = np.triu(is_edge, 1).any() and np.tril(is_edge, -1).any()
    rows, columns = np.nonzero(is_edge | (is_full & is_edge.T & (weights == 0)))
    weight = {"weight": Cells(body.texts, codes[rows, columns])}
    measurements = Measurements(
        source.without_text(), body.lines[rows], weight, is_edge[rows, columns], table.separator
    )
    unsaid = np.zeros(len(rows), np.bool_)
    records = Records(rows, columns, unsaid, unsaid, measurements)
    found = weights[rows, columns]
    negative = int((found[records.firsts] < 0).sum())
    builder.table(records, lambda some: [{"weight": x} for x in found[some].tolist()], negative)
    builder.expects_repeats = True
    if one_way := int((is_edge & ~is_edge.T).sum()):
        source.notes.append(
            f"Dropped the direction of {counted(one_way, 'one-way edge')}."
            if is_full
            else "One triangle of the matrix is filled, and it holds for both directions."
        )


def _could_be_losses(weights: Floats) -> bool:
    return bool(((weights > 0) & (weights <= 1)).all() and (weights < 1).any())


def _names(table: Table, layout: Layout) -> tuple[list[str], list[str]]:
    """The node of each row, and of each column."""
    source, line = table.source, table.row(0).line
    beside, above = layout.row_names, layout.column_names
    names = beside or above or [str(i) for i in range(len(layout.body))]
    if beside and above and not layout.names_agree:
        # R writes `New York` as `New.York` and `1` as `X1` in a header.
        alike = sum(
            column_key(b) in (column_key(a), "x" + column_key(a))
            for a, b in zip(beside, above, strict=False)
        )
        if counts_up(beside):
            names = above
        elif not counts_up([name.lstrip("VX") for name in above]):
            is_respelled = len(beside) == len(above) and alike >= max(2, len(names) - 1)
            if not is_respelled and layout.names_overlap:
                lone = [name for name in beside + above if (name in beside) != (name in above)]
                source.notes.append(f"These have a row or a column, not both: {listed(lone)}.")
                return beside, above
            if not is_respelled:
                a, b = next(pair for pair in zip(beside, above, strict=True) if pair[0] != pair[1])
                raise source.error(
                    line,
                    f"the matrix has row {shown(a)} where it has column {shown(b)}. Name rows and "
                    "columns alike, or give --format csv if each row is an edge.",
                )
            source.notes.append(
                "Rows and columns are spelled differently. The rows name the nodes."
            )
    if "" in names or len(set(names)) < len(names):
        source.notes.append("Names are not unique, so nodes are numbered from 0.")
        if beside and above and layout.names_agree and beside != above:
            raise source.error(line, "names repeat, in two orders. Give each node its own name.")
        names = [str(i) for i in range(len(names))]
    elif beside and layout.names_agree:
        return beside, above
    return names, names


def _explain(table: Table) -> tuple[int, str]:
    rows, width = table.rows(), table.usual_width()
    for line, cells in rows[1:]:
        if len(cells) != width:
            return line, f"this row of the matrix has {len(cells)} cells, not {width}. Correct it."
        for cell in cells[1:]:
            if not _is_entry(cell):
                return line, f"{shown(cell)} in the matrix is not a number. Write 0 for no edge."
    return rows[0].line, (
        f"{counted(len(rows), 'row')} of {counted(width, 'cell')} are not a square matrix. "
        "Give each node a row and a column, or give --format edgelist if each row is an edge."
    )


def _is_gap(cell: str) -> bool:
    return is_missing(cell) or cell.lower() in ("inf", "infinity", "∞")


def _is_entry(cell: str) -> bool:
    return is_number(cell) or _is_gap(cell) or (is_quantity(cell) and cell.endswith(("ms", "%")))


def _are_ids(above: list[str], beside: list[str]) -> bool:
    """Whether a row and a column could be the same nodes' numbers."""
    are_whole = all(cell.isdigit() for cell in beside)
    return are_whole and len(set(beside)) == len(beside) and above == beside


def _numbers_name(cells: list[str], body: Table, is_given: bool) -> bool:
    """Whether a row or column of numbers names the nodes of a square that is plainly a graph."""
    if not _are_ids(cells, cells):
        return False
    is_hollow = not any(scalar(body.texts[code]) for code in body.grid.diagonal())
    return is_given or (is_hollow and np.array_equal(body.grid, body.grid.T))


def _has_frame(body: Table) -> bool:
    corner, *above = body.row(0).cells
    return _are_ids(above, list(body.column(0, start=1))) and (counts_up(above) or not corner)
