"""Whom a cut or a kill is for, by name. Each function raises ValueError with the fix."""

import re

from coopnode.wire.control import ORACLE, oracle_name
from launcher.experiment.graph.weighted import Direction, WeightedGraph
from launcher.experiment.settings.table import RunSettings
from launcher.wording import listing

#: Between names, and not within one such as (0, 1).
_COMMA = re.compile(r",(?![^()]*\))")


def edge_between(sender: str, receiver: str, graph: WeightedGraph) -> Direction:
    k, j = graph.node(sender), graph.node(receiver)
    if j not in graph.neighbours[k]:
        others = listing(graph.names[other] for other in graph.neighbours[k])
        raise ValueError(f"no edge joins {sender!r} and {receiver!r}. {sender!r} has: {others}")
    return k, j


def direction_from(sender: str, receiver: str, graph: WeightedGraph) -> Direction:
    if (direction := edge_between(sender, receiver, graph)) in graph.absent:
        raise ValueError(f"the edge leads only from {receiver!r} to {sender!r}. Turn it round")
    return direction


def nodes_named(what: str, graph: WeightedGraph) -> list[int]:
    """A node, or the set A,B,C."""
    names = [what] if what in graph.index else _COMMA.split(what)
    return [graph.node(name if name in graph.index else name.strip()) for name in names]


def cut_directions(what: str, graph: WeightedGraph) -> list[Direction]:
    """A node, an edge A--B, a direction A->B, or the edges that leave the set A,B,C."""
    if what not in graph.index:
        splits = [
            (what[:at].strip(), joint, what[at + len(joint) :].strip())
            for joint in ("->", "--", "-")
            for at in range(len(what))
            if what.startswith(joint, at)
        ]
        known = [split for split in splits if {split[0], split[2]} <= graph.index.keys()]
        for sender, joint, receiver in known or [split for split in splits if split[1] != "-"]:
            if joint == "->":
                return [direction_from(sender, receiver, graph)]
            return graph.both_ways([edge_between(sender, receiver, graph)])
    inside = set(nodes_named(what, graph))
    leaving = [(k, j) for k in sorted(inside) for j in graph.neighbours[k] if j not in inside]
    if not leaving and len(inside) > 1:
        raise ValueError(f"{what} is the whole graph, so nothing is cut. Name one side of the cut")
    return graph.both_ways(leaving)


def parse_kill(text: str, graph: WeightedGraph, run: RunSettings) -> tuple[int | None, int]:
    rounds = run.rounds
    name, at, when = text.rpartition("@")
    if not at or not when.strip().isdecimal() or len(when) > 30:
        raise ValueError(f"{text!r} is not a kill. Write NAME@ROUND, as in {graph.names[0]}@100")
    if not 1 <= int(when) <= rounds:
        raise ValueError(f"{text} is outside the run. Choose a round from 1 to {rounds}")
    oracles = [oracle_name(i) for i in range(min(run.oracles or 1, len(graph.names)))]
    if name in oracles and name in graph.index:
        raise ValueError(f"{name!r} is both an oracle and a node of this graph. Rename the node")
    if name in oracles:
        return -oracles.index(name) or None, int(when)
    if name not in graph.index and re.fullmatch(rf"{ORACLE}-\d+", name):
        raise ValueError(
            f"there is no {name}, only {listing(oracles)}. --oracles sets their number"
        )
    return graph.node(name), int(when)
