"""Graphviz's DOT language: https://graphviz.org/doc/info/lang.html."""

import html
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise, product
from typing import NamedTuple

from launcher.errors import InputError
from launcher.readers.cells.numbers import scalar
from launcher.readers.graphs.builder import GraphBuilder
from launcher.readers.limits import MAX_DEPTH
from launcher.readers.quoting import shown
from launcher.readers.text.text_file import TextFile

_TOKEN = re.compile(
    r"""(?P<skip>\s+|(?://|\#)[^\n]*|/\*.*?\*/)
    |(?P<quoted>"(?:\\.|[^"\\])*+")
    |(?P<mark>--|->|[{}\[\];,=:+])
    |(?P<word>(?:-(?=[\d.]))?(?:[\w.]|[^\x00-\x7f\s])+)""",
    re.S | re.X,
)
_ANGLE = re.compile(r"[<>]")
_KEYWORDS = ("strict", "graph", "digraph", "subgraph", "node", "edge")
_IDS = ("word", "quoted", "html")


class Token(NamedTuple):
    kind: str  # one of _IDS, "end", or the keyword or mark itself
    text: str
    line: int


@dataclass
class Scope:
    """A graph or subgraph: its default attributes, its nodes in order, its named subgraphs."""

    defaults: dict[str, dict[str, str]]
    nodes: dict[str, None] = field(default_factory=dict)
    subgraphs: dict[str, "Scope"] = field(default_factory=dict)


def parse(builder: GraphBuilder) -> None:
    _Parser(builder).graph()


def _tokens(source: TextFile) -> Iterator[Token]:
    text, offset, line = source.text, 0, 1
    while offset < len(text):
        if text[offset] == "<":
            end = _html_end(source, offset, line)
            yield Token("html", text[offset:end], line)
        elif match := _TOKEN.match(text, offset):
            end, piece = match.end(), match[0]
            if match.lastgroup == "quoted":
                yield Token("quoted", piece[1:-1].replace("\\\n", "").replace('\\"', '"'), line)
            elif match.lastgroup == "mark" or piece.lower() in _KEYWORDS:
                yield Token(piece.lower(), piece, line)
            elif match.lastgroup == "word":
                yield Token("word", piece, line)
        else:
            raise source.error(
                line,
                f"{shown(text[offset : offset + 20])} is not DOT. "
                "Close any open quote or comment, and quote names that hold punctuation.",
            )
        line += text.count("\n", offset, end)
        offset = end
    yield Token("end", "the end of the file", line)


def _html_end(source: TextFile, start: int, line: int) -> int:
    depth = 0
    for match in _ANGLE.finditer(source.text, start):
        depth += 1 if match[0] == "<" else -1
        if depth == 0:
            return match.end()
    raise source.error(line, "an HTML label is never closed. Add the missing >.")


class _Parser:
    """Recursive descent, with a method for each rule of the grammar."""

    def __init__(self, builder: GraphBuilder) -> None:
        self.builder = builder
        self.tokens = _tokens(builder.source)
        self.next = next(self.tokens)
        self.directed = False
        self.node_attributes: dict[str, dict[str, str]] = {}

    def graph(self) -> None:
        self.accept("strict")
        self.directed = self.expect("`graph` or `digraph`", "graph", "digraph").kind == "digraph"
        if self.next.kind in _IDS:
            self.name()
        self.block(Scope({"node": {}, "edge": {}, "graph": {}}), depth=1)
        self.accept(";")
        if self.next.kind in ("strict", "graph", "digraph"):
            raise self.error("a second graph starts here. Keep one graph a file.")
        if self.next.kind != "end":
            raise self.error("text follows the graph's last }. Check the braces.")
        for node, attributes in self.node_attributes.items():
            self.builder.describe(node, _label(node, attributes), attributes)

    def block(self, scope: Scope, depth: int) -> None:
        if depth > MAX_DEPTH:
            raise self.error(f"nests deeper than {MAX_DEPTH} levels. Flatten it.")
        self.expect("{", "{")
        while not self.accept("}"):
            if not self.accept(";"):
                self.statement(scope, depth)

    def statement(self, scope: Scope, depth: int) -> None:
        if keyword := self.accept("graph", "node", "edge"):
            scope.defaults[keyword.kind] |= self.attributes()
            return
        line = self.next.line
        first = self.name() if self.next.kind in _IDS else None
        if first is not None and self.accept("="):
            self.name()
            return
        ends = [self.end(scope, depth, first)]
        while self.accept("--", "->"):
            ends.append(self.end(scope, depth, None))
        attributes = self.attributes()
        if len(ends) == 1 and first is not None:
            for node in ends[0]:
                self.node_attributes[node] |= attributes
        data = {key: scalar(text) for key, text in (scope.defaults["edge"] | attributes).items()}
        arrow = data.get("dir")
        is_directed = arrow in ("forward", "back") or (
            self.directed and arrow not in ("both", "none")
        )
        for tails, heads in pairwise(ends):
            for u, v in product(heads, tails) if arrow == "back" else product(tails, heads):
                self.builder.edge(u, v, line, data, is_directed)

    def end(self, scope: Scope, depth: int, first: str | None) -> list[str]:
        """One end of an edge: a subgraph, or nodes with commas between them."""
        if first is None and self.next.kind in ("subgraph", "{"):
            return self.subgraph(scope, depth)
        nodes = [self.node(scope, self.name() if first is None else first)]
        while self.accept(","):
            nodes.append(self.node(scope, self.name()))
        return nodes

    def subgraph(self, scope: Scope, depth: int) -> list[str]:
        inner = Scope({kind: dict(values) for kind, values in scope.defaults.items()})
        is_named = self.accept("subgraph") is not None and self.next.kind in _IDS
        if is_named:
            inner = scope.subgraphs.setdefault(self.name(), inner)
        if not is_named or self.next.kind == "{":
            self.block(inner, depth + 1)
        scope.nodes |= inner.nodes
        return list(inner.nodes)

    def node(self, scope: Scope, node: str) -> str:
        while self.accept(":"):  # A port is a place on the node, not a node.
            self.name()
        if node not in self.node_attributes:
            self.builder.touch(node, self.next.line)
            self.node_attributes[node] = dict(scope.defaults["node"])
        scope.nodes[node] = None
        return node

    def attributes(self) -> dict[str, str]:
        values = {}
        while self.accept("["):
            while not self.accept("]"):
                key = self.name()
                values[key] = self.name() if self.accept("=") else "true"
                self.accept(",", ";")
        return values

    def name(self) -> str:
        text = self.expect("a name", *_IDS).text
        while self.accept("+"):
            text += self.expect("a quoted string", "quoted").text
        return text

    def accept(self, *kinds: str) -> Token | None:
        if self.next.kind not in kinds:
            return None
        token, self.next = self.next, next(self.tokens)
        return token

    def expect(self, what: str, *kinds: str) -> Token:
        if token := self.accept(*kinds):
            return token
        found = self.next.text if self.next.kind == "end" else shown(self.next.text)
        raise self.error(f"DOT needs {what} here, not {found}. Check the quotes and braces.")

    def error(self, message: str) -> InputError:
        return self.builder.source.error(self.next.line, message)


def _label(node: str, attributes: dict[str, str]) -> str | None:
    """The label as a name. Records and HTML labels are drawings, so they give none."""
    label = attributes.get("label", "")
    is_record = "record" in attributes.get("shape", "").lower() and re.search(r"[|<{]", label)
    if is_record or (label.startswith("<") and label.endswith(">")):
        return None
    label = re.sub(r"\\[nlr]", " ", label.replace("\\N", node))
    return re.sub(r"&#?\w{1,10};", lambda match: html.unescape(match[0]), label)
