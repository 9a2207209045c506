"""Edge lists and edge CSV: SNAP, KONECT, Network Repository, DecentralizePy, networkx, Gephi."""

import re
from itertools import combinations

from launcher.readers.graphs.draft import Draft
from launcher.readers.text.names import lookalike_notes
from launcher.readers.text.numerals import Numerals, Scalar, integer, is_missing, is_number, scalar
from launcher.readers.text.phrases import listed, shown
from launcher.readers.text.rows import Row, Table, column_key
from launcher.wording import counted

ARROWS = ("--", "->", "<->", "-", "→")
_END = r"(?:node|vertex|id|name|label|index|idx)*"
_SOURCE = re.compile(rf"{_END}(?:source|src|from|origin|start|sender|tail){_END}")
_TARGET = re.compile(rf"{_END}(?:target|tgt|dst|dest|destination|to|end|receiver|head){_END}")
_LETTERS = (["u", "v"], ["i", "j"], ["a", "b"], ["x", "y"], ["s", "t"])
_WEIGHTS = ("weight", "weights", "w", "value", "count", "strength")
_ITEM = re.compile(r"""["']([^"']*)["']:\s*(?:'([^']*)'|"([^"]*)"|(?:np\.\w+\()?([^,})]*))""")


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


def parse(draft: Draft, table: Table, format: str | None) -> str:
    """Read the edges. Return "csv" if they have a header, else "edgelist"."""
    source = draft.source
    remarks = [" ".join(row.cells).strip() for row in table.preamble()]
    kind = next((m[1] for r in remarks if (m := re.match(r"(a?sym|bip)\b(?! *:)", r))), None)
    declared = _take_count(draft, table, is_sure=format is not None or bool(remarks))
    header = None if kind or not table.rows else _take_header(table, format)
    rows = table.rows
    if not rows and not declared:
        raise source.error(None, "has a header and no edges. Add a row for each edge.")
    names = header or _commented_header(table)
    first, second = _ends(table, names, is_given=format is not None)
    _check_rows(table, header, max(first, second), is_sure=format is not None or bool(kind))
    ids = _ids(table, first, second, is_sure=format is not None or bool(named_ends(names or [])))
    source.notes += lookalike_notes(ids.values(), "nodes")
    if declared:
        _add_counted(draft, table, declared, set(ids.values()))
    directed = kind == "asym" or any(r.lower().startswith("directed") for r in remarks) or None
    left, right = ("L", "R") if kind == "bip" else ("", "")
    if kind == "bip":
        source.notes.append("The graph is bipartite: its sides are named L1, … and R1, ….")
    width = max((len(row.cells) for row in rows), default=0)
    others = [i for i in range(width) if i not in (first, second)]
    names = names or ["", "", "weight"]
    keys = {i: (names[i] if i < len(names) else "") or f"column{i + 1}" for i in others}
    keys = {i: "weight" if column_key(key) == "weight" else key for i, key in keys.items()}
    weight_keys = [key for name in _WEIGHTS for key in keys.values() if column_key(key) == name]
    numerals = Numerals((c[i] for _, c in rows for i in others if i < len(c)), table.separator)
    for line, cells in rows:
        data = _attributes(cells, keys, numerals)
        weight = data.get(weight_keys[0]) if weight_keys else None
        is_arc = directed or str(data.get("Type", data.get("type"))).lower() == "directed" or None
        draft.row(left + ids[cells[first]], right + ids[cells[second]], line, data, is_arc, weight)
    _compare_counts(draft, table, remarks, is_konect=bool(kind))
    return "csv" if header else "edgelist"


def _take_count(draft: Draft, table: Table, is_sure: bool) -> tuple[int, int] | None:
    """Remove a first line of `nodes`, `nodes edges` or `nodes nodes edges`: (nodes, line)."""
    (line, cells), rest = table.rows[0], table.rows[1:]
    numbers = [n for cell in cells if (n := integer(cell)) is not None and n >= 0]
    if not numbers or len(numbers) != table.rows[0].filled:
        return None
    nodes = numbers[0]
    if len(numbers) == 1:
        if len(rest) == 1 and rest[0].filled == 1:
            return None
    elif len(numbers) > 3 or numbers[-1] != len(rest) or not rest:
        return None
    else:
        ends = [integer(cell) for row in rest for cell in row.cells[:2]]
        if any(end is None or not 0 <= end <= nodes for end in ends):
            return None
        if len(numbers) == 3 and numbers[1] != nodes:
            return None
        if len(numbers) == 2 and len(rest[0].cells) == 2:
            if is_sure:
                return None
            if numbers[1] <= nodes:
                raise table.source.error(
                    line,
                    "this line could be an edge or the counts of nodes and edges. "
                    "Give --format edgelist for an edge, or delete the second count.",
                )
        table.source.notes.append(f"Line {line} was read as the counts of nodes and edges.")
    draft.expect(nodes, line)
    del table.rows[0]
    return nodes, line


def _add_counted(draft: Draft, table: Table, declared: tuple[int, int], ids: set[str]) -> None:
    """Add the nodes of a count line in order, with those that have no edge."""
    count, line = declared
    for start in (1, 0) if str(count) in ids or table.source.path.suffix == ".mtx" else (0,):
        nodes = [str(start + i) for i in range(count)]
        if ids.issubset(nodes):
            for node in nodes:
                draft.touch(node, line)
            return
    if len(ids) != count:
        raise table.source.error(
            line,
            f"this line counts {counted(count, 'node')}, and the edges name {len(ids):,} that are "
            f"not all in 0 to {count - 1}. Correct or delete it, or give --format adjlist if each "
            "row is a node and its neighbours.",
        )


def _take_header(table: Table, format: str | None) -> list[str] | None:
    top = table.rows[0]
    if not _is_header(table, format):
        return None
    table.drop_repeats(top)
    if table.rows and all(len(row.cells) == len(top.cells) + 1 for row in table.rows):
        has_row_numbers = all(r.cells[0] == str(i) for i, r in enumerate(table.rows, 1))
        if has_row_numbers:  # R leaves them out of the header.
            return ["", *top.cells]
    return top.cells


def _is_header(table: Table, format: str | None) -> bool:
    top, rest = table.rows[0], table.rows[1:]
    cells = top.cells
    if named_ends(cells):
        return True
    ends = {cell for row in rest if row.cells != cells for cell in row.cells[:2]}
    if any(map(is_number, cells[:2])) or (format != "csv" and ends & set(cells[:2])):
        return False
    if format == "csv" or (rest and not cells[0]):
        return True
    for i, cell in enumerate(cells):
        below = {row.cells[i] for row in rest[:200] if i < len(row.cells)} - {""}
        if below and not is_missing(cell) and not is_number(cell) and all(map(is_number, below)):
            return True
    if format or not rest or any(is_number(cell) or cell[:1] == "{" for cell in cells[2:]):
        return False
    keys = [column_key(cell) for cell in cells[:2]]
    stem = keys[0][:-1]
    is_numbered = stem and keys in ([stem + "1", stem + "2"], [stem + "a", stem + "b"])
    if is_numbered and not any(column_key(end).startswith(stem) for end in ends):
        return True
    if keys in _LETTERS and all(len(end) > 1 for end in ends):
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


def _commented_header(table: Table) -> list[str] | None:
    """Column names from a comment, such as `# FromNodeId ToNodeId Sign`."""
    for _, cells in reversed(table.preamble() if table.rows else []):
        if len(cells) == len(table.rows[0].cells) and named_ends(cells) == (0, 1):
            return cells
    return None


def _ends(table: Table, names: list[str] | None, is_given: bool) -> tuple[int, int]:
    """The columns that hold the two ends."""
    if names and (named := named_ends(names)):
        return named
    rows = table.rows
    if not rows:
        return 0, 1
    keys = [column_key(name) for name in names or []]
    columns = [{row.cells[i] for row in rows} for i in range(min(len(r.cells) for r in rows))]
    is_keyed = keys[:1] in ([""], ["id"], ["index"], ["edge"], ["edgeid"], ["unnamed0"])
    is_keyed = is_keyed and len(columns[0]) == len(rows)
    if keys[:2] in (["id", "label"], ["id", "name"]) and not is_given:
        raise table.source.error(
            rows[0].line, "this is a table of nodes. Give the table of edges (Source, Target)."
        )
    first = int(is_keyed and len(columns) > 2)
    if not is_given and len(columns) > first + 2 and not columns[first] & columns[first + 1]:
        words = [{c for c in column if c and not is_number(c)} for column in columns[:20]]
        for i, j in combinations(range(len(words)), 2):
            if words[i] & words[j]:
                raise table.source.error(
                    rows[0].line,
                    f"the ends could be columns {first + 1} and {first + 2} or columns {i + 1} and "
                    f"{j + 1}. Head them `source` and `target`, or give --format edgelist for "
                    "the former.",
                )
    if names:
        table.source.notes.append(f"The ends are the columns {listed(names[first : first + 2])}.")
    return first, first + 1


def _check_rows(table: Table, header: list[str] | None, last_end: int, is_sure: bool) -> None:
    source, rows = table.source, table.rows
    for line, cells in rows:
        if len(cells) <= last_end:
            raise source.error(
                line,
                f"{shown(' '.join(cells))} is not an edge. Write its two ends, or give "
                "--format adjlist if each row is a node and its neighbours.",
            )
        if header and any(cells[len(header) :]):
            raise source.error(
                line,
                f"this row has {len(cells)} cells, and the header has {len(header)}. "
                "Quote names that hold the separator.",
            )
    if header or is_sure or not rows:
        return
    if any(cell.endswith(":") for cell in rows[0].cells[:1]):
        raise source.error(rows[0].line, "this is not an edge. Give --format adjlist.")
    width = table.usual_width()
    if odd := next((row for row in rows if len(row.cells) != width), None):
        raise source.error(
            odd.line,
            f"this row has {len(odd.cells)} cells where most have {width}, so rows could be edges "
            "or lists of neighbours. Give --format edgelist or --format adjlist, "
            "and quote names that hold spaces.",
        )
    if width > 2 and _lists_neighbours(rows):
        raise source.error(
            rows[0].line,
            "each row could be an edge with its attributes or a node with its neighbours. "
            "Give --format edgelist or --format adjlist.",
        )
    if width > 5:
        raise source.error(
            rows[0].line,
            f"{counted(len(rows), 'row')} of {width} cells are neither a square matrix nor plain "
            "edges. Give --format edgelist if the first two cells of a row are an edge.",
        )


def _lists_neighbours(rows: list[Row]) -> bool:
    """Whether the rows are the adjacency list of a regular graph."""
    listed_by = {cells[0]: cells[1:] for _, cells in rows}
    return len(listed_by) == len(rows) and all(
        u != v and u in listed_by.get(v, ()) for u, others in listed_by.items() for v in others
    )


def refuse_attributes(table: Table, lines: dict[str, int]) -> None:
    """Where nodes should be, as in networkx's multiline adjacency list. `lines` is by node."""
    for node, line in lines.items():
        if re.fullmatch(r"\{(?:'.*)?\}", node):
            raise table.source.error(
                line,
                f"{shown(node)} holds attributes where a node should be. Write each edge on a row "
                "of its own, as networkx's write_edgelist does.",
            )


def _ids(table: Table, first: int, second: int, is_sure: bool) -> dict[str, str]:
    """Each end's id. numpy and spreadsheets write node 1 as `1.0` or `1.000e+00`."""
    lines: dict[str, int] = {}
    for line, cells in table.rows:
        lines.setdefault(cells[first], line)
        lines.setdefault(cells[second], line)
    if "" in lines:
        raise table.source.error(lines[""], "an end of this edge is empty. Fill it, or delete it.")
    refuse_attributes(table, lines)
    for arrow in ARROWS:
        if arrow in lines and not is_sure:
            raise table.source.error(
                lines[arrow], f"{shown(arrow)} is not a node. Write each edge as its two ends."
            )
    values = {end: scalar(end) for end in lines}
    fractions = [end for end, value in values.items() if isinstance(value, float) and value % 1]
    if any(isinstance(value, str) for value in values.values()):
        words = [end for end, value in values.items() if isinstance(value, str)]
        if len(words) <= 2 and len(values) > 4 * len(words) and not is_sure:
            raise table.source.error(
                lines[words[0]],
                f"{shown(words[0])} stands among numbered nodes. "
                "Delete the line, or give --format edgelist if it is a node.",
            )
    elif fractions and not is_sure:
        raise table.source.error(
            lines[fractions[0]],
            f"{shown(fractions[0])} does not look like a node, and the rows are not a square "
            "matrix. Give --format edgelist if it is a node.",
        )
    elif not fractions:
        return {
            end: str(int(value))
            if re.search(r"[.]|[eE][+]", end) and abs(float(value)) < 2**53
            else end
            for end, value in values.items()
        }
    return {end: end for end in lines}


def _attributes(cells: list[str], keys: dict[int, str], numerals: Numerals) -> dict[str, Scalar]:
    data: dict[str, Scalar] = {}
    for i, key in keys.items():
        if i >= len(cells) or is_missing(cell := cells[i]):
            continue
        if cell[0] == "{" and cell[-1] == "}":  # As networkx writes them.
            for name, single, double, bare in _ITEM.findall(cell):
                data[name] = scalar(bare.strip()) if bare else single or double
        elif (whole := integer(cell)) is not None:
            data[key] = whole
        else:
            value = numerals.value(cell)
            data[key] = cell if value is None else value
    return data


def _compare_counts(draft: Draft, table: Table, remarks: list[str], is_konect: bool) -> None:
    """Note a file that is shorter than its own comments say."""
    for remark in remarks:
        snap = re.match(r"Nodes: (\d{1,18}) Edges: (\d{1,18})", remark)
        konect = is_konect and re.fullmatch(r"(\d{1,18}) (\d{1,18}) \d+", remark)
        if snap or konect:
            nodes, edges = map(int, snap.groups() if snap else remark.split()[1::-1])
            if len(draft) < nodes or len(table.rows) < edges:
                table.source.notes.append(
                    f"The comments count {counted(nodes, 'node')} and {counted(edges, 'edge')}, "
                    f"and the rows give {len(draft):,} and {len(table.rows):,}."
                )
            return
