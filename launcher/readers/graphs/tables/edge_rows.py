"""Reads a table with a row for each edge: its header, its ends, and then its other columns."""

from functools import partial

import numpy as np

from launcher.readers.cells.dates import is_date
from launcher.readers.cells.names import column_key, lookalike_notes
from launcher.readers.cells.numbers import is_number
from launcher.readers.graphs.builder import GraphBuilder
from launcher.readers.graphs.raw_edges import Records
from launcher.readers.graphs.tables import count_line
from launcher.readers.graphs.tables.attributes import attributes
from launcher.readers.graphs.tables.end_scores import Pair
from launcher.readers.graphs.tables.ends import choose_ends
from launcher.readers.graphs.tables.graph_table import FLAGS, Columns, GraphTable
from launcher.readers.graphs.tables.header import (
    commented_header,
    konect_kind,
    named_ends,
    take_header,
)
from launcher.readers.graphs.tables.node_ids import node_ids
from launcher.readers.graphs.tables.weights import EdgeFilter, Weights
from launcher.readers.quoting import shown
from launcher.readers.tables.columns import Column, find_given, read_columns
from launcher.readers.tables.table import Cells, Indices, Table
from launcher.readers.text.text_file import TextFile
from launcher.readers.traces.measurements import Measurements
from launcher.readers.traces.time_columns import (
    TimeColumns,
    find_times,
    is_switch,
    join_day_and_clock,
)
from launcher.readers.traces.trace import Trace
from launcher.wording import counted


def read_edges(builder: GraphBuilder, given: GraphTable) -> str:
    """Read the edges. Return "csv" if they have a header, else "edgelist"."""
    source, table, format, flags = builder.source, given.table, given.format, given.columns
    remarks, kind = given.remarks, konect_kind(given.remarks)
    is_told = format is not None or flags.imply_edges
    declared = count_line.take_count(builder, table, is_sure=is_told or bool(remarks))
    header = None if kind else take_header(table, format, list(flags.given.values()))
    if not len(table):
        if not declared:
            raise source.error(None, "has a header and no edges. Add a row for each edge.")
        count_line.add_counted(builder, declared, set())
        return "edgelist"
    if not table.grid[-1].all():  # A node may be called `Sum`, but then its row is whole.
        table.skip_summary()
    names = header or commented_header(table)
    _check_rows(table, header, is_sure=is_told or bool(kind))
    columns, chosen = _columns(table, names, flags)
    if kind and not any(chosen[:2]):  # KONECT's ends always come first.
        chosen[:2] = columns[:2]
    ends = choose_ends(source, columns, chosen)
    is_sure = is_told or bool(named_ends(names or []))
    has_span = len(columns) > 3 and Pair(columns[2], columns[3]).has_times
    if not (is_sure or names or kind or (has_span and len(table) > len(columns) + 1)):
        _check_width(table, ends)
    ids = node_ids(table, ends, is_sure)
    source.notes += lookalike_notes(ids.values(), "nodes")
    if declared:
        count_line.add_counted(builder, declared, set(ids.values()))
    if kind == "bip":
        source.notes.append("The graph is bipartite: its sides are named L1, … and R1, ….")
    nodes = _add_nodes(builder, table, ends, ids, ("L", "R") if kind == "bip" else ("", ""))
    is_directed = kind == "asym" or any(r.lower().startswith("directed") for r in remarks)
    others = [column for column in columns if column not in ends]
    weight, timed = chosen[2], _time_columns(source, others, ends, nodes, flags, chosen)
    has_weight = flags.weight is None and not names and timed.end is None
    named = _name(others, weight, timed.times, has_weight)
    # A contact that starts at 0 has no weight of 0.
    start = columns[2] if has_span and has_weight and not kind else None
    _add_edges(builder, table, nodes, named, timed, weight, start, is_directed)
    count_line.compare_counts(builder, table, remarks, is_konect=bool(kind))
    return "csv" if header else "edgelist"


def _columns(
    table: Table, names: list[str] | None, flags: Columns
) -> tuple[list[Column], list[Column | None]]:
    """The columns, and those that the user chose in the order of `FLAGS`."""
    columns = read_columns(table, names)
    flagged = find_given(table.source, columns, flags.given)
    joined = join_day_and_clock(table, columns)
    flagged = {flag: joined.get(column, column) for flag, column in flagged.items()}
    if len(set(flagged.values())) < len(flagged):
        raise table.source.error(None, "a day and its clock time are one column. Give it one flag.")
    columns = list(dict.fromkeys(joined.get(column, column) for column in columns))
    return columns, list(map(flagged.get, FLAGS))


def _add_nodes(
    builder: GraphBuilder, table: Table, ends: Pair, ids: dict[str, str], sides: tuple[str, str]
) -> Indices:
    """Add the nodes in the order of the file. Return their numbers, as [2, rows]."""
    keys = np.stack([ends.sender.cells.codes * 2, ends.receiver.cells.codes * 2 + 1], axis=1)
    distinct, firsts = np.unique(keys, return_index=True)
    numbers = np.zeros(2 * len(table.texts), np.int32)
    for first, key in sorted(zip(firsts.tolist(), distinct.tolist(), strict=True)):
        name = sides[key % 2] + ids[table.texts[key // 2]]
        numbers[key] = builder.touch(name, int(table.lines[first // 2]))
    return np.take(numbers, keys.T)


def _time_columns(
    source: TextFile,
    others: list[Column],
    ends: Pair,
    nodes: Indices,
    flags: Columns,
    chosen: list[Column | None],
) -> TimeColumns:
    weight, time, end = chosen[2:]
    free = [column for column in others if column not in (weight, end)]
    times = [time] if time else find_times(free, ends.sender.number, end)
    if end and not times:
        raise source.error(None, "--end-column needs a column of starts. Name it: --time-column.")
    has_no_end, has_every_row = bool(flags.end and not end), bool(flags.weight and not weight)
    switch = None
    if times and not (end or has_every_row):
        candidates = [weight] if weight else free
        switch = next((c for c in candidates if c not in times and is_switch(c, *nodes)), None)
    return TimeColumns(times, end, has_no_end, has_every_row, switch)


def _name(
    columns: list[Column], weight: Column | None, times: list[Column], has_weight: bool
) -> dict[str, Column]:
    """Each column by the name of its attribute. Without a header, `u v` is followed by `weight`."""
    named: dict[str, Column] = {}
    for column in columns:
        is_third = has_weight and column is columns[0] and column.number > 2
        is_third = is_third and (not times or (column.is_stamps or column not in times))
        name = column.name or ("weight" if is_third or column is weight else "")
        name = "weight" if column_key(name) == "weight" else name
        named[name if name and name not in named else f"column{column.number}"] = column
    return named


def _add_edges(
    builder: GraphBuilder,
    table: Table,
    nodes: Indices,
    columns: dict[str, Column],
    timed: TimeColumns,
    weight: Column | None,
    start: Column | None,
    is_directed: bool,
) -> None:
    cells = {name: column.bits() for name, column in columns.items()}
    is_chosen = bool(weight) or timed.has_every_row
    data = partial(attributes, cells, table.separator)
    if any(cell[:1] == "{" and cell[-1] == "}" for f in columns.values() for cell in f.sample):
        names, rows = builder.nodes, np.arange(len(table))
        for u, v, line, values in zip(*nodes, table.lines.tolist(), data(rows), strict=True):
            zero = None if is_chosen else values.get("weight")
            builder.edge(names[u], names[v], line, values, is_directed or None, zero)
        return
    others = {name: column for name, column in columns.items() if column not in timed.times}
    if timed.switch and timed.switch.states is not None:
        weights = Weights(timed.switch.states != 0, None, None, 0)
    else:
        chosen = next((name for name, column in columns.items() if column is weight), None)
        deciding = {name: column for name, column in others.items() if column is not start}
        weights = EdgeFilter(builder.source, deciding, table.separator, nodes).weigh(
            chosen, is_chosen, is_trace=bool(timed.times)
        )
    source = builder.source.without_text()
    measurements = Measurements(
        source,
        table.lines,
        cells,
        weights.is_edge,
        table.separator,
        weights.weight,
        weights.delivery,
    )
    types = cells.get("Type") or cells.get("type") or Cells([""], np.zeros(len(table), np.int32))
    directed = types.where(lambda cell: is_directed or cell.lower() == "directed")
    undirected = types.where(lambda cell: cell.lower() == "undirected")
    builder.table(
        Records(nodes[0], nodes[1], directed, undirected, measurements), data, weights.negative
    )
    if timed.times:
        builder.expects_repeats = True
        builder.trace = Trace(nodes[0], nodes[1], measurements, timed, others)
        lasts = timed.switch or timed.end or any(column.is_stop for column in others.values())
        if lasts or not builder.trace.attributes:
            builder.is_directed = False  # A contact goes both ways.


def _check_rows(table: Table, header: list[str] | None, is_sure: bool) -> None:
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


def _check_width(table: Table, ends: Pair) -> None:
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
