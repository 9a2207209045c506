"""What a run's links say about each edge of its graph, and about all of them over time."""

import numpy as np

from coopnode.core.arrays import Array, Floats
from launcher.report.facts import Facts

SOUND, WEAK, POOR, CUT = (
    "loses few or none",
    "loses over 1 in 8",
    "loses over 2 in 3",
    "cut at some time",
)

Edge = tuple[str, str]


def kinds(facts: Facts) -> dict[str, list[Edge]]:
    """The edges of each kind that there is. A cut counts before any loss."""
    worst: dict[frozenset[str], float] = {}
    for link in facts.summary.links:
        ends = frozenset((link.sender, link.receiver))
        worst[ends] = max(worst.get(ends, 0.0), (link.lost + link.unheard) / (link.messages or 1))
    found: dict[str, list[Edge]] = {kind: [] for kind in (POOR, WEAK, SOUND, CUT)}
    for edge in facts.graph.edges:
        lost = worst.get(ends := frozenset(edge), 0.0)
        # No loss that people commonly set lies on these, where chance would part equal edges.
        kind = POOR if lost > 2 / 3 else WEAK if lost > 1 / 8 else SOUND
        found[CUT if ends in facts.cut_edges else kind].append(edge)
    return {kind: edges for kind, edges in found.items() if edges}


def latencies_ms(facts: Facts) -> dict[Edge, float]:
    """The mean of the two directions, for each edge that is on record."""
    each: dict[frozenset[str], list[float]] = {}
    for link in facts.summary.links:
        each.setdefault(frozenset((link.sender, link.receiver)), []).append(1000 * link.latency_s)
    known = (edge for edge in facts.graph.edges if frozenset(edge) in each)
    return {edge: float(np.mean(each[frozenset(edge)])) for edge in known}


def shares_up(facts: Facts) -> tuple[Array, Floats] | None:
    """Rounds from 0, and the share of directions that are up between each and the next."""
    summary = facts.summary
    if (up := summary.links_up) is not None:
        rounds = np.minimum(up.step * np.arange(len(up.shares) + 1.0), summary.rounds)
        return rounds, np.array(up.shares)
    down: set[tuple[str, ...]] = set()
    counts = {0: 0}
    for change in summary.changes:
        if "cut" in change.to and change.round <= facts.played:
            links = set(map(tuple, change.links))
            down = down | links if change.to["cut"] else down - links
            counts[change.round - 1] = len(down)
    if not any(counts.values()):
        return None
    starts = sorted(counts)
    shares = 1 - np.array([counts[t] for t in starts]) / (2 * facts.graph.number_of_edges() or 1)
    return np.array([*starts, facts.played]), shares
