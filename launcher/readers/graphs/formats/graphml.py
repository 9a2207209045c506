"""GraphML, with the labels of yEd and igraph."""

from collections.abc import Iterator

from launcher.readers.cells.numbers import Scalar
from launcher.readers.graphs.builder import GraphBuilder
from launcher.readers.text.xml_tree import Element, only_graph, parse_xml, typed


def parse(builder: GraphBuilder) -> None:
    source = builder.source
    root = parse_xml(source, "graphml")
    keys = {key.require(source, "id"): key for key in root.named("key")}
    defaults = {tag: _defaults(keys, tag) for tag in ("node", "edge")}
    members = list(_members(only_graph(source, root)))
    for element, _ in members:
        if element.tag == "hyperedge":
            raise source.error(element.line, "a hyperedge is not a link. Write it as <edge>s.")
        if element.tag == "node":
            data = defaults["node"] | _data(keys, element)
            builder.declare(
                element.require(source, "id"), element.line, _label(element, data), data
            )
    if any(element.named("graph") for element, _ in members):
        source.notes.append("Flattened the nested graphs. The nodes that hold them are kept.")
    for element, is_directed in members:
        if element.tag == "edge":
            u, v = element.require(source, "source"), element.require(source, "target")
            builder.mention(u, element.line)
            builder.mention(v, element.line)
            own = element.attributes.get("directed")
            directed = is_directed if own is None else own.lower() in ("true", "1")
            builder.edge(u, v, element.line, defaults["edge"] | _data(keys, element), directed)


def _members(graph: Element) -> Iterator[tuple[Element, bool]]:
    """The children of a graph and of the graphs inside it, each with its default direction."""
    for child in graph.children:
        yield child, graph.attributes.get("edgedefault") == "directed"
        for inner in child.named("graph"):
            yield from _members(inner)


def _defaults(keys: dict[str, Element], tag: str) -> dict[str, Scalar]:
    return {
        key.attributes.get("attr.name", id_): typed(
            default.text, key.attributes.get("attr.type", "")
        )
        for id_, key in keys.items()
        if key.attributes.get("for", "all") in (tag, "all")
        for default in key.named("default")
    }


def _data(keys: dict[str, Element], element: Element) -> dict[str, Scalar]:
    values = {}
    for data in element.named("data"):
        id_ = data.attributes.get("key", "")
        declared = keys[id_].attributes if id_ in keys else {}
        if data.text and not data.children:
            values[declared.get("attr.name", id_)] = typed(data.text, declared.get("attr.type", ""))
    return values


def _label(node: Element, data: dict[str, Scalar]) -> Scalar | None:
    lowered = {name.lower(): value for name, value in data.items()}
    drawn = (
        inner.text
        for element in node.named("data")
        for inner in element.walk()
        if inner.tag == "nodelabel" and inner.text
    )
    return lowered.get("label", lowered.get("name", next(drawn, None)))
