"""Graph files and networkx graphs as simple undirected graphs with names for nodes."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from launcher.errors import InputError
from launcher.readers.graphs.builder import GraphBuilder
from launcher.readers.graphs.formats import FORMATS
from launcher.readers.graphs.raw_edges import Records
from launcher.readers.graphs.tables.graph_table import Columns
from launcher.readers.tables.opening import Opened, open_content
from launcher.readers.text.archives import unpack
from launcher.readers.text.text_file import TextFile
from launcher.readers.traces.measurements import Kind
from launcher.readers.traces.trace import Trace

if TYPE_CHECKING:
    import networkx as nx

__all__ = ["FORMATS", "Columns", "GraphFile", "read_graph", "simplify"]

# Groups repeat as (?>(…)*), since early releases of Python 3.11 match (…)*+ wrongly.
_SIGNS = (
    ("graphml", r"\s*+(?=<).*?<(?:\w+:)?graphml[\s>]"),
    ("gexf", r"\s*+(?=<).*?<(?:\w+:)?gexf[\s>]"),
    ("mtx", r"(?:[^\n]*+\n){0,5}[^\n%]*+%+ ?MatrixMarket"),
    ("pajek", r"(?>(?:\s|[%#][^\n]*+)*)\*(?:network|vertices|partition|vector|permutation)\b"),
    ("json", r"""\s*+(?:\{\s*+["'}]|\[\s*+[\[{])"""),
    (
        "dot",
        r"(?>(?:\s|(?://|#)[^\n]*+|/\*.*?\*/)*)(?:strict\s++)?(?:di)?graph\b"
        r"""(?>(?:\s|//[^\n]*+|/\*.*?\*/)*)(?:"[^"]*+"|[\w.-]++)?"""
        r"(?>(?:\s|//[^\n]*+|/\*.*?\*/)*)\{",
    ),
    ("gml", r"""(?>(?:\s|#[^\n]*+|(?!graph\b)[a-z]\w*+\s++(?:"[^"]*+"|[^\s\[]++))*)graph\s*+\["""),
)
# `.net` is missing: edge lists go by it too, and a Pajek file shows what it is.
_SUFFIXES = {
    ".graphml": "graphml",
    ".gexf": "gexf",
    ".gml": "gml",
    ".dot": "dot",
    ".gv": "dot",
    ".json": "json",
    ".adjlist": "adjlist",
}
# K7, a trace of radio links, is one line of JSON above a CSV table.
_K7 = re.compile(r"""\s*+"?\{[^\n]*\}[^\w\n]*+(?=\n\s*+"?\w[^\n{]*\bsrc\b)""", re.I)
_TABLES = (None, "edgelist", "csv", "adjlist", "matrix")
_FOREIGN = (
    (r"\s*+<(?:\?xml|!|\w+[^>]*+>\s*+<)", "is XML or HTML, but neither GraphML nor GEXF"),
    (r"version https://git-lfs", "is a Git LFS pointer, not the file itself"),
    (r"\s*+nodedef>", "is a GDF file"),
    (r"\s*+dl\s++n\w*\s*+=", "is a UCINET DL file"),
    (r"\s*+\(tlp\s", "is a Tulip file"),
    (r"(?>(?:\s*+c\b[^\n]*+)*)\s*+p \w+ \d+ \d+", "is a DIMACS file"),
    (r"\s*+Topology: \( *\d+ Nodes", "is a BRITE file"),
    (r"\s*+(?>(?:\d++ ++[^\d\s][^\n]*+\n)+)# *\n\d+ \d", "is a Trivial Graph Format file"),
)


@dataclass(frozen=True)
class GraphFile:
    """A simple undirected graph, its format, and a sentence on each thing merged or dropped."""

    graph: "nx.Graph[str]"
    format: str
    notes: tuple[str, ...]
    trace: Trace | None  # if the file has a column of times
    _names: list[str] = field(repr=False)
    _records: Records = field(repr=False)
    _is_directed: bool | None = field(repr=False)

    @property
    def attributes(self) -> tuple[str, ...]:
        """The names of the edges' attributes, or of a table's other columns."""
        return tuple(self._records.measurements.columns)

    @property
    def direction_notes(self) -> tuple[str, ...]:
        """The notes that do not hold where the directions are kept."""
        starts = ("Dropped the direction", "Merged the two directions")
        return tuple(note for note in self.notes if note.startswith(starts))

    def directions(self, rows_are_directed: bool) -> list[tuple[str, str]]:
        """Each (sender, receiver), once and in the file's order.

        An undirected edge, a contact and one triangle of a matrix give both ways.
        `rows_are_directed` settles the edges of which the file says nothing.
        """
        by_default = rows_are_directed if self._is_directed is None else self._is_directed
        return [(self._names[u], self._names[v]) for u, v in self._records.arcs(by_default)]

    def values(self, name: str, kind: Kind) -> dict[tuple[str, str], float]:
        """The mean for each (sender, receiver) that the file gives a value.

        It is in milliseconds for a latency, in rounds for a delay, and from 0 to 1 for a loss.
        A delivery gives the share that is lost.
        """
        names = self._names
        return {(names[u], names[v]): mean for u, v, mean in self._records.means(name, kind)}

    def self_loops(self, name: str) -> dict[str, float]:
        """The mean weight from a node to itself, where the file gives one.

        These are a matrix's diagonal, without its zeros.
        """
        return {self._names[u]: mean for u, _, mean in self._records.means(name, "weight", True)}


def read_graph(
    path: Path,
    format: str | None = None,
    columns: Columns = Columns(),  # noqa: B008 (it is frozen)
) -> GraphFile:
    """Read a graph file. Without `format`, its content and then its name tell the format."""
    if format is not None and format not in FORMATS:
        raise InputError(f"{path}: {format!r} is not a format. Use one of {', '.join(FORMATS)}.")
    content = unpack(path)
    opened, name = open_content(path, content), content.name
    del content  # A large file's bytes need not outlive its text.
    source, is_given = opened.source, format is not None
    if not opened.is_text:
        if format not in _TABLES:
            raise source.error(None, f"holds a table, not {format}. Drop --format.")
    elif not source.text.strip():
        raise source.error(None, "is empty. Give a file that holds a graph.")
    elif format in _TABLES and (k7 := _K7.match(source.text)):
        source.text, format = "\n" * k7[0].count("\n") + source.text[k7.end() :], "csv"
    else:
        format = format or _detect(source, name)
    builder = GraphBuilder(source)
    return _finish(builder, _parse(builder, opened, format, columns, is_given))


def simplify(graph: "nx.Graph[Any]") -> GraphFile:
    """Any networkx graph under the rules for files. A node's name is `str(node)`."""
    builder = GraphBuilder(TextFile(Path("the networkx graph"), ""))
    for node, attributes in graph.nodes(data=True):
        builder.declare(node, None, None, attributes)
    for u, v, attributes in graph.edges(data=True):
        builder.edge(u, v, None, attributes, graph.is_directed())
    return _finish(builder, "networkx")


def _finish(builder: GraphBuilder, format: str) -> GraphFile:
    graph, notes, records = builder.finish()
    return GraphFile(graph, format, notes, builder.trace, list(graph), records, builder.is_directed)


def _detect(source: TextFile, name: str) -> str | None:
    """The format, or None for rows of cells, which only their shape can tell apart."""
    head = source.text[:200_000]
    for format, sign in _SIGNS:
        if re.match(sign, head, re.I | re.S):
            return format
    suffix = Path(name.lower()).suffix
    if suffix in _SUFFIXES:
        return _SUFFIXES[suffix]
    for sign, what in _FOREIGN:
        if re.match(sign, head, re.I):
            raise source.error(1, f"{what}. Export the graph as GraphML, GML or an edge list.")
    return None


def _parse(
    builder: GraphBuilder, opened: Opened, format: str | None, columns: Columns, is_given: bool
) -> str:
    from launcher.readers.graphs.formats import (
        dot,
        gexf,
        gml,
        graphml,
        mtx,
        nodelink,
        pajek,
        sparse,
    )
    from launcher.readers.graphs.tables.choice import read_table

    if sparse.is_sparse(opened.arrays):
        columns.refuse(builder.source, "a sparse matrix")
        sparse.parse(builder, opened.arrays)
        return "matrix"
    if format in _TABLES:
        return read_table(builder, opened.table(), format, columns)
    assert format is not None
    columns.refuse(builder.source, f"in the format {format}")
    parsers = {
        "dot": dot.parse,
        "gexf": gexf.parse,
        "gml": gml.parse,
        "graphml": graphml.parse,
        "mtx": mtx.parse,
        "pajek": pajek.parse,
    }
    if format in ("json", "json-index"):
        nodelink.parse(builder, by_index=format == "json-index" if is_given else None)
    else:
        parsers[format](builder)
    return format
