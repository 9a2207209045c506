"""Each row is an edge: SNAP, KONECT, networkx, Gephi, K7 and link traces."""

from itertools import combinations

from launcher.readers.cells.dates import is_date
from launcher.readers.cells.names import is_measure
from launcher.readers.cells.numbers import counts_up
from launcher.readers.graphs.builder import GraphBuilder
from launcher.readers.graphs.tables.edge_rows import read_edges
from launcher.readers.graphs.tables.graph_table import GraphTable
from launcher.readers.graphs.tables.header import (
    commented_header,
    konect_kind,
    named_ends,
    names_columns,
)
from launcher.readers.graphs.tables.node_ids import ARROWS
from launcher.readers.graphs.tables.square import Square
from launcher.readers.reading_score import Fit, Support
from launcher.readers.tables.table import Table

MEANING, FORMAT = "edges", "edgelist"


def fit(given: GraphTable) -> Fit:
    table, top = given.table, given.table.row(0).cells
    is_snap = any("FromNodeId" in remark for remark in given.remarks)
    if is_snap or konect_kind(given.remarks) or commented_header(table) or _arrows(table):
        return Fit(Support.DECLARED, "comments or arrows say so")
    square = given.square
    if given.columns.imply_edges or named_ends(top, not (square and square.has_both_names)):
        return Fit(Support.NAMED, "the ends are named")
    if is_date(top[0]):
        return Fit(Support.NAMED, "the rows have dates")
    if square is None or square.is_numbered or len(square.body) > 50:
        return Fit(Support.WEAK)
    if square.row_names:
        is_indexed = square.has_both_names and counts_up(square.row_names)
        if is_indexed and any(map(is_measure, top)):
            return Fit(Support.NAMED, "the header names a measure")
        return _fit_square(given, is_indexed and _shares_nodes(square))
    if not square.is_typical and names_columns(square.column_names):
        has_ends = sum(map(square.is_whole, range(len(square.body)))) > 1
        return Fit(Support.LIKELY if has_ends else Support.WEAK, "the header names a measure")
    has_ends = _starts_with_ends(square) or bool(square.column_names and _shares_nodes(square))
    if has_ends and len(square.body) == 2 and not square.is_typical:
        return Fit(Support.LIKELY, "two rows join numbered nodes")
    return _fit_square(given, has_ends)


def read(builder: GraphBuilder, given: GraphTable) -> str:
    if arrows := _arrows(given.table):
        builder.is_directed = arrows <= {"->", "→"}
        if arrows & {"->", "→"}:
            builder.source.notes.append("Dropped the direction of the arrows.")
        given.table.keep_columns([0, *range(2, len(given.table.numbers))])
    return read_edges(builder, given)


def _arrows(table: Table) -> set[str]:
    """The marks of the second column, if the rows are like `u -> v`."""
    marks = set(table.column(1).distinct if table.widths.min() > 2 else ())
    return marks if marks.issubset(ARROWS) else set()


def _fit_square(given: GraphTable, has_ends: bool) -> Fit:
    if not has_ends:
        return Fit(Support.WEAK)
    is_named = given.table.source.path.suffix.lower() in (".edges", ".edgelist", ".el")
    return Fit(Support.LIKELY if is_named else Support.POSSIBLE, "two columns join numbered nodes")


def _starts_with_ends(square: Square) -> bool:
    """A time or a row number may stand before them."""
    size = len(square.body)
    leads = [row[0] for row in square.values if not isinstance(row[0], str)]
    has_lead = size > 2 and len(set(leads)) * 2 > size and leads == sorted(leads)
    if square.joins_nodes(0, 1) or square.is_typical:
        return square.joins_nodes(0, 1)
    return (has_lead and square.joins_nodes(1, 2)) or (size > 4 and _are_contacts(square))


def _are_contacts(square: Square) -> bool:
    """As in `u v start end …`, where a pair may come again."""
    if not all(map(square.is_whole, range(4))):
        return False
    rows = (map(float, row[:4]) for row in square.values)
    return all(u != v and start <= end for u, v, start, end in rows)


def _shares_nodes(square: Square) -> bool:
    """Whether any two columns join nodes of one set, under names that are not all alike."""
    if square.is_typical or len({name.rstrip("0123456789") for name in square.column_names}) == 1:
        return False
    columns = enumerate(map(set, zip(*square.values, strict=True)))
    return any(
        2 * len(a & b) >= min(len(a), len(b)) and square.joins_nodes(i, j)
        for (i, a), (j, b) in combinations(columns, 2)
    )
