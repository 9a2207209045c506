"""Files that look like tables of edges and are refused by name: METIS, Inet, logs of messages."""

from itertools import islice

from launcher.readers.cells.numbers import counts_up, integer
from launcher.readers.graphs.tables.count_line import counts_in
from launcher.readers.tables.table import Table

_EXPORT = "Export the graph as GraphML, GML or a list of edges."
_ONE_MESSAGES = {"C", "S", "DE", "A", "DR", "R"}


def refuse_foreign(table: Table, format: str | None) -> None:
    """Refuse the formats that show, mostly by a line of counts, that not all rows are edges."""
    top = table.row(0)
    kinds = set(table.column(1).distinct) if len(table.numbers) > 4 else set()
    if "CONN" in kinds and (others := kinds & _ONE_MESSAGES):
        raise table.source.error(
            int(table.lines[min(map(table.column(1).first_row, others))]),
            "this event of the ONE simulator is about a message. Keep only the rows with CONN.",
        )
    counts = counts_in(top)
    if table.is_array or not 2 <= len(counts) <= 4 or len(table) < 2:
        return
    if len(counts) == 2 and len(table) == 1 + sum(counts) and (table.widths[1:] == 3).all():
        numbers = list(islice(table.column(0, start=1), counts[0]))
        if counts[1] and counts_up(numbers):
            raise table.source.error(
                top.line, f"is an Inet file: counts, rows of nodes, then rows of edges. {_EXPORT}"
            )
    could_be_edges = format in ("edgelist", "csv") and (table.widths == 2).all()
    if not could_be_edges and _is_metis(table, *counts):
        raise table.source.error(
            top.line, f"is a METIS file: counts, then each node's neighbours in a row. {_EXPORT}"
        )


def _is_metis(table: Table, nodes: int, edges: int, code: int = 0, weights: int = 1) -> bool:
    """`code`'s three digits say whether nodes have sizes, nodes weights, and edges weights."""
    skip, step = code // 100 + code // 10 % 10 * weights, 1 + code % 10
    if len(table) > nodes + 1 or table.widths[1:].sum() != nodes * skip + 2 * edges * step:
        return False
    # A node without neighbours has a blank line, and comments do not count.
    blank = len(table) <= nodes
    skipped = {row.line for row in table.comments}
    lines = [n for n in range(table.lines[0] + 1, table.lines[-1] + 1) if n not in skipped]
    node_at = {line: node for node, line in enumerate(lines if blank else table.lines[1:], 1)}
    arcs = {(node_at[n], integer(cell)) for n, cells in table.rows(1) for cell in cells[skip::step]}
    return all(u != v and (v, u) in arcs for u, v in arcs)
