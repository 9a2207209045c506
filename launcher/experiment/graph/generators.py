"""Graphs by name, such as ring:16. Nodes are numbered from 0, and a star's hub is 0."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import networkx as nx

MAX_NODES, MAX_EDGES = 100_000, 2_000_000
_CONNECTED_TRIES = 1000


class Generator(NamedTuple):
    example: str
    #: From the seed and the arguments, each of which is a whole number or else a chance.
    make: Callable[..., Any]
    #: The most edges that the arguments can give.
    edges: Callable[..., float] = lambda *_: 0


def _connected(draw: Callable[[int], Any], seed: int) -> Any:
    """The first connected draw. Failing that the last, which the caller refuses or trims."""
    for attempt in range(_CONNECTED_TRIES):
        graph = draw(seed * _CONNECTED_TRIES + attempt)
        if nx.is_connected(graph) or attempt * (10 * len(graph) + len(graph.edges)) > MAX_EDGES:
            break
    return graph


GENERATORS = {
    "ring": Generator("ring:16", lambda _, n: nx.cycle_graph(n) if n > 2 else nx.path_graph(n)),
    "directed-ring": Generator("directed-ring:8", lambda _, n: nx.cycle_graph(n)),
    "path": Generator("path:5", lambda _, n: nx.path_graph(n)),
    "star": Generator("star:8", lambda _, n: nx.star_graph(n - 1)),
    "wheel": Generator("wheel:8", lambda _, n: nx.wheel_graph(n)),
    "complete": Generator("complete:4", lambda _, n: nx.complete_graph(n), lambda n: n * n / 2),
    "tree": Generator("tree:15", lambda _, n: nx.full_rary_tree(2, n)),
    "grid": Generator("grid:4x4", lambda _, rows, columns: nx.grid_2d_graph(rows, columns)),
    "torus": Generator("torus:4x4", lambda _, a, b: nx.grid_2d_graph(a, b, periodic=True)),
    "barbell": Generator("barbell:5", lambda _, n: nx.barbell_graph(n, 0), lambda n: n * n),
    "erdos-renyi": Generator(
        "erdos-renyi:10:0.23",
        lambda seed, n, p: _connected(lambda s: nx.fast_gnp_random_graph(n, p, s), seed),
        lambda n, p: n * n * p / 2,
    ),
    "regular": Generator(
        "regular:16:3",
        lambda seed, n, d: _connected(lambda s: nx.random_regular_graph(d, n, s), seed),
        lambda n, d: n * d * d,
    ),
    "barabasi-albert": Generator(
        "barabasi-albert:30:2",
        lambda seed, n, m: nx.barabasi_albert_graph(n, m, seed),
        lambda n, m: n * m,
    ),
    "watts-strogatz": Generator(
        "watts-strogatz:30:4:0.1",
        lambda seed, n, k, p: _connected(lambda s: nx.watts_strogatz_graph(n, k, p, s), seed),
        lambda n, k, _: n * k,
    ),
    "karate": Generator("karate", lambda _: nx.karate_club_graph()),
    "petersen": Generator("petersen", lambda _: nx.petersen_graph()),
}


def _arguments(text: str) -> list[str]:
    return text.lower().partition(":")[2].replace("x", ":").split(":") if ":" in text else []


def generate(text: str, seed: int) -> "nx.Graph[str]":
    """The graph that `text` names. A random one depends on the seed. Raises ValueError."""
    generator = GENERATORS[text.partition(":")[0]]
    fix = f"Write it as in {generator.example}"
    wanted, given = _arguments(generator.example), _arguments(text)
    try:
        values = [float(b) if "." in a else int(b) for a, b in zip(wanted, given, strict=True)]
    except ValueError:
        raise ValueError(f"{text!r} does not have the right numbers. {fix}") from None
    if not all(value >= 1 if isinstance(value, int) else 0 <= value <= 1 for value in values):
        raise ValueError(f"in {text!r}, counts start at 1 and chances lie in 0…1. {fix}")
    nodes = math.prod(values[: 2 if "x" in generator.example else 1])
    if nodes > MAX_NODES or generator.edges(*values) > MAX_EDGES:
        raise ValueError(
            f"{text} is too large. Keep to {MAX_NODES:,} nodes and {MAX_EDGES:,} edges"
        )
    try:
        made = generator.make(seed, *values)
    except nx.NetworkXException as error:
        raise ValueError(f"there is no graph {text}: {error}. {fix}") from None
    names = {node: str(number) for number, node in enumerate(made)}
    graph: nx.Graph[str] = nx.Graph()
    graph.add_nodes_from(names.values())
    graph.add_edges_from((names[a], names[b]) for a, b in made.edges if a != b)
    return graph
