"""An adjacency matrix: each row is a sender, and each column a receiver."""

from dataclasses import replace

import numpy as np

from coopnode.core.arrays import Floats
from launcher.readers.cells.names import column_key
from launcher.readers.cells.numbers import Numerals, counts_up, is_number, scalar
from launcher.readers.cells.units import SECONDS, quantity
from launcher.readers.graphs.builder import GraphBuilder
from launcher.readers.graphs.raw_edges import Records
from launcher.readers.graphs.tables.graph_table import GraphTable
from launcher.readers.graphs.tables.header import named_ends, names_columns
from launcher.readers.graphs.tables.square import Square, are_ids, is_entry, is_gap
from launcher.readers.quoting import listed, shown
from launcher.readers.reading_score import NO_FIT, Fit, Support
from launcher.readers.tables.table import Cells, Table
from launcher.readers.traces.measurements import Measurements
from launcher.wording import counted

MEANING, FORMAT = "an adjacency matrix", "matrix"
_UNITS = {unit: seconds * 1e3 for unit, seconds in SECONDS.items()} | {"%": 0.01}


def fit(given: GraphTable) -> Fit:
    table, square = given.table, given.square
    if square is None:
        # `read` then says what is wrong with it.
        return Fit(Support.LIKELY) if _is_broken_matrix(table) else NO_FIT
    size = len(square.body)
    if square.names_agree:
        return Fit(Support.CERTAIN, "rows and columns have the same names")
    if square.is_numbered:
        return Fit(Support.WEAK if size < 4 else Support.LIKELY, "under its nodes' numbers")
    if (
        square.has_both_names
        and size == 2
        and table.row(0).cells[0]
        and is_number(square.row_names[0])
    ):
        return NO_FIT
    if size > 4 and square.is_typical:
        return Fit(Support.LIKELY, "it is hollow, symmetric or of 0 and 1")
    return Fit(Support.POSSIBLE, f"the numbers are {size} × {size}")


def _is_broken_matrix(table: Table) -> bool:
    """Whether the rows are no edge list, so that the matrix reader should say what is wrong."""
    width, top = table.usual_width(), table.row(0)
    if width < 3 or named_ends(top.cells):
        return False
    start = int(len(table) > 1)
    body = table.grid[start:]
    above = {cell for cell in top.cells if not is_number(cell)}
    for side in (0, width - 1):  # Names in the first column or the last.
        if len(above.intersection(table.column(side, start).distinct)) > max(2, len(body) / 2):
            return True
    for left in (0, 1):  # With row names or without.
        if len(body) > 1 and width - left > 2:
            codes = np.flatnonzero(np.bincount(body[:, left:].ravel()))
            if all(scalar(table.texts[code]) in (0, 1, "") for code in codes):
                return True
    return False


def read(builder: GraphBuilder, given: GraphTable) -> str:
    source, table, square = builder.source, given.table, given.square
    keeps_zeros = (given.columns.weight or "").lower() == "none"
    replace(given.columns, weight=None if keeps_zeros else given.columns.weight).refuse(
        source, "a matrix"
    )
    if square is None:
        raise source.error(*_explain(table))
    body, size, line = square.body, len(square.body), square.body.row(0).line
    is_bare = not (given.format or square.row_names or square.is_numbered or square.is_typical)
    if is_bare and size > 2 and square.joins_nodes(1, 2) and not names_columns(square.column_names):
        source.notes.append(
            "The rows were read as a matrix. For edges, give --from-column and --to-column."
        )
    if not (given.format or table.is_array or square.row_names) and size > 3 and _has_frame(body):
        raise source.error(
            line,
            "the first row and column could be node numbers or weights. "
            "Write `node` in the corner for node numbers, or give --format matrix for weights.",
        )
    tails, heads = (
        np.array([builder.touch(n, line) for n in side]) for side in _names(table, square)
    )
    if square.names_agree and square.row_names == square.column_names:
        marks = {body.texts[code] for code in body.grid.diagonal()}
        if len(marks) == 1 and not is_entry(marks.pop()):  # People cross the diagonal out.
            np.fill_diagonal(body.grid, 0)
    cells = body.cells()
    numerals = Numerals(cells.distinct, table.separator)
    values = [np.nan if is_gap(c) else quantity(c, numerals, _UNITS, 1) for c in cells.distinct]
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
    builder.expects_repeats, builder.is_directed = True, bool(is_full)
    if one_way := int((is_edge & ~is_edge.T).sum()):
        source.notes.append(
            f"Dropped the direction of {counted(one_way, 'one-way edge')}."
            if is_full
            else "One triangle of the matrix is filled, and it holds for both directions."
        )
    return FORMAT


def _could_be_losses(weights: Floats) -> bool:
    return bool(((weights > 0) & (weights <= 1)).all() and (weights < 1).any())


def _names(table: Table, square: Square) -> tuple[list[str], list[str]]:
    """The node of each row, and of each column."""
    source, line = table.source, table.row(0).line
    beside, above = square.row_names, square.column_names
    names = beside or above or [str(i) for i in range(len(square.body))]
    if beside and above and not square.names_agree:
        # R writes `New York` as `New.York` and `1` as `X1` in a header.
        alike = sum(
            column_key(b) in (column_key(a), "x" + column_key(a))
            for a, b in zip(beside, above, strict=False)
        )
        if counts_up(beside):
            names = above
        elif not counts_up([name.lstrip("VX") for name in above]):
            is_respelled = len(beside) == len(above) and alike >= max(2, len(names) - 1)
            if not is_respelled and square.names_overlap:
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
        if beside and above and square.names_agree and beside != above:
            raise source.error(line, "names repeat, in two orders. Give each node its own name.")
        names = [str(i) for i in range(len(names))]
    elif beside and square.names_agree:
        return beside, above
    return names, names


def _explain(table: Table) -> tuple[int, str]:
    rows, width = table.rows(), table.usual_width()
    for line, cells in rows[1:]:
        if len(cells) != width:
            return line, f"this row of the matrix has {len(cells)} cells, not {width}. Correct it."
        for cell in cells[1:]:
            if not is_entry(cell):
                return line, f"{shown(cell)} in the matrix is not a number. Write 0 for no edge."
    return rows[0].line, (
        f"{counted(len(rows), 'row')} of {counted(width, 'cell')} are not a square matrix. "
        "Give each node a row and a column, or give --format edgelist if each row is an edge."
    )


def _has_frame(body: Table) -> bool:
    corner, *above = body.row(0).cells
    return are_ids(above, list(body.column(0, start=1))) and (counts_up(above) or not corner)
