"""Every mention of an edge in a file, before directions and repeats are merged."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from launcher.readers.cells.numbers import Scalar
from launcher.readers.tables.table import Cells, Indices, Mask, ordered_keys, pair_keys
from launcher.readers.traces.measurements import Kind, Measurements


@dataclass(frozen=True, eq=False)
class Records:
    """Arrays by record. Where a file does not say, a record is neither directed nor undirected."""

    senders: Indices
    receivers: Indices
    is_directed: Mask
    is_undirected: Mask
    measurements: Measurements

    @cached_property
    def pairs(self) -> Indices:
        """A number for each record's pair of nodes, the same in both directions."""
        return pair_keys(self.senders, self.receivers)

    @cached_property
    def links(self) -> Indices:
        """The records that join two nodes."""
        return np.flatnonzero(self.measurements.is_edge & (self.senders != self.receivers))

    @cached_property
    def firsts(self) -> Indices:
        """The first record of each edge of the simple graph, in the file's order."""
        return self.links[np.sort(np.unique(self.pairs[self.links], return_index=True)[1])]

    def arcs(self, by_default: bool) -> list[tuple[int, int]]:
        """`by_default` says whether a record of which the file says nothing is directed."""
        is_both = self.is_undirected if by_default else ~self.is_directed
        both = self.links[is_both[self.links]]
        senders = np.append(self.senders[self.links], self.receivers[both])
        receivers = np.append(self.receivers[self.links], self.senders[both])
        firsts = np.sort(np.unique(ordered_keys(senders, receivers), return_index=True)[1])
        return list(zip(senders[firsts].tolist(), receivers[firsts].tolist(), strict=True))

    def two_way_edges(self) -> int:
        """How many edges the file lists once in each direction, or more."""
        arcs = self.links[~self.is_undirected[self.links]]
        directions = np.unique(ordered_keys(self.senders[arcs], self.receivers[arcs]))
        return len(directions) - len(np.unique(self.pairs[arcs]))

    def means(
        self, name: str, kind: Kind, of_loops: bool = False
    ) -> Iterator[tuple[int, int, float]]:
        """Sender, receiver and mean, for each direction of an edge, or each loop, with a value."""
        values = self.measurements.values(name, kind)
        is_wanted = (
            self.senders == self.receivers
            if of_loops
            else np.isin(self.pairs, self.pairs[self.firsts])
        )
        forth = ~np.isnan(values) & is_wanted
        back = forth & self.is_undirected
        senders = np.concatenate([self.senders[forth], self.receivers[back]])
        receivers = np.concatenate([self.receivers[forth], self.senders[back]])
        values = np.concatenate([values[forth], values[back]])
        _, first, group = np.unique(ordered_keys(senders, receivers), True, True)
        # Summing the differences from the first keeps the mean of equal values exact.
        excess = np.bincount(group, values - values[first][group]) / np.bincount(group)
        means = values[first] + excess
        return zip(senders[first].tolist(), receivers[first].tolist(), means.tolist(), strict=True)


class Attributes(Mapping[str, Cells]):
    """Each record's attributes as columns, made only when they are asked for."""

    def __init__(self, records: Sequence[Mapping[str, Scalar]]) -> None:
        self._records = records
        self._names = dict.fromkeys(name for record in records for name in record)

    def __getitem__(self, name: str) -> Cells:
        if name not in self._names:
            raise KeyError(name)
        return Cells.of(str(record.get(name, "")).strip() for record in self._records)

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)
