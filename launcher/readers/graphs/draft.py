"""A graph as its file lists it, and the rules that make it simple and undirected."""

import math
import numbers
from collections import Counter
from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Any

from launcher.readers.text.files import TextFile
from launcher.readers.text.limits import MAX_EDGES, MAX_NODES
from launcher.readers.text.names import tidy
from launcher.readers.text.numerals import Scalar, scalar
from launcher.readers.text.phrases import shown
from launcher.wording import counted

if TYPE_CHECKING:
    import networkx as nx

_COORDINATES = {
    "latitude": ("latitude", "lat"),
    "longitude": ("longitude", "lon", "lng", "long"),
}


class Draft:
    """Collects nodes and edges by their ids in the file. Names are given last, in `finish`."""

    def __init__(self, source: TextFile) -> None:
        self.source = source
        self._labels: dict[Hashable, str] = {}
        self._places: dict[Hashable, dict[str, float]] = {}
        self._edges: dict[tuple[Hashable, Hashable], dict[str, Scalar]] = {}
        self._reversed: set[tuple[Hashable, Hashable]] = set()
        self._tally: Counter[str] = Counter()

    def __contains__(self, node: Hashable) -> bool:
        return node in self._labels

    def __len__(self) -> int:
        return len(self._labels)

    def expect(self, nodes: int, line: int | None) -> None:
        """Refuse a count of nodes that is over the limit."""
        if nodes > MAX_NODES:
            raise self.source.error(
                line, f"the graph has over {MAX_NODES:,} nodes, the limit. Use a smaller graph."
            )

    def touch(self, node: Hashable, line: int | None) -> None:
        """Add a node unless it is known."""
        if node not in self._labels:
            self.expect(len(self._labels) + 1, line)
            self._labels[node] = ""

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
    ) -> None:
        """Add an edge. `directed` is None where the file does not say."""
        self._tally["records"] += 1
        if self._tally["records"] > MAX_EDGES:
            raise self.source.error(
                line, f"the graph has over {MAX_EDGES:,} edges, the limit. Use a smaller graph."
            )
        self.touch(u, line)
        self.touch(v, line)
        if u == v:
            self._tally["loops"] += 1
            return
        self._tally["arcs"] += bool(directed)
        if (u, v) in self._edges or (u, v) in self._reversed:
            self._tally["parallel"] += 1
        elif (v, u) not in self._edges:
            self._edges[u, v] = _scalars(attributes)
        elif directed is False:
            self._tally["parallel"] += 1
        else:
            self._reversed.add((u, v))

    def row(
        self,
        u: Hashable,
        v: Hashable,
        line: int | None,
        attributes: Mapping[str, Scalar],
        directed: bool | None,
        weight: Scalar | None,
    ) -> None:
        """Add an edge from a format in which a weight of 0 means that there is none."""
        if weight == 0:
            self.touch(u, line)
            self.touch(v, line)
            self._tally["zeros"] += 1
            return
        self._tally["negative"] += isinstance(weight, int | float) and weight < 0 and u != v
        self.edge(u, v, line, attributes, directed)

    def finish(self) -> "tuple[nx.Graph[str], tuple[str, ...]]":
        """The simple graph, and the notes on it."""
        import networkx as nx

        if not self._labels:
            raise self.source.error(None, "holds no nodes. Give a graph with at least one.")
        notes = self.source.notes + self._merges()
        names = self._names(notes)
        graph: nx.Graph[str] = nx.Graph()
        graph.add_nodes_from((name, self._places.get(node, {})) for node, name in names.items())
        graph.add_edges_from((names[u], names[v], data) for (u, v), data in self._edges.items())
        return graph, tuple(notes)

    def _merges(self) -> list[str]:
        tally = self._tally
        sentences = (
            (tally["arcs"], "Dropped the direction of {}.", "edge"),
            (len(self._reversed), "Merged the two directions of {}, keeping the first.", "edge"),
            (tally["parallel"], "Merged {}, keeping the first of each.", "parallel edge"),
            (tally["loops"], "Dropped {}.", "self-loop"),
            (tally["zeros"], "Dropped {} of weight 0.", "row"),
            (tally["negative"], "Kept {} of negative weight.", "edge"),
            (tally["undeclared"], "Added {} that only edges name.", "node"),
            (tally["redeclared"], "Ignored {}.", "repeated node declaration"),
        )
        return [text.format(counted(count, noun)) for count, text, noun in sentences if count]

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
