"""The mixing weights: P_kj for each direction k → j. What is left of a row stays home."""

import math
from dataclasses import replace

import networkx as nx

from launcher.errors import InputError
from launcher.experiment.graph.weighted import Direction, WeightedGraph
from launcher.experiment.settings.config import Config
from launcher.experiment.settings.notation import edge_attribute
from launcher.wording import listing

#: Weights are written with few digits, or come from a solver.
ROUNDING = 1e-9


def with_weights(config: Config, graph: WeightedGraph) -> WeightedGraph:
    """Raises `InputError` for weights under which consensus never converges."""
    settings, origin = config.settings.graph, config.origin
    if settings.weights != "laplacian" and settings.kappa is not None:
        problem = "only laplacian weights have a κ. Remove kappa, or use those"
        raise origin.error("graph", "kappa", problem)
    if name := edge_attribute(settings.weights):
        try:
            graph = replace(graph, own_weights=_own_weights(config, graph, name))
            _check_diagonal(graph, name)
            _check_converges(graph)
        except ValueError as error:
            raise origin.error("graph", "weights", str(error)) from None
        return graph
    if settings.weights == "metropolis":
        return graph
    d_max = max(1, *graph.out_degrees)
    graph = replace(graph, kappa=settings.kappa or d_max / (d_max + 1))
    if _is_periodic(graph, 1e-12):
        eigenvalue = "another eigenvalue of size 1" if graph.absent else "the eigenvalue −1"
        problem = (
            f"κ = 1 gives P {eigenvalue} on this graph, so consensus never converges. "
            f"Use less, such as {d_max / (d_max + 1):.3g}"
        )
        raise origin.error("graph", "kappa", problem)
    return graph


def _own_weights(config: Config, graph: WeightedGraph, name: str) -> dict[Direction, float]:
    if graph.values is None:
        raise ValueError(f"no edge has the attribute {name!r}, as a generator gives none")
    try:
        given = graph.values.values(name, "weight")
    except InputError as error:
        if config.settings.graph.file is not None:
            raise
        raise ValueError(str(error).partition(": ")[2]) from None
    # A matrix that has P_kj and no P_jk says that P_jk is 0. An edge list says nothing by that.
    listed = set(graph.values.directions(rows_are_directed=False))
    weights = {}
    for k, j in graph.directions:
        ends = graph.names[k], graph.names[j]
        back = None if config.settings.graph.directed else given.get(ends[::-1])
        if (weight := given.get(ends, back if ends in listed else 0.0)) is None:
            raise ValueError(f"the edge {graph.spell(k, j)} has no {name}. Give each edge one")
        if weight < 0:
            raise ValueError(f"the edge {graph.spell(k, j)} has {weight:g}. Make it 0 or more")
        weights[k, j] = weight
    for k, others in enumerate(graph.neighbours):
        if (total := math.fsum(weights.get((k, j), 0) for j in others)) > 1 + ROUNDING:
            edges = listing(graph.spell(k, j) for j in others if weights.get((k, j)))
            raise ValueError(
                f"the weights of {edges} add up to {total:.10g}, which leaves {graph.names[k]} a "
                "negative weight of its own. Scale them, so that no node's sum is above 1"
            )
    return weights


def _check_diagonal(graph: WeightedGraph, name: str) -> None:
    """A weight that the file gives a node for itself must be what is left of its row."""
    assert graph.values is not None
    for node, given in graph.values.self_loops(name).items():
        if (k := graph.index.get(node)) is not None and abs(given - graph.home_weight(k)) > 1e-3:
            raise ValueError(
                f"the edge {node}->{node} has {given:g}, and the other edges from {node} leave it "
                f"{graph.home_weight(k):g}. Make each row add up to 1, or if the columns do, "
                "transpose the matrix"
            )


def _mixing(graph: WeightedGraph) -> "nx.DiGraph[int]":
    mixing: nx.DiGraph[int] = nx.DiGraph()
    mixing.add_nodes_from(range(len(graph.names)))
    mixing.add_edges_from(d for d in graph.directions if graph.weight(*d))
    return mixing


def _is_periodic(graph: WeightedGraph, rounding: float) -> bool:
    """Whether estimates go round for ever. Any weight that stays home ends that."""
    if any(graph.home_weight(k) > rounding for k in range(len(graph.names))):
        return False
    parts = (mixing := _mixing(graph)).subgraph
    return not all(nx.is_aperiodic(parts(p)) for p in nx.strongly_connected_components(mixing))


def _check_converges(graph: WeightedGraph) -> None:
    parts = nx.strongly_connected_components(_mixing(graph))
    part_of = {k: number for number, part in enumerate(parts) for k in part}
    for k, j in graph.directions:
        if part_of[k] != part_of[j] and not graph.weight(k, j):
            raise ValueError(
                f"the edge {graph.spell(k, j)} has the weight 0, and no other way leads from "
                f"{graph.names[k]} to {graph.names[j]}, so consensus never converges. Raise it"
            )
    if _is_periodic(graph, ROUNDING):
        edge = graph.spell(*max(graph.directions, key=lambda d: graph.weight(*d)))
        raise ValueError(
            "no node keeps any weight, so on this graph estimates go round and never converge. "
            f"Lower some weight, such as that of the edge {edge}"
        )
