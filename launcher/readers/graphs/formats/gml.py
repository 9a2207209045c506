"""GML. networkx's reader refuses the repeated labels and parallel edges of the Topology Zoo."""

import html
import re
from collections.abc import Iterator
from typing import NamedTuple

from launcher.readers.cells.numbers import Scalar, scalar
from launcher.readers.graphs.builder import GraphBuilder
from launcher.readers.limits import MAX_DEPTH
from launcher.readers.quoting import shown
from launcher.readers.text.text_file import TextFile

# GML has no escapes, but some tools write \". One that ends its line closes a Windows path.
_TOKEN = re.compile(r"""#[^\n]*|"(?:\\"(?![ \t]*[\n\]])|[^"])*+"|[^\s\[\]"]+|\S""")
_KEY = re.compile(r"[^\W\d][^\s]*")
_ENTITY = re.compile(r"&#?\w{1,10};")


class Entry(NamedTuple):
    key: str
    value: "Scalar | list[Entry]"
    line: int


def parse(builder: GraphBuilder) -> None:
    source = builder.source
    graphs = list(_blocks(_entries(source), "graph"))
    if not graphs:
        raise source.error(1, "has no `graph [ … ]`, so it is not GML. Check it, or give --format.")
    if len(graphs) > 1:
        raise source.error(graphs[1][1], "a second graph starts here. Keep one graph a file.")
    graph = graphs[0][0]
    for entries, line in _blocks(graph, "node"):
        data = {key.lower(): value for key, value in _scalars(entries).items()}
        drawn = (_scalars(inner).get("text") for inner, _ in _blocks(entries, "labelgraphics"))
        label = data.get("label", data.get("name", next(drawn, None)))
        builder.declare(_only(source, entries, "id", line), line, label, data)
    directed = any(key.lower() == "directed" and value == 1 for key, value, _ in graph)
    for entries, line in _blocks(graph, "edge"):
        u, v = _only(source, entries, "source", line), _only(source, entries, "target", line)
        for end in (u, v):
            if end not in builder:
                raise source.error(line, f"no node has the id {shown(end)}. Add that node.")
        data = {k: x for k, x in _scalars(entries).items() if k.lower() not in ("source", "target")}
        builder.edge(u, v, line, data, directed)


def _entries(source: TextFile) -> list[Entry]:
    stack: list[list[Entry]] = [[]]
    key: str | None = None
    line, offset, key_line = 1, 0, 1
    for match in _TOKEN.finditer(source.text):
        token = match[0]
        line += source.text.count("\n", offset, match.start())
        offset = match.start()
        if token[0] == "#":
            continue
        if token == '"':
            raise source.error(line, "a quote is never closed. Close it.")
        if key is None:
            if token == "]" and len(stack) > 1:
                stack.pop()
            elif _KEY.fullmatch(token):
                key, key_line = token, line
            else:
                raise source.error(
                    line,
                    f"GML needs a key here, not {shown(token)}. Check the quotes and brackets.",
                )
            continue
        if token == "]":
            raise source.error(key_line, f"{shown(key)} has no value. Add one, or quote the text.")
        value: Scalar | list[Entry] = [] if token == "[" else _value(token)
        stack[-1].append(Entry(key, value, key_line))
        key = None
        if isinstance(value, list):
            if len(stack) > MAX_DEPTH:
                raise source.error(line, f"nests deeper than {MAX_DEPTH} levels. Flatten it.")
            stack.append(value)
    if key is not None or len(stack) > 1:
        raise source.error(line, "the GML ends early. Add the missing ], or fetch the whole file.")
    return stack[0]


def _value(token: str) -> Scalar:
    if token[0] != '"':
        return scalar(token)
    return _ENTITY.sub(lambda match: html.unescape(match[0]), token[1:-1].replace('\\"', '"'))


def _blocks(entries: list[Entry], name: str) -> Iterator[tuple[list[Entry], int]]:
    for key, value, line in entries:
        if isinstance(value, list) and key.lower() == name:
            yield value, line


def _scalars(entries: list[Entry]) -> dict[str, Scalar]:
    return {key: value for key, value, _ in entries if not isinstance(value, list)}


def _only(source: TextFile, entries: list[Entry], name: str, line: int) -> str:
    """The value of a structural key. An attribute may be called `Source` or `ID` beside it."""
    values = [value for key, value, _ in entries if key == name] or [
        value for key, value, _ in entries if key.lower() == name
    ]
    if not values or isinstance(values[0], list):
        raise source.error(line, f"this entry has no `{name}`. Add one.")
    return str(values[0])
