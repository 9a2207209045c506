"""Tells the graphs that come as rows of cells apart: edge lists, matrices, adjacency lists."""

import re

from launcher.errors import InputError
from launcher.readers.graphs import edgelist, matrix
from launcher.readers.graphs.draft import Draft
from launcher.readers.graphs.edgelist import ARROWS, refuse_attributes
from launcher.readers.text.numerals import is_number, scalar
from launcher.readers.text.rows import Row, Table, read_table


def parse(draft: Draft, format: str | None) -> str:
    """Read the rows as `format`, or as their shape says. Return the format."""
    _refuse_large_list(draft)
    table = read_table(draft.source)
    if format == "adjlist":
        _adjacency_list(draft, table)
        return format
    table.skip_title(_title_length(table))
    table.drop_empty_margins()
    if format != "matrix" and all(row.filled > 2 and row.cells[1] in ARROWS for row in table.rows):
        if {"->", "→"} & {row.cells.pop(1) for row in table.rows}:
            draft.source.notes.append("Dropped the direction of the arrows.")
        return edgelist.parse(draft, table, format)
    if format == "matrix" or (format is None and _is_matrix(table)):
        matrix.parse(draft, table, is_given=format is not None)
        return "matrix"
    return edgelist.parse(draft, table, format)


def _refuse_large_list(draft: Draft) -> None:
    """Stop a huge list of numbered edges before all its rows are split."""
    ends: set[str] = set()
    for match in re.finditer(r"^(\d++)[ \t,;](\d++) ?$", draft.source.text, re.M):
        ends.update(match.groups())
        draft.expect(len(ends), None)


def _adjacency_list(draft: Draft, table: Table) -> None:
    for line, cells in table.rows:
        node, *neighbours = filter(None, cells)
        refuse_attributes(table, dict.fromkeys(neighbours, line))
        node = node.removesuffix(":")
        draft.touch(node, line)
        for neighbour in neighbours:
            draft.edge(node, neighbour, line, {}, None)


def _title_length(table: Table) -> int:
    """How many rows stand above the header, or above the data if there is no header."""
    rows = table.rows
    for index, row in enumerate(rows[:10]):
        if edgelist.named_ends(row.cells) and not any(map(_has_number, rows[:index])):
            return index
    width = table.usual_width()
    count = 0
    for row in rows[: min(10, len(rows) - 1)]:
        is_lone = row.filled == 1 and not _has_number(row) and width > 1
        is_sentence = (
            table.separator == " "
            and len(row.cells) not in (width, width - 1)
            and not is_number(row.cells[0])
            and all(map(is_number, rows[-1].cells[:2]))
        )
        if not (is_lone or is_sentence):
            break
        count += 1
    return count


def _has_number(row: Row) -> bool:
    """Whether a row starts as data does, not as a title that mentions a year."""
    return any(map(is_number, row.cells[:1]))


def _is_matrix(table: Table) -> bool:
    rows, source = table.rows, table.source
    remarks = " ".join(cell for row in table.preamble() for cell in row.cells)
    if re.search(r"^(a?sym|bip)\b|FromNodeId", remarks):
        return False
    layout = matrix.find_layout(table)
    if layout is not None and layout.row_names and layout.column_names:
        is_small = len(layout.body) == 2 and rows[0].cells[0] and _has_number(rows[1])
        return layout.names_agree or not (is_small or edgelist.named_ends(rows[0].cells))
    if edgelist.named_ends(rows[0].cells, is_strict=True):
        return False
    if layout is None:
        return _is_broken_matrix(table)
    names = layout.row_names or layout.column_names
    if names and all(map(is_number, names)):
        if len(names) < 4:
            raise _two_meanings(table, len(rows), len(names))
        return True
    if layout.row_names:
        return True
    body = [[scalar(cell.replace(",", ".")) for cell in row.cells] for row in layout.body]
    size = len(body)
    pairs = {frozenset(row[:2]) for row in body}
    fits_matrix = (
        all(row[i] == 0 for i, row in enumerate(body))
        or all(value in (0, 1) for row in body for value in row)
        or (size > 2 and body == [list(column) for column in zip(*body, strict=True)])
    )
    # Only where no matrix fits may an edge be there in both directions.
    edges = pairs if fits_matrix else {tuple(row[:2]) for row in body}
    fits_edges = (
        len(edges) == size
        and all(len(pair) == 2 for pair in pairs)
        and all(not isinstance(end, str) and end % 1 == 0 for pair in pairs for end in pair)
    )
    if not fits_edges:
        return True
    if (fits_matrix and size > 4) or (not fits_matrix and size == 2):
        return fits_matrix
    if source.path.suffix.lower() in (".edges", ".edgelist", ".el"):
        return False
    raise _two_meanings(table, size, size)


def _two_meanings(table: Table, edges: int, nodes: int) -> InputError:
    return table.source.error(
        table.rows[0].line,
        f"these rows could be {edges} edges or a {nodes} × {nodes} adjacency matrix. "
        "Give --format edgelist or --format matrix.",
    )


def _is_broken_matrix(table: Table) -> bool:
    """Whether the rows are no edge list, so that the matrix reader should say what is wrong."""
    width, top = table.usual_width(), table.rows[0]
    body = table.rows[1:] or table.rows
    if width < 3 or edgelist.named_ends(top.cells):
        return False
    above = {cell for cell in top.cells if not is_number(cell)}
    for side in (0, -1):  # Names in the first column or the last.
        if len({row.cells[side] for row in body} & above) > max(2, len(body) / 2):
            return True
    for start in (0, 1):  # With row names or without.
        cells = {cell for row in body for cell in row.cells[start:]}
        if len(body) > 1 and width - start > 2 and all(scalar(c) in (0, 1, "") for c in cells):
            return True
    return False
