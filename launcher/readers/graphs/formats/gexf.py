"""GEXF, Gephi's format, in any version."""

from collections.abc import Iterator

from launcher.readers.cells.numbers import Scalar, scalar
from launcher.readers.graphs.builder import GraphBuilder
from launcher.readers.text.xml_tree import Element, only_graph, parse_xml, typed

_STRUCTURE = ("id", "source", "target", "type")


def parse(builder: GraphBuilder) -> None:
    source = builder.source
    graph = only_graph(source, parse_xml(source, "gexf"))
    elements = list(graph.walk())
    for node, data in _with_data(graph, elements, "node"):
        builder.declare(node.require(source, "id"), node.line, node.attributes.get("label"), data)
    for edge, data in _with_data(graph, elements, "edge"):
        u, v = edge.require(source, "source"), edge.require(source, "target")
        builder.mention(u, edge.line)
        builder.mention(v, edge.line)
        own = {key: scalar(text) for key, text in edge.attributes.items() if key not in _STRUCTURE}
        kind = edge.attributes.get("type", graph.attributes.get("defaultedgetype", ""))
        builder.edge(u, v, edge.line, own | data, kind.lower() == "directed")
    if any(element.tag == "node" and element.named("nodes") for element in elements):
        source.notes.append("Flattened the nested nodes. The nodes that hold them are kept.")
    if graph.attributes.get("mode") == "dynamic":
        source.notes.append("Ignored the times of a dynamic graph: every edge is kept.")


def _with_data(
    graph: Element, elements: list[Element], tag: str
) -> Iterator[tuple[Element, dict[str, Scalar]]]:
    """Each node or edge, with the values of its declared attributes."""
    declared: dict[str, tuple[str, str]] = {}
    defaults: dict[str, Scalar] = {}
    for group in graph.named("attributes"):
        if group.attributes.get("class", "node") != tag:
            continue
        for attribute in group.named("attribute"):
            id_ = attribute.attributes.get("id", "")
            title = attribute.attributes.get("title", id_)
            type_name = attribute.attributes.get("type", "")
            declared[id_] = title, type_name
            for default in attribute.named("default"):
                defaults[title] = typed(default.text, type_name)
    for element in elements:
        if element.tag != tag:
            continue
        data = dict(defaults)
        for group in element.named("attvalues"):
            for value in group.named("attvalue"):
                id_ = value.attributes.get("for", value.attributes.get("id", ""))
                title, type_name = declared.get(id_, (id_, ""))
                data[title] = typed(value.attributes.get("value", ""), type_name)
        yield element, data
