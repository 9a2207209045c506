"""Whether a table of edges has a header, and what its names say."""

import re
from itertools import combinations, permutations

import numpy as np

from launcher.readers.cells.dates import is_date
from launcher.readers.cells.names import column_key, column_words, find_columns, is_measure
from launcher.readers.cells.numbers import is_missing, is_number
from launcher.readers.cells.times import is_time_name
from launcher.readers.cells.units import is_quantity
from launcher.readers.quoting import listed
from launcher.readers.tables.table import Table

_END = r"(?:node|vertex|id|name|label|index|idx)*"
_SOURCES = "source|src|from|origin|start|sender|tail"
_TARGETS = "target|tgt|dst|dest|destination|to|end|receiver|recipient|head"
_SOURCE, _TARGET = (re.compile(f"{_END}(?:{words}){_END}") for words in (_SOURCES, _TARGETS))
_LETTERS = (["u", "v"], ["i", "j"], ["a", "b"], ["x", "y"], ["s", "t"])


def names_columns(cells: list[str]) -> bool:
    """Whether a row of words has those of a table of edges, and not just the names of nodes."""
    if len({tuple(column_words(cell)[:1]) for cell in cells}) == 1:  # As in `layer1`, `layer2`.
        return False
    has_twins = any(are_twins(*pair) for pair in combinations(cells[:6], 2))
    is_suggestive = has_twins or any(map(is_time_name, cells))
    # Nodes too may be called `r`, `s` and `t`.
    return any(map(is_measure, cells)) or (is_suggestive and len(set(map(len, cells))) > 1)


def named_ends(cells: list[str], is_strict: bool = False) -> tuple[int, int] | None:
    """The columns of the two ends, if a header names them."""
    keys = [column_key(cell) for cell in cells]
    for u, v in (("source", "target"), ("src", "dst"), ("from", "to")):
        if u in keys and v in keys:
            return keys.index(u), keys.index(v)
    sources = [i for i, key in enumerate(keys) if _SOURCE.fullmatch(key)]
    targets = [i for i, key in enumerate(keys) if _TARGET.fullmatch(key)]
    if sources and targets and not (is_strict and len(cells) > 4):
        return sources[0], targets[0]
    return None


def are_twins(first: str, second: str) -> bool:
    """Whether two names are a pair, as `site_a` and `site_b`, or `src_ip` and `dst_ip`, are."""
    left, right = column_words(first), column_words(second)
    if len(left) != len(right):
        return False
    differences = [[a, b] for a, b in zip(left, right, strict=True) if a != b]
    return len(differences) == 1 and (
        differences[0]
        in (
            *_LETTERS,
            ["0", "1"],
            ["1", "2"],
            ["tx", "rx"],
            ["parent", "child"],
            ["caller", "callee"],
        )
        or named_ends(differences[0]) is not None
    )


def is_sender(name: str) -> bool:
    return bool(_SOURCE.fullmatch(column_key(name)))


def is_receiver(name: str) -> bool:
    return any(re.fullmatch(f"{_TARGETS}|rx", word) for word in column_words(name))


def take_header(table: Table, format: str | None, given: list[str]) -> list[str] | None:
    """Remove the header, if there is one. `given` are the columns that the user named."""
    if table.is_array or not len(table):
        return None
    is_named = any(find_columns(table.row(0).cells, name) for name in given if not name.isdigit())
    return table.take_header() if is_named or _is_header(table, format) else None


def konect_kind(remarks: list[str]) -> str | None:
    """`sym`, `asym` or `bip`, with which KONECT's files start."""
    return next((m[1] for r in remarks if (m := re.match(r"(a?sym|bip)\b(?! *:)", r))), None)


def commented_header(table: Table) -> list[str] | None:
    """Column names from a comment, such as `# FromNodeId ToNodeId Sign` or `# t i j`."""
    for _, cells in reversed(table.preamble() if len(table) else []):
        is_trace = len(cells) > 2 and (named_ends(cells) == (1, 2) or are_twins(*cells[1:3]))
        if len(cells) == table.widths[0] and (is_trace or named_ends(cells) == (0, 1)):
            return cells
    return None


def _is_header(table: Table, format: str | None) -> bool:
    top, has_rest = table.row(0), len(table) > 1
    cells = top.cells
    if named_ends(cells):
        return True
    if any(map(is_number, cells[:2])) or any(map(is_date, cells)):
        return False
    others = table.grid[(table.grid != table.grid[0]).any(axis=1), :2]
    if format != "csv" and np.isin(table.grid[0, :2], others[others > 0]).any():
        return False
    if format == "csv" or (has_rest and not cells[0]):
        return True
    sample = table.rows(1, 201)
    for i, cell in enumerate(cells):
        below = {row.cells[i] for row in sample if i < len(row.cells)}
        values = [is_quantity(text) or is_date(text) for text in below if not is_missing(text)]
        if values and all(values) and not is_missing(cell) and not is_quantity(cell):
            return True
    if format or any(is_quantity(cell) or cell[:1] == "{" for cell in cells[2:]):
        return False
    if not has_rest:
        return len(cells) > 2 and names_columns(cells)
    ends = [table.texts[code] for code in np.unique(others)]
    keys = [column_key(cell) for cell in cells[:2]]
    stem = keys[0][:-1]
    is_numbered = stem and keys in ([stem + "1", stem + "2"], [stem + "a", stem + "b"])
    if is_numbered and not any(column_key(end).startswith(stem) for end in ends):
        return True
    if keys in _LETTERS and all(len(end) > 1 for end in ends):
        return True
    # Nodes too may be called `site a` and `site b`, but hardly `src_site` and `dst_site`.
    if any(is_receiver(b) and are_twins(a, b) for a, b in permutations(cells[:20], 2)):
        return True
    if len(cells) > 2 and not (table.grid[1:] == table.grid[0]).any() and names_columns(cells):
        return True
    if table.separator == " ":  # Such lists keep their column names in a comment.
        table.source.notes.append(
            f"Line {top.line} was read as an edge. If it is a header, give --format csv."
        )
        return False
    raise table.source.error(
        top.line,
        f"{listed(cells)} could be a header or an edge. "
        "Give --format csv for a header, or --format edgelist for an edge.",
    )
