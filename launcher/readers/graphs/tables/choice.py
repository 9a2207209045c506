"""The one place that chooses how a table is read as a graph, or refuses it."""

from typing import Protocol

from launcher.readers.cells.numbers import is_number
from launcher.readers.graphs.builder import GraphBuilder
from launcher.readers.graphs.tables.graph_table import Columns, GraphTable
from launcher.readers.graphs.tables.header import named_ends
from launcher.readers.graphs.tables.readings import edges, matrix, neighbours, positions
from launcher.readers.graphs.tables.refused_formats import refuse_foreign
from launcher.readers.reading_score import Fit, Option, choose
from launcher.readers.tables.table import Row, Table


class Reading(Protocol):
    MEANING: str
    FORMAT: str

    def fit(self, given: GraphTable) -> Fit: ...

    def read(self, builder: GraphBuilder, given: GraphTable) -> str:
        """Add the nodes and edges. Return the format."""


_READINGS: tuple[Reading, ...] = (positions, edges, matrix, neighbours)


def read_table(builder: GraphBuilder, table: Table, format: str | None, columns: Columns) -> str:
    """Read the rows as `format`, or in the way that fits them best. Return the format."""
    refuse_foreign(table, format)
    if format != "adjlist" and not table.is_array:
        table.skip_title(_title_length(table))
    elif format != "adjlist" and len(table) == 2 < len(table.numbers):
        table.transpose()  # A row of senders and a row of receivers, as PyTorch Geometric has it.
    given = GraphTable(table, format, columns)
    if format:
        reading = next((each for each in _READINGS if format == each.FORMAT), edges)
    else:
        options = {r: Option(r.fit(given), r.MEANING, f"--format {r.FORMAT}") for r in _READINGS}
        reading = choose(table.source, table.row(0).line, options)
    return reading.read(builder, given)


def _title_length(table: Table) -> int:
    """How many rows stand above the header, or above the data if there is no header."""
    rows, last = table.rows(stop=11), table.row(-1)
    for index, row in enumerate(rows[:10]):
        if named_ends(row.cells) and not any(map(_has_number, rows[:index])):
            return index
    width = table.usual_width()
    count = 0
    for row in rows[:-1]:
        is_lone = row.filled == 1 and not _has_number(row) and width > 1
        is_sentence = (
            table.separator == " "
            and len(row.cells) not in (width, width - 1)
            and not is_number(row.cells[0])
            and all(map(is_number, last.cells[:2]))
        )
        if not (is_lone or is_sentence):
            break
        count += 1
    return count


def _has_number(row: Row) -> bool:
    """Whether a row starts as data does, not as a title that mentions a year."""
    return any(map(is_number, row.cells[:1]))
