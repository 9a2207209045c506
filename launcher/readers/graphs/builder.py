"""A graph as its file lists it, and the rules that make it simple and undirected."""

import math
import numbers
from collections import Counter
from collections.abc import Callable, Hashable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from launcher.readers.cells.names import tidy
from launcher.readers.cells.numbers import Scalar, scalar
from launcher.readers.graphs.raw_edges import Attributes, Records
from launcher.readers.limits import MAX_EDGES, MAX_NODES
from launcher.readers.quoting import shown
from launcher.readers.tables.table import Indices
from launcher.readers.text.text_file import TextFile
from launcher.readers.traces.measurements import Measurements
from launcher.readers.traces.trace import Trace
from launcher.wording import counted

if TYPE_CHECKING:
    import networkx as nx

_COORDINATES = {
    "latitude": ("latitude", "lat"),
    "longitude": ("longitude", "lon", "lng", "long"),
}

#: From some records' numbers to their attributes.
EdgeData = Callable[[Indices], list[dict[str, Scalar]]]


class GraphBuilder:
    """Collects nodes and edges by their ids in the file. Names are given last, in `finish`."""

    def __init__(self, source: TextFile) -> None:
        self.source = source
        self._labels: dict[Hashable, str] = {}
        self._places: dict[Hashable, dict[str, float]] = {}
        self._numbers: dict[Hashable, int] = {}
        # Sender, receiver, line, and whether it is directed, is undirected and is an edge.
        self._listed: list[tuple[int, int, int, bool, bool, bool]] = []
        self._attributes: list[dict[str, Scalar]] = []
        self._table: tuple[Records, EdgeData] | None = None
        #: Whether a pair is meant to come again, as in a matrix or a trace, and needs no note.
        self.expects_repeats = False
        #: Whether edges are directed, where the layout says so and no edge does: see `directions`.
        self.is_directed: bool | None = None
        self.trace: Trace | None = None
        self._tally: Counter[str] = Counter()

    def __contains__(self, node: Hashable) -> bool:
        return node in self._labels

    def __len__(self) -> int:
        return len(self._labels)

    @property
    def nodes(self) -> list[Hashable]:
        return list(self._labels)

    def expect(self, nodes: int, line: int | None) -> None:
        """Refuse a count of nodes that is over the limit."""
        if nodes > MAX_NODES:
            raise self.source.error(
                line, f"the graph has over {MAX_NODES:,} nodes, the limit. Use a smaller graph."
            )

    def touch(self, node: Hashable, line: int | None) -> int:
        """Add a node unless it is known. Return its number."""
        if node not in self._labels:
            self.expect(len(self._labels) + 1, line)
            self._labels[node] = ""
            self._numbers[node] = len(self._numbers)
        return self._numbers[node]

    def declare(
        self, node: Hashable, line: int | None, label: object, attributes: Mapping[Any, Any]
    ) -> None:
        """Add a node from a format that lists each node once."""
        if node in self._labels:
            if self._labels[node] != tidy(label):
                raise self.source.error(
                    line, f"two nodes have the id {shown(node)}. Give each its own id."
                )
            self._tally["redeclared"] += 1
        self.touch(node, line)
        self.describe(node, label, attributes)

    def describe(self, node: Hashable, label: object, attributes: Mapping[Any, Any]) -> None:
        self._labels[node] = tidy(label)
        lowered = {str(key).lower(): value for key, value in attributes.items()}
        for coordinate, spellings in _COORDINATES.items():
            value = next((lowered[key] for key in spellings if key in lowered), None)
            degrees = scalar(str(value).strip().replace(",", "."))
            if not isinstance(degrees, str) and math.isfinite(degrees):
                self._places.setdefault(node, {})[coordinate] = float(degrees)

    def mention(self, node: Hashable, line: int | None) -> None:
        """Add the end of an edge from a format that should have declared it."""
        self._tally["undeclared"] += node not in self._labels
        self.touch(node, line)

    def edge(
        self,
        u: Hashable,
        v: Hashable,
        line: int | None,
        attributes: Mapping[Any, Any],
        directed: bool | None,
        weight: Scalar | None = None,
    ) -> None:
        """Add an edge. `directed` is None where the file does not say.

        `weight` is given by the formats in which a weight of 0 means that there is no edge.
        """
        self._check_edges(len(self._listed) + 1, line)
        ends = self.touch(u, line), self.touch(v, line)
        self._listed.append((*ends, line or 0, bool(directed), directed is False, weight != 0))
        self._attributes.append(_scalars(attributes))
        self._tally["zeros"] += weight == 0
        self._tally["negative"] += isinstance(weight, int | float) and weight < 0 and u != v

    def table(self, records: Records, data: EdgeData, negative: int) -> None:
        """Take all the edges at once, between nodes that have been added."""
        self._check_edges(len(records.firsts), None)
        self._table = records, data
        self._tally["negative"] = negative

    def finish(self) -> "tuple[nx.Graph[str], tuple[str, ...], Records]":
        """The simple graph, the notes on it, and the records that it was made from."""
        import networkx as nx

        if not self._labels:
            raise self.source.error(None, "holds no nodes. Give a graph with at least one.")
        records, data = self._table or self._from_list()
        notes = self.source.notes + self._merges(records)
        names = self._names(notes)
        graph: nx.Graph[str] = nx.Graph()
        graph.add_nodes_from((name, self._places.get(node, {})) for node, name in names.items())
        nodes, firsts = np.array(list(graph), object), records.firsts
        ends = nodes[records.senders[firsts]], nodes[records.receivers[firsts]]
        graph.add_edges_from(zip(*ends, data(firsts), strict=True))
        return graph, tuple(notes), records

    def _check_edges(self, edges: int, line: int | None) -> None:
        if edges > MAX_EDGES:
            raise self.source.error(
                line, f"the graph has over {MAX_EDGES:,} edges, the limit. Use a smaller graph."
            )

    def _from_list(self) -> tuple[Records, EdgeData]:
        senders, receivers, lines, *flags = np.array(self._listed, np.int32).reshape(-1, 6).T
        is_directed, is_undirected, is_edge = (flag > 0 for flag in flags)
        columns = Attributes(self._attributes)
        measurements = Measurements(self.source.without_text(), lines, columns, is_edge)
        records = Records(senders, receivers, is_directed, is_undirected, measurements)
        return records, lambda rows: [self._attributes[row] for row in rows]

    def _merges(self, records: Records) -> list[str]:
        tally, links = self._tally, records.links
        if not self.expects_repeats:
            tally["two ways"] = records.two_way_edges()
            tally["parallel"] = len(links) - len(records.firsts) - tally["two ways"]
        sentences = (
            (records.is_directed[links].sum(), "Dropped the direction of {}.", "edge"),
            (tally["two ways"], "Merged the two directions of {}.", "edge"),
            (tally["parallel"], "Merged {}.", "parallel edge"),
            (records.measurements.is_edge.sum() - len(links), "Dropped {}.", "self-loop"),
            (tally["zeros"], "Dropped {} of weight 0.", "row"),
            (tally["negative"], "Kept {} of negative weight.", "edge"),
            (tally["undeclared"], "Added {} that only edges name.", "node"),
            (tally["redeclared"], "Ignored {}.", "repeated node declaration"),
        )
        return [text.format(counted(int(count), noun)) for count, text, noun in sentences if count]

    def _names(self, notes: list[str]) -> dict[Hashable, str]:
        ids = {node: tidy(node) or '""' for node in self._labels}
        if any(self._labels.values()):
            names = {node: label or ids[node] for node, label in self._labels.items()}
            label, count = Counter(names.values()).most_common(1)[0]
            if count == 1:
                return names
            notes.append(
                f"Labels are not unique ({count} nodes are {shown(label)}), "
                "so nodes are named by their ids."
            )
        taken = set(ids.values())
        if len(taken) < len(ids):
            notes.append("Distinct nodes print alike, so the later ones are numbered (#2, #3, …).")
            copies: Counter[str] = Counter()
            for node, name in ids.items():
                copies[name] += 1
                while copies[name] > 1 and ids[node] in taken:
                    ids[node] = f"{name}#{copies[name]}"
                    copies[name] += ids[node] in taken
                taken.add(ids[node])
        return ids


def _scalars(attributes: Mapping[Any, Any]) -> dict[str, Scalar]:
    kept: dict[str, Scalar] = {}
    for key, value in attributes.items():
        if isinstance(value, str | bool):
            kept[str(key)] = value
        elif isinstance(value, numbers.Integral):
            kept[str(key)] = int(value)
        elif isinstance(value, numbers.Real):
            kept[str(key)] = float(value)
    return kept
