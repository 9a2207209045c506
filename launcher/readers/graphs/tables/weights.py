"""Which rows of a table are edges. A weight, a delivery or a column of 0 and 1 may say no."""

from typing import NamedTuple

import numpy as np

from coopnode.core.arrays import Floats
from launcher.readers.cells.names import column_key
from launcher.readers.cells.numbers import is_missing
from launcher.readers.cells.units import PERCENT, quantities, unit_in_name
from launcher.readers.tables.columns import Column
from launcher.readers.tables.table import Indices, Mask
from launcher.readers.text.text_file import TextFile
from launcher.readers.traces.measurements import is_delivery, is_fault, is_loss
from launcher.readers.traces.time_columns import says_up
from launcher.wording import counted

_WEIGHTS = ("weight", "weights", "w", "value", "count", "strength")
_ALL = "For every row as an edge, give --weight-column none."


class Weights(NamedTuple):
    is_edge: Mask
    weight: str | None
    delivery: str | None
    negative: int


class EdgeFilter:
    """Filters a table's rows by its other columns, which `columns` holds by name."""

    def __init__(
        self, source: TextFile, columns: dict[str, Column], separator: str, ends: Indices
    ) -> None:
        self.source, self.columns, self.separator = source, columns, separator
        self.senders, self.receivers = ends
        self.is_edge = np.ones(len(self.senders), np.bool_)

    def weigh(self, chosen: str | None, is_chosen: bool, is_trace: bool) -> Weights:
        """`chosen` is the column of --weight-column. With `is_chosen`, no other has a say."""
        names = list(self.columns)
        delivery = next(filter(is_delivery, [chosen or "", *names]), None)
        named = (name for key in _WEIGHTS for name in names if column_key(name) == key)
        weight = chosen if is_chosen else delivery or next(named, None)
        negative = 0
        if weight:
            values = self._numbers(weight)
            self._drop(values == 0, f"whose {weight!r} is 0")
            self._drop_gaps(weight, is_trace and weight == delivery)
            negative = int(((values < 0) & (self.senders != self.receivers)).sum())
            if is_trace and chosen and self._is_binary(chosen) and not is_fault(chosen):
                delivery = chosen
        elif is_trace and not is_chosen and (loss := next(filter(is_loss, names), None)):
            shares = self._numbers(loss)  # Beside larger numbers, 1 may be 1%.
            self._drop((shares == 1) & ~(shares > 1).any(), f"whose {loss!r} is 1")
        if not is_chosen:
            binary = [name for name in names if name != weight and self._is_binary(name)]
            switch = self._drop_by_bits([name for name in binary if not is_fault(name)], is_trace)
            delivery = delivery or (switch if is_trace else None)
        return Weights(self.is_edge, weight, delivery, negative)

    def _drop_gaps(self, weight: str, is_silence: bool) -> None:
        column = self.columns[weight]
        gaps = column.cells.where(is_missing)
        if not column.name or not gaps.any() or gaps.all():
            return
        if is_silence or self._lists_every_pair():
            self._drop(gaps, f"whose {weight!r} is missing")
        else:
            self.source.notes.append(
                f"Kept {counted(int(gaps.sum()), 'row')} whose {weight!r} is missing. "
                "Write 0 there for no edge."
            )

    def _drop_by_bits(self, names: list[str], is_trace: bool) -> str | None:
        """A table that lists every pair must say which are edges, and these columns could."""
        if not names:
            return None
        flags = " or ".join(f"--weight-column {self.columns[name].argument}" for name in names)
        is_needed = self.is_edge[self.senders != self.receivers].all() and self._lists_every_pair()
        if is_trace and (states := [name for name in names if says_up(self.columns[name])]):
            is_needed, names = bool(self.is_edge.all()), states
        if is_needed and len(names) > 1:
            raise self.source.error(
                None,
                f"more than one column could say which rows are edges. Give {flags}. {_ALL}",
            )
        if is_needed:
            self._drop(self._numbers(names[0]) == 0, f"whose {names[0]!r} is 0 or false")
            return names[0]
        what = "a contact" if is_trace else "an edge"
        self.source.notes.append(
            f"A row is {what} whatever its {names[0]!r}. If 0 or false means none, give {flags}."
        )
        return None

    def _drop(self, rows: Mask, why: str) -> None:
        if rows.any():
            self.is_edge &= ~rows
            self.source.notes.append(
                f"No edge comes from {counted(int(rows.sum()), 'row')} {why}. {_ALL}"
            )

    def _numbers(self, name: str) -> Floats:
        cells = self.columns[name].bits()
        scale = PERCENT.get(unit_in_name(name, PERCENT) or "", 1.0)
        return cells.spread(quantities(cells.distinct, self.separator, PERCENT, scale))

    def _is_binary(self, name: str) -> bool:
        column = self.columns[name]
        if column.states is None or not {0, 1}.issubset(np.unique(column.states).tolist()):
            return False
        return bool(((column.states >= 0) | column.cells.where(is_missing)).all())

    def _lists_every_pair(self) -> bool:
        """Of all nodes, or of one node from each of two sides."""
        senders, receivers = np.unique(self.senders), np.unique(self.receivers)
        nodes = len(np.union1d(senders, receivers))
        ends = np.sort([self.senders, self.receivers], axis=0).astype(np.int64)
        pairs = len(np.unique((ends[0] * (ends.max() + 1) + ends[1])[ends[0] != ends[1]]))
        sides = len(senders), len(receivers)
        is_two_sided = sum(sides) == nodes and min(sides) > 1 and pairs == sides[0] * sides[1]
        return nodes > 2 and (pairs == nodes * (nodes - 1) // 2 or is_two_sided)
