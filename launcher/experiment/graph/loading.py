"""From the settings of [graph] to a graph that is connected, and has its directions and weights."""

import sys
import warnings
from dataclasses import replace
from typing import Any

import networkx as nx

from launcher.errors import InputError
from launcher.experiment.graph.generators import GENERATORS, generate
from launcher.experiment.graph.weighted import WeightedGraph, read_file
from launcher.experiment.graph.weights import with_weights
from launcher.experiment.settings.config import COLUMN_KEYS, Config
from launcher.experiment.settings.notation import edge_attribute
from launcher.readers.graphs.formats import FORMATS
from launcher.readers.graphs.graph_file import GraphFile, simplify
from launcher.wording import counted, listing, suggest

_Arcs = set[tuple[str, str]]


def load_graph(config: Config, must_connect: bool = True) -> WeightedGraph:
    settings, origin = config.settings.graph, config.origin
    graph, file = _read(config)
    notes = () if file is None else file.notes
    if not graph:
        raise origin.error("graph", "", "the graph has no nodes. Give it at least one")
    has_ways = settings.edges and (settings.directed or any(data for *_, data in settings.edges))
    values = simplify(_inline_values(config)) if has_ways else file
    absent = _absent_directions(config, graph, values)
    if settings.directed and file is not None:
        notes = tuple(note for note in notes if note not in file.direction_notes)
        notes += ("--directed has no effect, as every edge goes both ways.",) * (not absent)
    if cut_off := _cut_off(graph, absent):
        if settings.largest_component:
            graph = graph.copy()  # A link trace's rows count the nodes as they were read.
            graph.remove_nodes_from(cut_off)
            notes += (f"Kept the largest component, and dropped: {listing(cut_off)}.",)
        elif must_connect or absent:
            fix = "Add edges"
            if settings.generator is not None:
                fix = "No draw was connected. Ask for a denser graph"
            raise InputError(
                f"{origin.label}: the graph is not {'strongly ' * bool(absent)}connected. Cut off "
                f"from its largest part: {listing(cut_off, 20)}. {fix}, or pass "
                "--largest-component to leave them out."
            )
    weighted = WeightedGraph(graph, notes=notes, file=file, values=values)
    index = weighted.index
    numbered = frozenset((index[a], index[b]) for a, b in absent if a in index and b in index)
    return with_weights(config, replace(weighted, absent=numbered))


def _cut_off(graph: "nx.Graph[str]", absent: _Arcs) -> list[str]:
    """The nodes outside the largest part in which each reaches each."""
    parts = nx.connected_components(graph)
    if absent:
        directed = graph.to_directed()
        directed.remove_edges_from(absent)
        parts = nx.strongly_connected_components(directed)
    largest = max(parts, key=len)
    return [name for name in graph if name not in largest]


def _absent_directions(config: Config, graph: "nx.Graph[str]", file: GraphFile | None) -> _Arcs:
    """The ways back of the one-way edges."""
    settings = config.settings.graph
    if file is None:
        if str(settings.generator).startswith("directed-ring"):
            return {(str((int(a) + 1) % len(graph)), a) for a in graph if len(graph) > 2}
        if settings.directed:
            problem = "this generator's edges have no directions. Use directed-ring:8, or a file"
            raise config.origin.error("graph", "directed", problem)
        return set()
    if not (settings.directed or (settings.directed is None and config.graph is not None)):
        return set()
    arcs = set(file.directions(rows_are_directed=True))
    absent = {(b, a) for a, b in arcs if (b, a) not in arcs}
    if absent and not settings.directed:
        _warn_caller(
            f"The graph has {counted(len(absent), 'one-way edge')}, and messages go both ways on "
            "each. Pass directed=True to keep the directions, or directed=False if that is meant."
        )
        return set()
    return absent


def _warn_caller(text: str) -> None:
    """At the user's own line, since Python shows a warning only once for each line."""
    frame: Any = sys._getframe()
    level = 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("launcher."):
        frame, level = frame.f_back, level + 1
    warnings.warn(text, stacklevel=level)


def _read(config: Config) -> "tuple[nx.Graph[str], GraphFile | None]":
    settings, origin = config.settings.graph, config.origin
    inline = settings.edges is not None or settings.nodes is not None
    kinds = [inline, settings.generator is not None, settings.file is not None]
    if sum(kinds) != (config.graph is None):
        raise origin.error("graph", "", "give exactly one of edges, generator and file")
    if settings.format is not None and settings.format not in FORMATS:
        problem = f"there is no format {settings.format!r}. {suggest(settings.format, FORMATS, 20)}"
        raise origin.error("graph", "format", problem)
    if not (settings.file or config.settings.network.link_trace):
        for key in (key for key in COLUMN_KEYS if getattr(settings, key)):
            raise origin.error("graph", key, "it is for a file that holds a table. Leave it out")
    read = None
    if settings.generator is not None:
        if settings.generator.partition(":")[0] not in GENERATORS:
            examples = [generator.example for generator in GENERATORS.values()]
            problem = f"there is no such generator. {suggest(settings.generator, examples, 20)}"
            raise origin.error("graph", "generator", problem)
        try:
            graph = generate(settings.generator, config.settings.run.seed)
        except ValueError as error:
            raise origin.error("graph", "generator", str(error)) from None
    else:
        if settings.file is not None:
            read = read_file(config, settings.file)
        else:
            read = simplify(_inline(config) if config.graph is None else config.graph)
        graph = read.graph
    for name, (latitude, longitude) in (settings.positions or {}).items():
        if name not in graph:
            problem = f"the graph has no node {name!r}. {suggest(name, graph)}"
            raise origin.error("graph", "positions", problem)
        graph.nodes[name].update(latitude=latitude, longitude=longitude)
    return graph, read


def _inline(config: Config) -> "nx.MultiGraph[str]":
    settings = config.settings.graph
    edges = settings.edges or []
    names = list(dict.fromkeys(name for edge in edges for name in edge[:2]))
    if settings.nodes is not None:
        if unknown := set(names).difference(settings.nodes):
            name = min(unknown)
            problem = f"{name!r} is not among the nodes. {suggest(name, settings.nodes)}"
            raise config.origin.error("graph", "edges", problem)
        if len(set(settings.nodes)) < len(settings.nodes):
            twice = next(name for name in settings.nodes if settings.nodes.count(name) > 1)
            raise config.origin.error("graph", "nodes", f"{twice!r} is there twice. Remove one")
        names = settings.nodes
    elif all(name.isascii() and name.isdigit() for name in names):
        names.sort(key=lambda name: (len(name), name))
    graph: nx.MultiGraph[str] = nx.MultiGraph()
    graph.add_nodes_from(names)
    graph.add_edges_from(edges)
    return graph


def _inline_values(config: Config) -> "nx.MultiDiGraph[str]":
    """In a TOML file, a pair of values is that of the way there and that of the way back."""
    graph: nx.MultiDiGraph[str] = nx.MultiDiGraph()
    settings = config.settings.graph
    graph.add_nodes_from(settings.nodes or ())
    # Where each way is listed with its weight, the two must not be averaged into a symmetric P.
    weight = edge_attribute(settings.weights)
    listed = {(a, b) for a, b, data in settings.edges or () if weight in data}
    for a, b, data in settings.edges or ():
        pairs = {key for key, value in data.items() if isinstance(value, list) and len(value) == 2}
        if pairs and settings.directed:
            problem = (
                f"{a}->{b} goes one way, and has two values of {min(pairs)}. List each way apart"
            )
            raise config.origin.error("graph", "edges", problem)
        graph.add_edges_from([(a, b, {k: v[0] if k in pairs else v for k, v in data.items()})])
        if not settings.directed:
            back = {k: v[1] if k in pairs else v for k, v in data.items()}
            if (b, a) in listed and weight not in pairs:
                back.pop(str(weight), None)
            graph.add_edges_from([(b, a, back)])
    return graph
