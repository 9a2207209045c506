"""What the page needs to know of an experiment once: its sizes, and where to draw its nodes."""

import math
import statistics
from typing import Any

import networkx as nx
import numpy as np

from coopnode.core.arrays import Floats
from launcher.analysis.layout import is_located, positions, pushed_apart
from launcher.experiment.graph.weighted import WeightedGraph
from launcher.experiment.plan import Experiment
from launcher.watcher import SHOWN_TRIAL

#: Pushing nodes apart takes memory for each pair.
_MOST_PUSHED = 1000


def describe_setup(experiment: Experiment) -> dict[str, Any]:
    settings, graph = experiment.settings, experiment.graph.graph
    points = positions(graph)
    x_per_degree = _x_per_degree(graph, points)
    if 1 < len(points) <= _MOST_PUSHED:
        points = pushed_apart(points, _gap(experiment.graph, points))
    return {
        "name": experiment.name,
        "policy": settings.policy.name.rpartition(":")[2],
        "rounds": settings.run.rounds,
        "trials": settings.run.trials,
        "shown_trial": SHOWN_TRIAL,
        "tick_s": experiment.tick_s,
        "minimize": settings.bandit.minimize,
        "agents_differ": experiment.agents.differ,
        "judged_by_own_arms": is_judged_by_own_arms(experiment),
        "arms": experiment.bandit.names,
        "agents": [
            {"name": name, "x": x, "y": y}
            for name, (x, y) in zip(graph, points.tolist(), strict=True)
        ],
        "x_per_degree": x_per_degree,
    }


def is_judged_by_own_arms(experiment: Experiment) -> bool:
    """Whether the best arm may be another for each agent."""
    return experiment.agents.differ and experiment.settings.bandit.regret_against != "average"


def _gap(graph: WeightedGraph, points: Floats) -> float:
    """How far apart nodes should be at least: a share of the room that each could have."""
    longer, shorter = sorted(np.ptp(points, axis=0).tolist(), reverse=True)
    room = min(math.sqrt(longer * max(shorter, longer / 3) / len(points)), longer / 6)
    if is_located(graph.graph):
        return 0.45 * room
    # More than the usual edge would distort a long ring.
    lengths = [math.dist(*points[[graph.index[a], graph.index[b]]]) for a, b in graph.graph.edges]
    return min(0.6 * room, 0.9 * statistics.median(lengths))


def _x_per_degree(graph: "nx.Graph[str]", points: Floats) -> float | None:
    """On a map y is the latitude, and x is the longitude times this. None is no map."""
    if not is_located(graph):
        return None
    places = [
        (float(data["longitude"]), float(data["latitude"]), float(x))
        for data, x in zip((graph.nodes[name] for name in graph), points[:, 0], strict=True)
        if "longitude" in data and "latitude" in data
    ]
    if any(abs(east) > 180 or abs(north) > 90 for east, north, _ in places):
        return None
    # A map that lies across the date line moves only the western longitudes.
    east, _, x = max(places) if max(places)[0] > 0 else min(places)
    return x / east if east else 1.0
