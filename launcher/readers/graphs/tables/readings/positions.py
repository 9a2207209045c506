"""Each row says where a node is. Such a table holds no graph, and is refused."""

import re

import numpy as np

from launcher.readers.cells.names import column_words, is_index, is_measure
from launcher.readers.cells.numbers import counts_up, is_number
from launcher.readers.graphs.builder import GraphBuilder
from launcher.readers.graphs.tables.end_scores import Pair, pairs_of
from launcher.readers.graphs.tables.graph_table import GraphTable
from launcher.readers.graphs.tables.header import konect_kind, named_ends
from launcher.readers.reading_score import NO_FIT, Fit, Support
from launcher.readers.tables.columns import Column, read_columns

MEANING, FORMAT = "positions", ""

_AXIS = re.compile(
    r"(?:(?:pos|position|loc|location|coord|gps) )?(x|y|z|lat|latitude|lon|lng|long|longitude|"
    r"easting|northing)"
    r"(?: ?(?:pos|position|coord|coordinate|m|km|cm|mm|met(?:re|er)s|deg|degrees))?"
)


def fit(given: GraphTable) -> Fit:
    table, top, square = given.table, given.table.row(0).cells, given.square
    if given.columns.imply_edges or named_ends(top) or konect_kind(given.remarks) or len(table) < 3:
        return NO_FIT
    if square and (square.names_agree or square.is_typical):
        return NO_FIT
    if sum(map(_is_axis, top)) > 1 and not any(map(is_number, top)):
        is_positions = _fits_names(read_columns(table.part(1, 0), top))
    else:
        is_bare = 3 <= len(top) <= 5 and all(map(is_number, top[2:]))
        is_positions = is_bare and _fits_cells(read_columns(table, None), bool(square))
    return Fit(Support.CERTAIN) if is_positions else NO_FIT


def read(builder: GraphBuilder, given: GraphTable) -> str:
    raise builder.source.error(
        None,
        "these are positions, and no two columns are the ends of edges. Write a row for each "
        "pair of nodes that are in range. If two columns are ends after all, name them with "
        "--from-column and --to-column.",
    )


def _is_axis(name: str) -> bool:
    return bool(_AXIS.fullmatch(" ".join(column_words(name))))


def _fits_names(columns: list[Column]) -> bool:
    axes = [column for column in columns if _is_axis(column.name) and not column.is_words]
    rest = [column for column in columns if column not in axes]
    if len(axes) < 2 or any(pair.points >= 3 for pair in pairs_of(rest)):
        return False
    if any(len(axis.name) > 1 or axis.has_fractions for axis in axes):
        return True
    # Whole numbers under `x` and `y` are ends, unless a column before them names what is there.
    owners = [c for c in rest if c.name and c.number < axes[0].number and not c.is_time]
    is_graph = Pair(axes[0], axes[1]).cell_points >= 6 and all(is_index(c.name) for c in owners)
    is_graph &= not any(column.is_time for column in rest)
    return not is_graph and not all(is_measure(column.name) for column in owners)


def _fits_cells(columns: list[Column], is_square: bool) -> bool:
    """As in `id x y`, and in `t id x y` with every node at every time."""
    first, second, *rest = columns
    if all(
        column.cells[row] == "0" for row, column in enumerate(columns[1:][: len(first.cells.codes)])
    ):
        return False  # The diagonal of a matrix.
    rows = len(first.cells.codes)
    if any(column.is_words or not column.sample for column in rest):
        return False
    if len(first.cells.used) == rows and second.has_fractions:
        is_id = not first.has_fractions and (
            not is_square or counts_up(list(first.cells)) or rest[-1].has_fractions
        )
        return is_id and not any(pair.is_plain for pair in pairs_of(columns))
    sizes = len(first.cells.used), len(second.cells.used)
    is_grid = min(sizes) > 1 and sizes[0] * sizes[1] == rows
    is_one_set = np.array_equal(first.cells.used, second.cells.used)
    has_time = not (first.is_words and second.is_words)
    return is_grid and has_time and not is_one_set and sum(c.has_fractions for c in rest) > 1
