"""A table of links with a column of times: contacts, or measurements as they changed."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from coopnode.core.arrays import Floats
from launcher.errors import InputError
from launcher.readers.cells.dates import TimeError, step_of_doubt
from launcher.readers.cells.times import elapsed_s
from launcher.readers.quoting import shown
from launcher.readers.tables.columns import Column
from launcher.readers.tables.table import Indices, pair_keys
from launcher.readers.traces.measurements import Kind, Measurements
from launcher.readers.traces.time_columns import TimeColumns


class Timing(NamedTuple):
    """What a reading makes of a trace."""

    #: By row, when its contact ends, as in `times_s`. NaN where a row starts no contact.
    #: None if each row is a moment.
    ends_s: Floats | None
    #: The columns that gave them.
    used: tuple[Column, ...] = ()
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Trace:
    """Every row of the file, in its order, also those whose pair is no edge of the graph.

    `senders` and `receivers` index the graph's nodes as they were read.
    """

    senders: Indices
    receivers: Indices
    measurements: Measurements
    time_columns: TimeColumns
    #: The columns other than the ends and the time, by the name of their attribute.
    others: dict[str, Column]

    @property
    def delivery(self) -> str | None:
        """The column that measures delivery, such as K7's `pdr`."""
        return self.measurements.delivery

    @property
    def attributes(self) -> list[str]:
        """The columns that hold values. Columns of text, such as roles, do not."""
        return [name for name, column in self.others.items() if column.has_values]

    def values(self, name: str, kind: Kind) -> Floats:
        """Milliseconds, rounds or the share that is lost, by row. An empty cell is NaN."""
        return self.measurements.values(name, kind)

    @cached_property
    def time(self) -> Column:
        first, *others = candidates = self.time_columns.times
        if others:
            raise self.measurements.source.error(
                None,
                f"the times could be {', '.join(map(str, candidates))}. Give --time-column one. "
                f"For contacts that last, give --time-column {first.argument} "
                f"--end-column {others[0].argument}.",
            )
        return first

    @cached_property
    def times_s(self) -> Floats:
        """Seconds since the earliest time, by row: the nearest floats to the exact differences."""
        (times_s,) = self.seconds(self.time.name, self.time)
        if doubt := step_of_doubt(self.time.cells.__getitem__, times_s, self._new_pairs()):
            raise self.error(self.time, *doubt)
        return times_s

    def seconds(self, name: str, *columns: Column) -> list[Floats]:
        """Each column's seconds since the earliest of them all. `name` may give their unit."""
        cells = [cell for column in columns for cell in column.cells.distinct]
        try:
            seconds = elapsed_s(cells, name, self.measurements.separator)
        except TimeError as error:
            column = next(each for each in columns if error.cell in each.cells.distinct)
            raise self.error(column, column.cells.first_row(error.cell), str(error)) from None
        parts = np.split(
            seconds, np.cumsum([len(column.cells.used) for column in columns[:-1]], dtype=int)
        )
        return [column.cells.spread(part) for column, part in zip(columns, parts, strict=True)]

    @cached_property
    def pairs(self) -> Indices:
        """A number for each row's pair of nodes, the same in both directions."""
        return pair_keys(self.senders, self.receivers)

    @cached_property
    def successions(self) -> tuple[Indices, Indices]:
        """Each row that a later row of its pair follows, and the first such row."""
        order = np.lexsort((self.times_s, self.pairs))
        is_same = np.diff(self.pairs[order]) == 0
        return order[:-1][is_same], order[1:][is_same]

    def error(self, column: Column, row: int, problem: str) -> InputError:
        where = shown(column.name) if column.name else f"column {column.number}"
        return self.measurements.source.error(
            int(self.measurements.lines[row]), f"{shown(column.cells[row])} in {where} {problem}"
        )

    def _new_pairs(self) -> Indices:
        """In a file that lists one pair after another, the rows that end a pair."""
        changes = np.flatnonzero(np.diff(self.pairs))
        return (
            changes if len(changes) < len(np.unique(self.pairs)) < len(self.pairs) else changes[:0]
        )
