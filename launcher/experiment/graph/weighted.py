"""The experiment's graph, and the weights of P on it."""

import math
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import networkx as nx
import numpy as np

from coopnode.core.arrays import Floats
from launcher.errors import InputError
from launcher.experiment.graph.generators import GENERATORS, generate
from launcher.experiment.settings.config import COLUMN_KEYS, Config
from launcher.readers.graphs.formats import FORMATS
from launcher.readers.graphs.reading import Columns, GraphFile, read_graph, simplify
from launcher.wording import listing, suggest

#: (sender, receiver)
Direction = tuple[int, int]


@dataclass(frozen=True)
class WeightedGraph:
    """Agents are numbered in the order of `names`. `kappa` is None for Metropolis weights."""

    graph: "nx.Graph[str]"
    kappa: float | None
    notes: tuple[str, ...] = ()
    #: As it was read, with its values and its trace. A generator has none.
    file: GraphFile | None = None

    @cached_property
    def names(self) -> list[str]:
        return list(self.graph)

    @cached_property
    def index(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.names)}

    @cached_property
    def neighbours(self) -> list[list[int]]:
        return [sorted(self.index[other] for other in self.graph[name]) for name in self.names]

    @cached_property
    def d_max(self) -> int:
        return max(map(len, self.neighbours))

    def weight(self, k: int, j: int) -> float:
        """P_kj for an edge: κ/d_max, or Metropolis's 1/(1 + max(d_k, d_j))."""
        if self.kappa is not None:
            return self.kappa / self.d_max
        return 1 / (1 + max(len(self.neighbours[k]), len(self.neighbours[j])))

    def home_weight(self, k: int) -> float:
        """P_kk."""
        return max(0.0, 1 - math.fsum(self.weight(k, j) for j in self.neighbours[k]))

    def matrix(self) -> Floats:
        p = np.diag([self.home_weight(k) for k in range(len(self.names))])
        for k, neighbours in enumerate(self.neighbours):
            p[k, neighbours] = [self.weight(k, j) for j in neighbours]
        return p

    def node(self, name: str) -> int:
        """A node's number. Raises ValueError with the fix."""
        if name not in self.index:
            raise ValueError(f"the graph has no node {name!r}. {suggest(name, self.names)}")
        return self.index[name]


def load_graph(config: Config, must_connect: bool = True) -> WeightedGraph:
    settings, origin = config.settings.graph, config.origin
    graph, file = _read(config)
    notes = () if file is None else file.notes
    if not graph:
        raise origin.error("graph", "", "the graph has no nodes. Give it at least one")
    components = sorted(nx.connected_components(graph), key=len, reverse=True)
    if len(components) > 1:
        cut_off = [name for name in graph if name not in components[0]]
        if settings.largest_component:
            graph = graph.copy()  # A trace's rows count the nodes as they were read.
            graph.remove_nodes_from(cut_off)
            notes += (f"Kept the largest component, and dropped: {listing(cut_off)}.",)
        elif must_connect:
            fix = (
                "Add edges"
                if settings.generator is None
                else "No draw was connected. Ask for a denser graph"
            )
            raise InputError(
                f"{origin.label}: the graph is not connected. Cut off from its largest part: "
                f"{listing(cut_off, 20)}. {fix}, or pass --largest-component "
                "to leave them out."
            )
    if settings.weights == "metropolis":
        if settings.kappa is not None:
            problem = "Metropolis weights have no κ. Remove kappa, or use laplacian weights"
            raise origin.error("graph", "kappa", problem)
        return WeightedGraph(graph, None, notes, file)
    degrees = {len(graph[name]) for name in graph}
    d_max = max(1, *degrees)
    kappa = settings.kappa or d_max / (d_max + 1)
    # L has the eigenvalue 2·d_max only on a regular bipartite graph.
    if kappa > 1 - 1e-12 and degrees == {d_max} and nx.is_bipartite(graph):
        problem = "κ = 1 gives P the eigenvalue −1 on this graph, so consensus never converges. "
        raise origin.error(
            "graph", "kappa", problem + f"Use less, such as {d_max / (d_max + 1):.3g}"
        )
    return WeightedGraph(graph, kappa, notes, file)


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


def read_file(config: Config, path: str) -> GraphFile:
    settings = config.settings.graph
    columns = Columns(*(getattr(settings, key) for key in COLUMN_KEYS))
    return read_graph(Path(path), settings.format, columns)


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
