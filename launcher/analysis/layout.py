"""Where to draw a graph's nodes. Deterministic, quick, and without SciPy."""

import networkx as nx
import numpy as np

from coopnode.core.arrays import Floats

_PIVOTS = 50
#: Each step of stress majorisation costs nodes², so large graphs get fewer steps, or none.
_STRESS_WORK = 8_000_000
_STRESS_STEPS = 100
_STRESS_NODES = 1000
_PUSH_STEPS = 30
_LOCATED_SHARE = 0.85


def is_located(graph: "nx.Graph[str]") -> bool:
    """Whether nearly all nodes have a latitude and a longitude, and not all the same."""
    places = [_place(graph, name) for name in graph]
    known = [place for place in places if place is not None]
    return len(known) >= _LOCATED_SHARE * len(places) and len(set(known)) > len(known) / 2


def positions(graph: "nx.Graph[str]") -> Floats:
    """[node, 2], in the order of a connected graph. Both coordinates have the same unit."""
    index = {name: k for k, name in enumerate(graph)}
    neighbours = [[index[other] for other in graph[name]] for name in graph]
    if is_located(graph):
        return _on_a_map([_place(graph, name) for name in graph], neighbours)
    if len(graph) <= 2:
        return np.array([[k, 0.0] for k in range(len(graph))])
    if 2 * graph.number_of_edges() == len(graph) * (len(graph) - 1):
        angles = 2 * np.pi * np.arange(len(graph)) / len(graph)
        return np.column_stack([np.sin(angles), np.cos(angles)])
    points = _pivot_mds(neighbours)
    if len(graph) <= _STRESS_NODES:
        points = _relax(points, _all_hops(neighbours))
    return _lying_flat(points)


def pushed_apart(points: Floats, gap: float) -> Floats:
    """Moved as little as it takes for most to be `gap` apart, so that no node hides another."""
    points = points + np.random.default_rng(0).normal(0, gap / 1000, points.shape)
    for _ in range(_PUSH_STEPS):
        away = points[:, None] - points
        distances = np.linalg.norm(away, axis=2, keepdims=True) + 1e-12
        push = (away / distances * np.maximum(gap - distances, 0)).sum(axis=1)
        if np.abs(push).max() < gap / 100:
            break
        points = points + 0.4 * push
    return points


def _place(graph: "nx.Graph[str]", name: str) -> tuple[float, float] | None:
    data = graph.nodes[name]
    if "latitude" in data and "longitude" in data:
        return float(data["longitude"]), float(data["latitude"])
    return None


def _on_a_map(places: list[tuple[float, float] | None], neighbours: list[list[int]]) -> Floats:
    """A node without a place settles among its neighbours."""
    known = np.array([place for place in places if place is not None])
    points = np.array([known.mean(axis=0) if place is None else place for place in places])
    if np.abs(known[:, 1]).max() <= 90 and np.abs(known[:, 0]).max() <= 180:
        if np.ptp(known[:, 0] % 360) < np.ptp(known[:, 0]) / 2:
            points[:, 0] %= 360  # The graph lies across the date line.
        points[:, 0] *= max(0.2, np.cos(np.radians(known[:, 1].mean())))
    lost = [k for k, place in enumerate(places) if place is None]
    for _ in range(30):
        for k in lost:
            points[k] = points[neighbours[k]].mean(axis=0)
    # Or a leaf would hide under its one neighbour.
    turns = 2.4 * np.arange(len(lost))
    points[lost] += 0.03 * np.ptp(points, axis=0).max() * np.c_[np.cos(turns), np.sin(turns)]
    return points


def _hops(neighbours: list[list[int]], start: int) -> list[int]:
    hops = [-1] * len(neighbours)
    hops[start], queue = 0, [start]
    for k in queue:
        for j in neighbours[k]:
            if hops[j] < 0:
                hops[j] = hops[k] + 1
                queue.append(j)
        if len(queue) == len(hops):
            break
    return hops


def _all_hops(neighbours: list[list[int]]) -> Floats:
    return np.array([_hops(neighbours, k) for k in range(len(neighbours))], np.float64)


def _pivot_mds(neighbours: list[list[int]]) -> Floats:
    """Classical scaling of the hop counts to a few nodes that are far from each other."""
    columns = [np.array(_hops(neighbours, 0), np.float64)]
    nearest = columns[0]
    while len(columns) < min(_PIVOTS, len(neighbours)):
        columns.append(np.array(_hops(neighbours, int(nearest.argmax())), np.float64))
        nearest = np.minimum(nearest, columns[-1])
    squares = np.column_stack(columns) ** 2
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    vectors, values, _ = np.linalg.svd(squares, full_matrices=False)
    points: Floats = vectors[:, :2] * np.sqrt(values[:2])
    points *= columns[1].max() / np.ptp(points, axis=0).max()
    # Nodes with the same neighbours land on one spot, where no force would part them.
    return points + np.random.default_rng(0).normal(0, 0.05, points.shape)


def _relax(points: Floats, hops: Floats) -> Floats:
    """Stress majorisation: x_k ← Σ_j w_kj (x_j + d_kj (x_k − x_j)/|x_k − x_j|) / Σ_j w_kj."""
    pull = np.divide(1, hops, out=np.zeros(hops.shape), where=hops > 0)
    weights = pull**2
    total = weights.sum(axis=1, keepdims=True)
    for _ in range(min(_STRESS_STEPS, _STRESS_WORK // hops.size)):
        x, y = points.T
        push = pull / np.sqrt((x[:, None] - x) ** 2 + (y[:, None] - y) ** 2 + 1e-12)
        points = ((weights - push) @ points + push.sum(axis=1, keepdims=True) * points) / total
    return points


def _lying_flat(points: Floats) -> Floats:
    """Turned to be as low as it can, which also squares up a grid."""
    angles = np.radians(np.arange(180))
    heights = np.ptp(points @ np.array([np.sin(angles), np.cos(angles)]), axis=0)
    angle = angles[heights.argmin()]
    cos, sin = np.cos(angle), np.sin(angle)
    turned: Floats = points @ np.array([[cos, sin], [-sin, cos]])
    return turned
