"""Node-link JSON, as networkx, d3, vis.js, Cytoscape, graphology and JSON Graph write it."""

import json
from collections.abc import Hashable
from typing import Any

from launcher.readers.graphs.builder import GraphBuilder
from launcher.readers.limits import MAX_DEPTH, is_too_deep
from launcher.readers.quoting import shown
from launcher.readers.text.text_file import TextFile

_ENDS = (("source", "target"), ("from", "to"), ("src", "dst"))
_STRUCTURE = ("nodes", "links", "edges", "id", "source", "target")

Record = dict[str, Any]
Link = tuple[Hashable, Hashable, Record]


def parse(builder: GraphBuilder, by_index: bool | None) -> None:
    """`by_index` says whether links give positions in the list of nodes, if the user said."""
    source = builder.source
    graph = _unwrap(source, _load(source))
    nodes = _nodes(source, graph)
    builder.expect(len(nodes), None)
    fields = [_lowered(node) for node in nodes]
    ids = [_key(_first(node, ("id", "key", "index"), i)) for i, node in enumerate(fields)]
    labels = [_first(node, ("label", "name"), None) for node in fields]
    for id_, label, node in zip(ids, labels, nodes, strict=True):
        builder.declare(id_, None, label if isinstance(label, str | int | float) else None, node)
    links = _links(source, graph, ids)
    if "nodes" in graph:
        lookup = _lookup(source, graph, links, ids, labels, by_index)
    else:
        lookup = {end: end for u, v, _ in links for end in (u, v)}
    # An undirected adjacency lists each edge at both of its ends.
    directed = (graph.get("directed") or None) if "adjacency" in graph else graph.get("directed")
    for u, v, data in links:
        builder.edge(lookup[u], lookup[v], None, data, None if directed is None else bool(directed))


def _load(source: TextFile) -> Any:
    def unique(pairs: list[tuple[str, Any]]) -> Record:
        record = dict(pairs)
        for key, value in pairs if len(record) < len(pairs) else ():
            if key in _STRUCTURE and record[key] != value:
                raise source.error(None, f"an object has two values for {shown(key)}. Keep one.")
        return record

    too_deep = source.error(None, f"nests deeper than {MAX_DEPTH} levels. Flatten it.")
    try:
        data = json.loads(source.text, object_pairs_hook=unique, strict=False)
    except RecursionError:
        raise too_deep from None
    except json.JSONDecodeError as error:
        raise source.error(
            error.lineno, f"is not valid JSON ({error.msg}, column {error.colno}). Correct it."
        ) from None
    except ValueError:
        raise source.error(None, "holds a number of thousands of digits. Quote it.") from None
    if is_too_deep(data):
        raise too_deep
    return data


def _unwrap(source: TextFile, data: Any) -> Record:
    """The object that holds the nodes and links."""
    if isinstance(data, list):  # Cytoscape's flat list of elements, or links alone.
        records = [_flat(item) for item in data if isinstance(item, dict)]
        if records and len(records) == len(data):
            links = [record for record in records if _end_keys(record)]
            nodes = [record for record in records if not _end_keys(record)]
            if links:
                return {"links": links} | ({"nodes": nodes} if nodes else {})
    elif isinstance(data, dict):
        graph = _lowered(data)
        if graph.keys() & {"links", "edges", "adjacency"}:
            return graph
        graphs = graph.get("graphs")
        if isinstance(graphs, list) and graphs:
            if len(graphs) > 1:
                raise source.error(None, f"holds {len(graphs)} graphs. Keep one graph a file.")
            return _unwrap(source, graphs[0])
        for key in ("elements", "graph", "data"):
            if key in graph:
                return _unwrap(source, graph[key])
    if _is_matrix(data):
        raise source.error(
            None,
            "holds a matrix as nested JSON. Save it as a CSV matrix: a first row of the names "
            "after an empty cell (`,north,south`), then a row for each sender with its name and "
            "its values (`north,0,80.5`).",
        )
    raise source.error(
        None, 'is not node-link JSON. Write {"nodes": [{"id": …}], "links": [{"source": …}]}.'
    )


def _is_matrix(data: Any) -> bool:
    """Whether the data, or a part of it, has a row for each node and a cell for each other."""
    rows = list(data.values()) if isinstance(data, dict) else data if isinstance(data, list) else []
    if len(rows) > 1 and all(isinstance(row, list) and len(row) == len(rows) for row in rows):
        return all(isinstance(cell, int | float | None) for row in rows for cell in row)
    if not isinstance(data, dict):
        return False
    inner = {key for row in rows if isinstance(row, dict) for key in row}
    return len(inner & data.keys()) > 1 or any(map(_is_matrix, rows))


def _nodes(source: TextFile, graph: Record) -> list[Record]:
    nodes = graph.get("nodes", [])
    if isinstance(nodes, dict):
        return [(_flat(x) if isinstance(x, dict) else {}) | {"id": k} for k, x in nodes.items()]
    if not isinstance(nodes, list):
        raise source.error(None, '"nodes" is not a list. Write "nodes": [{"id": …}, …].')
    return [_flat(node) if isinstance(node, dict) else {"id": node} for node in nodes]


def _links(source: TextFile, graph: Record, ids: list[Hashable]) -> list[Link]:
    keys = [key for key in ("links", "edges", "adjacency") if graph.get(key)]
    if len(keys) > 1 and graph[keys[0]] != graph[keys[1]]:
        raise source.error(None, f'has both "{keys[0]}" and "{keys[1]}". Keep one of them.')
    items = graph[keys[0]] if keys else []
    if isinstance(items, dict) and all(isinstance(item, dict) for item in items.values()):
        items = list(items.values())
    if not isinstance(items, list):
        raise source.error(None, f'"{keys[0]}" is not a list. Write it as a list of links.')
    if keys == ["adjacency"]:
        if len(items) != len(ids) or not all(isinstance(row, list) for row in items):
            raise source.error(None, '"adjacency" does not match "nodes". Give each node a list.')
        return [
            (u, _end(item), _without(item, ("id",)) if isinstance(item, dict) else {})
            for u, row in zip(ids, items, strict=True)
            for item in row
        ]
    return [_link(source, item, number) for number, item in enumerate(items, 1)]


def _link(source: TextFile, item: Any, number: int) -> Link:
    if isinstance(item, list) and len(item) in (2, 3):
        extra = item[2] if len(item) == 3 else {}
        return _end(item[0]), _end(item[1]), extra if isinstance(extra, dict) else {"weight": extra}
    record = _flat(item) if isinstance(item, dict) else {}
    keys = _end_keys(record)
    if not keys or record[keys[0]] is None or record[keys[1]] is None:
        raise source.error(None, f'link {number} lacks a "source" or a "target". Give it both.')
    return _end(record[keys[0]]), _end(record[keys[1]]), _without(record, keys)


def _lookup(
    source: TextFile,
    graph: Record,
    links: list[Link],
    ids: list[Hashable],
    labels: list[Any],
    by_index: bool | None,
) -> dict[Hashable, Hashable]:
    """From what the links call the nodes (ids, positions or names) to the nodes' ids."""
    ends = dict.fromkeys(end for u, v, _ in links for end in (u, v))
    spelled = {str(id_): id_ for id_ in ids}
    by_id = {end: spelled[str(end)] for end in ends if str(end) in spelled}
    by_id |= {id_: id_ for id_ in ids}
    positions: dict[Hashable, Hashable] = dict(enumerate(ids))
    names = {_key(label): id_ for label, id_ in zip(labels, ids, strict=True)}
    readings = [positions] if by_index else [by_id, positions]
    if not by_index and len(names) == len(ids):
        readings.append(names)
    fitting = [reading for reading in readings if ends.keys() <= reading.keys()]
    if not fitting:
        nearest = max(readings, key=lambda reading: len(ends.keys() & reading.keys()))
        number, stray = next(
            (n, end) for n, link in enumerate(links, 1) for end in link[:2] if end not in nearest
        )
        raise source.error(
            None, f"link {number} ends at {shown(stray)}, which is not a node. Add that node."
        )
    best = fitting[0]
    has_rival = any(reading is positions for reading in fitting[1:])
    if by_index is None and has_rival and any(best[end] != positions[end] for end in ends):
        if not _are_ids(graph, links, ids, by_id):
            raise source.error(
                None,
                "the links could give the nodes' ids or their positions in the list. "
                "Give --format json for ids, or --format json-index for positions.",
            )
        source.notes.append("Links were read as ids. For positions, give --format json-index.")
    return best


def _are_ids(
    graph: Record, links: list[Link], ids: list[Hashable], by_id: dict[Hashable, Hashable]
) -> bool:
    """Whether links that fit both readings are ids, as they are for all but old writers."""
    if any(by_id[end] != end for link in links for end in link[:2]):
        return False
    if "links" not in graph or "multigraph" not in graph:
        return True
    # networkx lists links in the order of the nodes, and its version 1 wrote positions.
    position = {id_: i for i, id_ in enumerate(ids)}
    order = [position[u] for u, _, _ in links]
    return order == sorted(order)


def _flat(record: Record) -> Record:
    """A node or link with its nested attributes beside its own."""
    flat: Record = {}
    for key in ("data", "attributes", "metadata", "properties"):
        if isinstance(record.get(key), dict):
            flat |= record[key]
    return flat | record


def _lowered(record: Record) -> Record:
    return {key.strip().lower(): value for key, value in record.items()} | record


def _without(record: Record, keys: tuple[str, ...]) -> Record:
    return {key: value for key, value in record.items() if key not in keys}


def _first(record: Record, keys: tuple[str, ...], default: Any) -> Any:
    return next((record[key] for key in keys if record.get(key) is not None), default)


def _end_keys(record: Record) -> tuple[str, str] | None:
    keys = {key.strip().lower(): key for key in record} | {key: key for key in record}
    return next(((keys[u], keys[v]) for u, v in _ENDS if u in keys and v in keys), None)


def _end(value: Any) -> Hashable:
    """d3 replaces each end with the node itself."""
    if isinstance(value, dict):
        value = _first(value, ("id", "index", "name"), value)
    return _key(value)


def _key(value: Any) -> Hashable:
    if isinstance(value, float) and value.is_integer():
        return int(value)
    if isinstance(value, list):  # networkx writes a tuple as a list.
        return tuple(map(_key, value))
    if isinstance(value, str | int) and not isinstance(value, bool):
        return value
    return json.dumps(value)
