"""What a run's links say about each edge of its graph, and about all of them over time."""

import numpy as np

from coopnode.core.arrays import Array, Floats
from launcher.report.run_data import RunData

SOUND, WEAK, POOR, RARE, CUT = (
    "loses few or none",
    "loses over 1 in 8",
    "loses over 2 in 3",
    "loses over 39 in 40",
    "cut at some time",
)
#: No loss that people commonly set lies on these, where chance would part equal edges.
_LOSSES = {RARE: 39 / 40, POOR: 2 / 3, WEAK: 1 / 8}

Edge = tuple[str, str]


def kinds(data: RunData) -> dict[str, list[Edge]]:
    """The edges of each kind that there is. A cut counts before any loss."""
    worst: dict[frozenset[str], float] = {}
    for link in data.summary.links:
        ends = frozenset((link.sender, link.receiver))
        worst[ends] = max(worst.get(ends, 0.0), (link.lost + link.unheard) / (link.messages or 1))
    found: dict[str, list[Edge]] = {kind: [] for kind in (*_LOSSES, SOUND, CUT)}
    for edge in data.graph.edges:
        lost = worst.get(ends := frozenset(edge), 0.0)
        kind = next((kind for kind, least in _LOSSES.items() if lost > least), SOUND)
        found[CUT if ends in data.cut_edges else kind].append(edge)
    return {kind: edges for kind, edges in found.items() if edges}


def latencies_ms(data: RunData) -> dict[Edge, float]:
    """By sender and receiver."""
    return {(link.sender, link.receiver): 1000 * link.latency_s for link in data.summary.links}


def delays(data: RunData) -> dict[Edge, float]:
    """The mean in rounds, by sender and receiver, where a message arrived."""
    links = data.summary.links
    return {(k.sender, k.receiver): k.delay_mean for k in links if k.delay_mean is not None}


def both_ways(data: RunData, by_link: dict[Edge, float]) -> dict[Edge, float]:
    """The mean of the two directions, for each edge that has a value."""
    each: dict[frozenset[str], list[float]] = {}
    for ends, value in by_link.items():
        each.setdefault(frozenset(ends), []).append(value)
    known = (edge for edge in data.graph.edges if frozenset(edge) in each)
    return {edge: float(np.mean(each[frozenset(edge)])) for edge in known}


def shares_up(data: RunData) -> tuple[Array, Floats] | None:
    """Rounds from 0, and the share of directions that are up between each and the next."""
    summary = data.summary
    if (up := summary.links_up) is not None:
        rounds = np.minimum(up.step * np.arange(len(up.shares) + 1.0), summary.rounds)
        return rounds, np.array(up.shares)
    down: set[tuple[str, ...]] = set()
    counts = {0: 0}
    for change in summary.changes:
        if "cut" in change.to and change.round <= data.rounds_done:
            links = set(map(tuple, change.links))
            down = down | links if change.to["cut"] else down - links
            counts[change.round - 1] = len(down)
    if not any(counts.values()):
        return None
    starts = sorted(counts)
    directions = 2 * data.graph.number_of_edges() - len(data.one_way)
    shares = 1 - np.array([counts[t] for t in starts]) / (directions or 1)
    return np.array([*starts, data.rounds_done]), shares
