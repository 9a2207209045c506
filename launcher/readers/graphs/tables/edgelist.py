"""Tables with a row for each edge: SNAP, KONECT, networkx, Gephi, K7 and lists of contacts."""

import re
from functools import partial
from itertools import pairwise

import numpy as np

from launcher.readers.cells.names import column_key, lookalike_notes
from launcher.readers.cells.numbers import Numerals, Scalar, integer, is_missing, scalar
from launcher.readers.graphs.builder import GraphBuilder
from launcher.readers.graphs.records import Records
from launcher.readers.graphs.tables import checks, count_line
from launcher.readers.graphs.tables.columns import Columns, Field, find_given, read_fields
from launcher.readers.graphs.tables.ends import Pair, choose_ends
from launcher.readers.graphs.tables.header import commented_header, named_ends, take_header
from launcher.readers.graphs.tables.weights import Judge
from launcher.readers.tables.table import Cells, Indices, Table
from launcher.readers.traces.measurements import Measurements

_ITEM = re.compile(r"""["']([^"']*)["']:\s*(?:'([^']*)'|"([^"]*)"|(?:np\.\w+\()?([^,})]*))""")


def parse(builder: GraphBuilder, table: Table, format: str | None, columns: Columns) -> str:
    """Read the edges. Return "csv" if they have a header, else "edgelist"."""
    source = builder.source
    remarks = [" ".join(row.cells).strip() for row in table.preamble()]
    kind = next((m[1] for r in remarks if (m := re.match(r"(a?sym|bip)\b(?! *:)", r))), None)
    is_told = format is not None or bool(columns.sender or columns.receiver or columns.time)
    declared = count_line.take_count(builder, table, is_sure=is_told or bool(remarks))
    header = None if kind else take_header(table, format, list(columns.given.values()))
    if not len(table):
        if not declared:
            raise source.error(None, "has a header and no edges. Add a row for each edge.")
        count_line.add_counted(builder, declared, set())
        return "edgelist"
    names = header or commented_header(table)
    checks.check_rows(table, header, is_sure=is_told or bool(kind))
    fields = read_fields(table, names)
    given = find_given(source, fields, columns)
    if kind and not any(given[:2]):  # KONECT's ends always come first.
        given[:2] = fields[:2]
    ends = choose_ends(source, fields, given)
    is_sure = is_told or bool(named_ends(names or []))
    if not (is_sure or names or kind):
        checks.check_width(table, ends)
    ids = checks.node_ids(table, ends, is_sure)
    source.notes += lookalike_notes(ids.values(), "nodes")
    if declared:
        count_line.add_counted(builder, declared, set(ids.values()))
    if kind == "bip":
        source.notes.append("The graph is bipartite: its sides are named L1, … and R1, ….")
    nodes = _add_nodes(builder, table, ends, ids, ("L", "R") if kind == "bip" else ("", ""))
    is_directed = kind == "asym" or any(r.lower().startswith("directed") for r in remarks)
    others = [field for field in fields if field not in ends]
    weight, time = given[2:]
    times = [time] if time else _times([f for f in others if f is not weight], ends)
    times = _join_day_and_clock(others, times) if not (weight and weight.is_dates) else times
    if times and (last := next((f for f in others if f.is_stop and f not in times), None)):
        source.notes.append(
            f"A row counts at its time alone, whatever its {last}. "
            "For a contact that lasts, write a row for each moment of it."
        )
    for field in others:
        field.use_bits()
    named = _name(others, weight, times, has_weight=columns.weight is None and not names)
    _add_edges(builder, table, nodes, named, times, weight, columns, is_directed)
    count_line.compare_counts(builder, table, remarks, is_konect=bool(kind))
    return "csv" if header else "edgelist"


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


def _times(fields: list[Field], ends: Pair) -> list[Field]:
    """The columns that could be the time. Without a header, it is `t i j` or holds Unix times."""
    if any(field.name for field in fields):
        times = [field for field in fields if field.is_time]
        dates = [field for field in times if field.is_dates or field.is_stamps]
        unnamed = [
            f for f in fields if f.is_stamps and (f.number < ends.sender.number or f.is_start)
        ]
        return dates or times or unnamed
    leading = [f for f in fields[:1] if f.number < ends.sender.number and not f.is_words]
    return [field for field in fields if field.is_dates or field.is_stamps] or leading


def _join_day_and_clock(fields: list[Field], times: list[Field]) -> list[Field]:
    """A column of days and the clock times beside it are one time, which the days' column gets."""
    for day, clock in pairwise(fields):
        are_times = (day in times or clock in times) and day.is_dates and clock.is_dates
        if are_times and ":" not in day.sample[0] and re.match(r"\d\d?:", clock.sample[0]):
            day.cells = Cells.of(map(" ".join, zip(day.cells, clock.cells, strict=True)))
            fields.remove(clock)
            return [day, *(field for field in times if field not in (day, clock))]
    return times


def _name(
    fields: list[Field], weight: Field | None, times: list[Field], has_weight: bool
) -> dict[str, Field]:
    """Each column by the name of its attribute. Without a header, `u v` is followed by `weight`."""
    named: dict[str, Field] = {}
    for field in fields:
        is_third = has_weight and field is fields[0] and field.number > 2
        is_third = is_third and (not times or (field.is_stamps or field not in times))
        name = field.name or ("weight" if is_third or field is weight else "")
        name = "weight" if column_key(name) == "weight" else name
        named[name if name and name not in named else f"column{field.number}"] = field
    return named


def _add_edges(
    builder: GraphBuilder,
    table: Table,
    nodes: Indices,
    fields: dict[str, Field],
    times: list[Field],
    weight: Field | None,
    columns: Columns,
    is_directed: bool,
) -> None:
    cells = {name: field.cells for name, field in fields.items()}
    data = partial(_attributes, cells, table.separator)
    if any(cell[:1] == "{" and cell[-1] == "}" for f in fields.values() for cell in f.sample):
        names, rows = builder.nodes, np.arange(len(table))
        for u, v, line, values in zip(*nodes, table.lines.tolist(), data(rows), strict=True):
            zero = None if columns.weight else values.get("weight")
            builder.edge(names[u], names[v], line, values, is_directed or None, zero)
        return
    values_by_name = {name: field for name, field in fields.items() if field not in times}
    chosen = next((name for name, field in fields.items() if field is weight), None)
    judge = Judge(builder.source, values_by_name, table.separator, nodes)
    ties = judge.ties(chosen, is_chosen=columns.weight is not None, is_trace=bool(times))
    source = builder.source.without_text()
    measurements = Measurements(
        source, table.lines, cells, ties.is_edge, table.separator, ties.weight, ties.delivery
    )
    types = cells.get("Type") or cells.get("type") or Cells([""], np.zeros(len(table), np.int32))
    directed = types.where(lambda cell: is_directed or cell.lower() == "directed")
    undirected = types.where(lambda cell: cell.lower() == "undirected")
    clocks = {name: field.cells for name, field in fields.items() if field in times}
    records = Records(nodes[0], nodes[1], directed, undirected, measurements, clocks)
    builder.table(records, data, ties.negative)
    builder.expects_repeats = bool(times)


def _attributes(
    columns: dict[str, Cells], separator: str, rows: Indices
) -> list[dict[str, Scalar]]:
    """Some rows' cells, as numbers where they are."""
    records: list[dict[str, Scalar]] = [{} for _ in rows]
    for name, column in columns.items():
        numerals = Numerals(column.distinct, separator)
        cells = Cells(column.texts, column.codes[rows])
        items = {cell: _items(name, cell, numerals) for cell in cells.distinct}
        for record, cell in zip(records, cells, strict=True):
            record.update(items[cell])
    return records


def _items(name: str, cell: str, numerals: Numerals) -> dict[str, Scalar]:
    if is_missing(cell):
        return {}
    if cell[0] == "{" and cell[-1] == "}":  # As networkx writes them.
        found = _ITEM.findall(cell)
        return {key: scalar(bare.strip()) if bare else one or two for key, one, two, bare in found}
    value = whole if (whole := integer(cell)) is not None else numerals.value(cell)
    return {name: cell if value is None else value}
