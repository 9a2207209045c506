"""Signs that the rows of a table are not edges, or that its ends are not nodes."""

import re

import numpy as np

from launcher.readers.cells.names import column_key
from launcher.readers.cells.numbers import is_number, scalar
from launcher.readers.cells.times import is_date
from launcher.readers.graphs.tables.ends import Pair
from launcher.readers.graphs.tables.header import named_ends
from launcher.readers.quoting import shown
from launcher.readers.tables.table import Table
from launcher.wording import counted

ARROWS = ("--", "->", "<->", "-", "→")


def check_rows(table: Table, header: list[str] | None, is_sure: bool) -> None:
    source, top = table.source, table.row(0)
    if table.widths.min() < 2:
        line, cells = table.row(int(np.argmax(table.widths < 2)))
        raise source.error(
            line,
            f"{shown(' '.join(cells))} is not an edge. Write its two ends, or give "
            "--format adjlist if each row is a node and its neighbours.",
        )
    if header and (is_long := table.grid[:, len(header) :].any(axis=1)).any():
        line, cells = table.row(int(np.argmax(is_long)))
        raise source.error(
            line,
            f"this row has {len(cells)} cells, and the header has {len(header)}. "
            "Quote names that hold the separator.",
        )
    keys = [column_key(name) for name in header or []]
    if keys[:2] in (["id", "label"], ["id", "name"]) and not is_sure and not named_ends(keys):
        raise source.error(
            top.line, "this is a table of nodes. Give the table of edges (Source, Target)."
        )
    if header or is_sure:
        return
    if top.cells[0].endswith(":"):
        raise source.error(top.line, "this is not an edge. Give --format adjlist.")
    width = table.usual_width()
    if (is_odd := table.widths != width).any():
        line, cells = table.row(int(np.argmax(is_odd)))
        raise source.error(
            line,
            f"this row has {len(cells)} cells where most have {width}, so rows could be edges "
            "or lists of neighbours. Give --format edgelist or --format adjlist, "
            "and quote names that hold spaces.",
        )
    if width > 2 and _lists_neighbours(table):
        raise source.error(
            top.line,
            "each row could be an edge with its attributes or a node with its neighbours. "
            "Give --format edgelist or --format adjlist.",
        )


def check_width(table: Table, ends: Pair) -> None:
    """Many columns without a header are edges only if two of them plainly draw on one set."""
    height, width = table.grid.shape
    top = table.row(0)
    is_numbers = all(map(is_number, top.cells[1:]))
    is_weak = (height <= width + 1 or not ends.is_plain) if is_numbers else ends.points <= 0
    if width > 5 and is_weak and not any(map(is_date, top.cells)):
        raise table.source.error(
            top.line,
            f"{counted(height, 'row')} of {width} cells are neither a square matrix nor plain "
            "edges. If each row is an edge, name the columns of its ends, as in "
            f"{ends.flags} ({ends.example}).",
        )


def _lists_neighbours(table: Table) -> bool:
    """Whether the rows are the adjacency list of a regular graph."""
    nodes = table.column(0).used
    if len(nodes) < len(table) or not np.isin(table.grid[:, 1], nodes).all():
        return False
    listed_by = {cells[0]: cells[1:] for _, cells in table.rows()}
    return all(
        u != v and u in listed_by.get(v, ()) for u, others in listed_by.items() for v in others
    )


def holds_attributes(cell: str) -> str | None:
    """The problem, if a node is a dictionary, as in networkx's multiline adjacency list."""
    return (
        f"{shown(cell)} holds attributes where a node should be. Write each edge on a row "
        "of its own, as networkx's write_edgelist does."
        if cell[:1] == "{" and re.fullmatch(r"\{(?:'.*)?\}", cell)
        else None
    )


def node_ids(table: Table, ends: Pair, is_sure: bool) -> dict[str, str]:
    """Each end's id. numpy and spreadsheets write node 1 as `1.0` or `1.000e+00`."""
    columns = ends.sender.cells, ends.receiver.cells
    names = [table.texts[code] for code in np.union1d(columns[0].used, columns[1].used)]
    values = {name: scalar(name) for name in names}
    words = [name for name, value in values.items() if isinstance(value, str)]
    fractions = [name for name, value in values.items() if isinstance(value, float) and value % 1]
    faults = [(word, fault) for word in words if (fault := holds_attributes(word))]
    if "" in values:
        faults.append(("", "an end of this edge is empty. Fill it, or delete it."))
    if not is_sure:
        fix = f"give {ends.flags} if it is a node."
        if len(table.numbers) > 2:
            fix += " If the ends are in other columns, give those."
        faults += [
            (arrow, f"{shown(arrow)} is not a node. Write each edge as its two ends.")
            for arrow in ARROWS
            if arrow in values
        ]
        if words and len(words) <= 2 and len(values) > 4 * len(words):
            fault = f"stands among numbered nodes. Delete the line, or {fix}"
            faults.append((words[0], f"{shown(words[0])} {fault}"))
        if fractions and not words:
            fault = f"is no node, and the rows are no square matrix. Correct them, or {fix}"
            faults.append((fractions[0], f"{shown(fractions[0])} {fault}"))
    for name, fault in faults[:1]:
        row = min(cells.first_row(name) for cells in columns if name in cells.distinct)
        raise table.source.error(int(table.lines[row]), fault)
    is_whole = not words and not fractions
    return {
        name: str(int(value))
        if is_whole and re.search(r"[.]|[eE][+]", name) and abs(float(value)) < 2**53
        else name
        for name, value in values.items()
    }
