"""The nodes that the cells of the ends name, and the cells that are no node."""

import re

import numpy as np

from launcher.readers.cells.numbers import is_missing, scalar
from launcher.readers.graphs.tables.end_scores import Pair
from launcher.readers.quoting import shown
from launcher.readers.tables.table import Table

ARROWS = ("--", "->", "<->", "-", "→")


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
    if words and len(words) < len(values) and all(map(_is_gap, words)):
        faults.append(
            (
                words[0],
                f"{shown(words[0])} stands among numbered nodes. Fill it, or delete the line.",
            )
        )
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


def _is_gap(cell: str) -> bool:
    """Whether a cell is `NaN`, or a spreadsheet's error such as `#REF!`."""
    return is_missing(cell) or bool(re.fullmatch(r"#[A-Z/0]{3,6}[!?]", cell))
