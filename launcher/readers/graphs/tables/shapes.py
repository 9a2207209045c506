"""Tells the graphs that come as rows of cells apart: edge lists, matrices, adjacency lists."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from launcher.errors import InputError
from launcher.readers.cells.numbers import Scalar, counts_up, is_number, scalar
from launcher.readers.cells.times import is_date
from launcher.readers.graphs.builder import GraphBuilder
from launcher.readers.graphs.tables import count_line, edgelist, matrix
from launcher.readers.graphs.tables.checks import ARROWS, holds_attributes
from launcher.readers.graphs.tables.columns import Columns
from launcher.readers.graphs.tables.header import (
    commented_header,
    is_measure,
    named_ends,
    names_columns,
)
from launcher.readers.tables.table import Row, Table


def parse(builder: GraphBuilder, table: Table, format: str | None, columns: Columns) -> str:
    """Read the rows as `format`, or as their shape says. Return the format."""
    count_line.refuse_foreign(table, format)
    if format == "adjlist":
        columns.refuse(builder.source, "a list of neighbours")
        _adjacency_list(builder, table)
        return format
    if not table.is_array:
        table.skip_title(_title_length(table))
    elif len(table) == 2 < len(table.numbers):
        table.transpose()  # A row of senders and a row of receivers, as PyTorch Geometric has it.
    if format != "matrix" and table.widths.min() > 2:
        marks = table.column(1).distinct
        if set(marks).issubset(ARROWS):
            if {"->", "→"}.intersection(marks):
                builder.source.notes.append("Dropped the direction of the arrows.")
            table.keep_columns([0, *range(2, len(table.numbers))])
            return edgelist.parse(builder, table, format, columns)
    if format in (None, "matrix"):
        layout = matrix.find_layout(table, is_given=format is not None)
        # Naming a column says that the rows are edges, unless the names say that they are not.
        is_plain = format == "matrix" or (layout is not None and layout.names_agree)
        is_told = columns.sender or columns.receiver or columns.time
        if format or ((is_plain or not is_told) and _is_matrix(table, layout)):
            keeps_zeros = (columns.weight or "").lower() == "none"
            replace(columns, weight=None if keeps_zeros else columns.weight).refuse(
                builder.source, "a matrix"
            )
            matrix.parse(builder, table, layout, format is not None, keeps_zeros)
            return "matrix"
    return edgelist.parse(builder, table, format, columns)


def _adjacency_list(builder: GraphBuilder, table: Table) -> None:
    for line, cells in table.rows():
        node, *neighbours = filter(None, cells)
        node = node.removesuffix(":")
        builder.touch(node, line)
        for neighbour in neighbours:
            if fault := holds_attributes(neighbour):
                raise builder.source.error(line, fault)
            builder.edge(node, neighbour, line, {}, None)


def _title_length(table: Table) -> int:
    """How many rows stand above the header, or above the data if there is no header."""
    rows, last = table.rows(stop=11), table.row(-1)
    for index, row in enumerate(rows[:10]):
        if named_ends(row.cells) and not any(map(_has_number, rows[:index])):
            return index
    width = table.usual_width()
    count = 0
    for row in rows[:-1]:
        is_lone = row.filled == 1 and not _has_number(row) and width > 1
        is_sentence = (
            table.separator == " "
            and len(row.cells) not in (width, width - 1)
            and not is_number(row.cells[0])
            and all(map(is_number, last.cells[:2]))
        )
        if not (is_lone or is_sentence):
            break
        count += 1
    return count


def _has_number(row: Row) -> bool:
    """Whether a row starts as data does, not as a title that mentions a year."""
    return any(map(is_number, row.cells[:1]))


def _is_matrix(table: Table, layout: matrix.Layout | None) -> bool:
    rows, source = table.rows(stop=2), table.source
    remarks = " ".join(cell for row in table.preamble() for cell in row.cells)
    if re.search(r"^(a?sym|bip)\b|FromNodeId", remarks):
        return False
    if commented_header(table) or (
        not (layout and layout.names_agree) and is_date(rows[0].cells[0])
    ):
        return False
    if layout is not None and layout.row_names and layout.column_names:
        is_small = len(layout.body) == 2 and rows[0].cells[0] and _has_number(rows[1])
        is_headed = named_ends(rows[0].cells) or (
            counts_up(layout.row_names) and any(map(is_measure, rows[0].cells))
        )
        if layout.names_agree or is_small or is_headed:
            return layout.names_agree
        if counts_up(layout.row_names) and _is_square_by_chance(layout):
            raise _two_meanings(table, len(layout.body), len(layout.body))
        return True
    if named_ends(rows[0].cells, is_strict=True):
        return False
    if layout is None:
        return _is_broken_matrix(table)
    names = layout.row_names or layout.column_names
    if names and all(map(is_number, names)):
        if len(names) < 4:
            raise _two_meanings(table, len(table), len(names))
        return True
    if layout.row_names:
        return not is_date(layout.row_names[0])
    if len(layout.body) > 50:  # No list of edges has so many columns.
        return True
    body = _values(layout)
    size, fits_matrix = len(body), _fits_matrix(body)
    columns = [[row[i : i + 2] for row in body] for i in range(size - 1)]
    if not fits_matrix and names_columns(layout.column_names):
        return not any(map(_are_nodes, combinations(zip(*body, strict=True), 2)))
    # Where no matrix fits, a time or a row number may stand before the ends.
    leads = [row[0] for row in body if not isinstance(row[0], str)]
    has_lead = (
        not fits_matrix and size > 2 and len(set(leads)) * 2 > size and leads == sorted(leads)
    )
    fits_edges = _are_edges(columns[0], is_simple=fits_matrix) or (
        has_lead and _are_edges(columns[1], is_simple=False)
    )
    if not fits_edges and not (layout.column_names and _is_square_by_chance(layout)):
        if not fits_matrix and size > 2 and _are_edges(columns[1], is_simple=False):
            source.notes.append(
                "The rows were read as a matrix. For edges, give --from-column and --to-column."
            )
        return True
    if (fits_matrix and size > 4) or (not fits_matrix and size == 2):
        return fits_matrix
    if source.path.suffix.lower() in (".edges", ".edgelist", ".el"):
        return False
    raise _two_meanings(table, size, size)


def _values(layout: matrix.Layout) -> list[list[Scalar]]:
    return [[scalar(cell.replace(",", ".")) for cell in row.cells] for row in layout.body.rows()]


def _fits_matrix(body: list[list[Scalar]]) -> bool:
    """Whether a square is hollow, of 0 and 1, or symmetric, as a graph's matrix mostly is."""
    return (
        all(row[i] == 0 for i, row in enumerate(body))
        or all(value in (0, 1) for row in body for value in row)
        or (len(body) > 2 and body == [list(column) for column in zip(*body, strict=True)])
    )


def _is_square_by_chance(layout: matrix.Layout) -> bool:
    """Whether nothing speaks for a matrix, while two columns join nodes of one set."""
    are_alike = len({name.rstrip("0123456789") for name in layout.column_names}) == 1
    if are_alike or len(layout.body) > 50 or _fits_matrix(body := _values(layout)):
        return False
    return any(
        2 * len(set(a) & set(b)) >= min(len(set(a)), len(set(b)))
        and _are_edges([list(ends) for ends in zip(a, b, strict=True)], is_simple=False)
        for a, b in combinations(zip(*body, strict=True), 2)
    )


def _are_nodes(columns: Sequence[Sequence[Scalar]]) -> bool:
    return all(not isinstance(end, str) and end % 1 == 0 for column in columns for end in column)


def _are_edges(rows: list[list[Scalar]], is_simple: bool) -> bool:
    """Whether each row joins two numbered nodes. With `is_simple`, no pair may come again."""
    pairs = {frozenset(row) if is_simple else tuple(row) for row in rows}
    return _are_nodes(rows) and len(pairs) == len(rows) and all(u != v for u, v in rows)


def _two_meanings(table: Table, edges: int, nodes: int) -> InputError:
    return table.source.error(
        table.row(0).line,
        f"these rows could be {edges} edges or a {nodes} × {nodes} adjacency matrix. "
        "Give --format edgelist or --format matrix.",
    )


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
