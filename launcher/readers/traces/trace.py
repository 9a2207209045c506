"""A table of links with a column of times: contacts, or measurements as they changed."""

from dataclasses import dataclass
from functools import cached_property

from coopnode.core.arrays import Floats
from launcher.readers.cells.times import TimeError, elapsed_s
from launcher.readers.cells.units import is_quantity
from launcher.readers.quoting import listed, shown
from launcher.readers.tables.table import Cells, Indices
from launcher.readers.traces.measurements import Kind, Measurements


@dataclass(frozen=True, eq=False)
class Trace:
    """Every row of the file, in its order, also those whose pair is no edge of the graph.

    `senders` and `receivers` index the graph's nodes as they were read.
    """

    senders: Indices
    receivers: Indices
    measurements: Measurements
    clocks: dict[str, Cells]  # the columns that may hold the times, by name

    @property
    def attributes(self) -> tuple[str, ...]:
        return tuple(name for name in self.measurements.columns if name not in self.clocks)

    @property
    def delivery(self) -> str | None:
        """The column that measures delivery, such as K7's `pdr`."""
        return self.measurements.delivery

    @cached_property
    def is_contacts(self) -> bool:
        """Whether no column holds values. Columns of text, such as roles, do not count."""
        columns = (self.measurements.columns[name] for name in self.attributes)
        return not any(is_quantity(cell) for cells in columns for cell in cells.distinct[:100])

    def values(self, name: str, kind: Kind) -> Floats:
        """Milliseconds, rounds or the share that is lost, by row. An empty cell is NaN."""
        return self.measurements.values(name, kind)

    @cached_property
    def times_s(self) -> Floats:
        """Seconds since the earliest time, by row: the nearest floats to the exact differences."""
        rows = self.measurements
        (name, cells), *others = self.clocks.items()
        if others:
            names = listed([name.removeprefix("column") for name in self.clocks])
            raise rows.source.error(None, f"the times could be {names}. Give --time-column one.")
        try:
            seconds = elapsed_s(cells.distinct, name, rows.separator)
        except TimeError as error:
            line = int(rows.lines[cells.first_row(error.cell)])
            raise rows.source.error(line, f"{shown(error.cell)} in {shown(name)} {error}") from None
        return cells.spread(seconds)
