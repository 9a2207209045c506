"""The counts of nodes and edges that some lists give on their first line, or in a comment."""

import re

from launcher.readers.cells.numbers import integer
from launcher.readers.graphs.builder import GraphBuilder
from launcher.readers.tables.table import Row, Table
from launcher.wording import counted


def take_count(builder: GraphBuilder, table: Table, is_sure: bool) -> tuple[int, int] | None:
    """Remove a first line of `nodes`, `nodes edges` or `nodes nodes edges`: (nodes, line)."""
    top, rest = table.row(0), len(table) - 1
    numbers = counts_in(top)
    if not numbers or table.is_array:
        return None
    nodes = numbers[0]
    if len(numbers) == 1:
        if rest == 1 and table.row(1).filled == 1:
            return None
    elif len(numbers) > 3 or numbers[-1] != rest or not rest:
        return None
    else:
        ends = (integer(cell) for i in (0, 1) for cell in table.column(i, start=1).distinct)
        if any(end is None or not 0 <= end <= nodes for end in ends):
            return None
        if len(numbers) == 3 and numbers[1] != nodes:
            return None
        if len(numbers) == 2 and table.widths[1] == 2:
            if is_sure:
                return None
            if numbers[1] <= nodes:
                raise table.source.error(
                    top.line,
                    "this line could be an edge or the counts of nodes and edges. "
                    "Give --format edgelist for an edge, or delete the second count.",
                )
        table.source.notes.append(f"Line {top.line} was read as the counts of nodes and edges.")
    builder.expect(nodes, top.line)
    table.keep(slice(1, None))
    return nodes, top.line


def add_counted(builder: GraphBuilder, declared: tuple[int, int], ids: set[str]) -> None:
    """Add the nodes of a count line in order, with those that have no edge."""
    count, line = declared
    for start in (1, 0) if str(count) in ids or builder.source.path.suffix == ".mtx" else (0,):
        nodes = [str(start + i) for i in range(count)]
        if ids.issubset(nodes):
            for node in nodes:
                builder.touch(node, line)
            return
    if len(ids) != count:
        raise builder.source.error(
            line,
            f"this line counts {counted(count, 'node')}, and the edges name {len(ids):,} that are "
            f"not all in 0 to {count - 1}. Correct or delete it, or give --format adjlist if each "
            "row is a node and its neighbours.",
        )


def compare_counts(
    builder: GraphBuilder, table: Table, remarks: list[str], is_konect: bool
) -> None:
    """Note a file that is shorter than its own comments say."""
    for remark in remarks:
        snap = re.match(r"Nodes: (\d{1,18}) Edges: (\d{1,18})", remark)
        konect = is_konect and re.fullmatch(r"(\d{1,18}) (\d{1,18}) \d+", remark)
        if snap or konect:
            nodes, edges = map(int, snap.groups() if snap else remark.split()[1::-1])
            if len(builder) < nodes or len(table) < edges:
                table.source.notes.append(
                    f"The comments count {counted(nodes, 'node')} and {counted(edges, 'edge')}, "
                    f"and the rows give {len(builder):,} and {len(table):,}."
                )
            return


def counts_in(row: Row) -> list[int]:
    words = " ".join(row.cells).split()  # Spaces may part them where tabs part the other rows.
    numbers = [n for word in words if (n := integer(word)) is not None and n >= 0]
    return numbers if len(numbers) == len(words) else []
