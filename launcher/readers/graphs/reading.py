"""Graph files and networkx graphs as simple undirected graphs with names for nodes."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from launcher.errors import InputError
from launcher.readers.graphs.draft import Draft
from launcher.readers.graphs.formats import FORMATS
from launcher.readers.text.files import TextFile, read_source

if TYPE_CHECKING:
    import networkx as nx

__all__ = ["FORMATS", "GraphFile", "read_graph", "simplify"]

# Groups repeat as (?>(…)*), since early releases of Python 3.11 match (…)*+ wrongly.
_SIGNS = (
    ("graphml", r"\s*+(?=<).*?<(?:\w+:)?graphml[\s>]"),
    ("gexf", r"\s*+(?=<).*?<(?:\w+:)?gexf[\s>]"),
    ("mtx", r"(?:[^\n]*+\n){0,5}[^\n%]*+%+ ?MatrixMarket"),
    ("pajek", r"(?>(?:\s|[%#][^\n]*+)*)\*(?:network|vertices)\b"),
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
_FOREIGN = (
    (r"\s*+<(?:\?xml|!|\w+[^>]*+>\s*+<)", "is XML or HTML, but neither GraphML nor GEXF"),
    (r"version https://git-lfs", "is a Git LFS pointer, not the file itself"),
    (r"\s*+nodedef>", "is a GDF file"),
    (r"\s*+dl\s++n\w*\s*+=", "is a UCINET DL file"),
    (r"\s*+\(tlp\s", "is a Tulip file"),
    (r"(?>(?:\s*+c\b[^\n]*+)*)\s*+p \w+ \d+ \d+", "is a DIMACS file"),
)


@dataclass(frozen=True)
class GraphFile:
    """A simple undirected graph, its format, and a sentence on each thing merged or dropped."""

    graph: "nx.Graph[str]"
    format: str
    notes: tuple[str, ...]


def read_graph(path: Path, format: str | None = None) -> GraphFile:
    """Read a graph file. Without `format`, its content and then its name tell the format."""
    if format is not None and format not in FORMATS:
        raise InputError(f"{path}: {format!r} is not a format. Use one of {', '.join(FORMATS)}.")
    source = read_source(path)
    if not source.text.strip():
        raise source.error(None, "is empty. Give a file that holds a graph.")
    draft = Draft(source)
    format = _parse(draft, format or _detect(source), is_given=format is not None)
    graph, notes = draft.finish()
    return GraphFile(graph, format, notes)


def simplify(graph: "nx.Graph[Any]") -> GraphFile:
    """Any networkx graph under the rules for files. A node's name is `str(node)`."""
    draft = Draft(TextFile(Path("the networkx graph"), ""))
    for node, attributes in graph.nodes(data=True):
        draft.declare(node, None, None, attributes)
    for u, v, attributes in graph.edges(data=True):
        draft.edge(u, v, None, attributes, graph.is_directed())
    simple, notes = draft.finish()
    return GraphFile(simple, "networkx", notes)


def _detect(source: TextFile) -> str | None:
    """The format, or None for rows of cells, which only their shape can tell apart."""
    head = source.text[:200_000]
    for format, sign in _SIGNS:
        if re.match(sign, head, re.I | re.S):
            return format
    suffix = Path(source.path.name.lower().removesuffix(".gz")).suffix
    if suffix in _SUFFIXES:
        return _SUFFIXES[suffix]
    for sign, what in _FOREIGN:
        if re.match(sign, head, re.I):
            raise source.error(1, f"{what}. Export the graph as GraphML, GML or an edge list.")
    return None


def _parse(draft: Draft, format: str | None, is_given: bool) -> str:
    from launcher.readers.graphs import dot, gexf, gml, graphml, mtx, nodelink, pajek, shapes

    parsers = {
        "dot": dot.parse,
        "gexf": gexf.parse,
        "gml": gml.parse,
        "graphml": graphml.parse,
        "mtx": mtx.parse,
        "pajek": pajek.parse,
    }
    if format in ("json", "json-index"):
        nodelink.parse(draft, by_index=format == "json-index" if is_given else None)
    elif format in parsers:
        parsers[format](draft)
    else:
        return shapes.parse(draft, format)
    return format
