"""The faults of each direction of each edge, and the kills.

The most specific setting wins: one direction's, then the link's, then that of all links.
"""

import math
import re
import statistics
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

from coopnode.core.links import Delay, Faults, Loss
from coopnode.durations import parse_duration
from coopnode.wire.control import ORACLE, oracle_name
from launcher.experiment.graph import WeightedGraph
from launcher.experiment.notation import parse_delay, parse_span
from launcher.experiment.settings import FaultSettings, LinkSettings, RunSettings
from launcher.experiment.sources import Source
from launcher.wording import listing

#: (sender, receiver)
Direction = tuple[int, int]

#: Between names, and not within one such as (0, 1).
_COMMA = re.compile(r",(?![^()]*\))")
_KM_PER_S = 200_000.0
_EARTH_RADIUS_KM = 6371.0


class Cut(NamedTuple):
    what: str
    first: int
    last: int


@dataclass(frozen=True)
class Network:
    faults: dict[Direction, Faults]
    cuts: tuple[Cut, ...]
    #: (who, round): an agent's number, None for the first oracle, and −1, −2, … for the others.
    kills: tuple[tuple[int | None, int], ...]
    #: The edge attributes that latencies come from.
    attributes: frozenset[str]
    notes: tuple[str, ...]


def load_network(source: Source, graph: WeightedGraph) -> Network:
    settings, origin, rounds = source.settings.network, source.origin, source.settings.run.rounds
    directions = [(k, j) for k, neighbours in enumerate(graph.neighbours) for j in neighbours]
    own: dict[Direction, dict[str, Any]] = {}
    spans: dict[Direction, list[tuple[int, int]]] = {}
    cuts: list[Cut] = []

    def cut(what: str, where: list[Direction], span: str) -> None:
        first, last = parse_span(span)
        cuts.append(Cut(what, first, last))
        for direction in where:
            spans.setdefault(direction, []).append((first, last))

    key = "cut"
    try:
        for text in settings.cut:
            what, at, span = text.rpartition("@")
            if not at:
                raise ValueError(f"{text!r} is not a cut. Write NAME@50..399, or A--B@50..399")
            cut(what, _cut_directions(what, graph), span)
        key = "loss"
        shared = _merge({}, settings)
        _loss(shared)
        for number, link in sorted(enumerate(settings.links), key=lambda n: n[1].between is None):
            key = f"links #{number + 1}"
            where = _link_directions(link, graph)
            for direction in where:
                own[direction] = _merge(own.get(direction, shared), link)
                _loss(own[direction])
            for span in link.cut:
                joint = "--" if link.between else "->"
                cut(joint.join(graph.names[end] for end in where[0]), where, span)
        key = "latency"
        latencies = _Latencies(graph)
        faults = {d: _faults(own.get(d, shared), spans.get(d), latencies, d) for d in directions}
    except ValueError as error:
        raise origin.error("network", key, str(error)) from None
    try:
        kills = tuple(_kill(text, graph, source.settings.run) for text in source.settings.run.kill)
    except ValueError as error:
        raise origin.error("run", "kill", str(error)) from None
    notes = [f"The cut of {c.what} begins after the last round." for c in cuts if c.first > rounds]
    notes += latencies.notes
    return Network(faults, tuple(cuts), kills, frozenset(latencies.attributes), tuple(notes))


def _merge(inherited: dict[str, Any], settings: FaultSettings) -> dict[str, Any]:
    given = {key: getattr(settings, key) for key in FaultSettings.model_fields if key != "cut"}
    given = {key: value for key, value in given.items() if value is not None}
    if "gilbert_elliott" in given and given.keys() & {"loss", "burst"}:
        raise ValueError("gilbert_elliott is a whole model of loss. Remove loss and burst, or it")
    if "loss" in given:
        inherited = {**inherited, "gilbert_elliott": None}
    return {**inherited, **given}


def _loss(values: dict[str, Any]) -> Loss:
    if model := values.get("gilbert_elliott"):
        return Loss(model.loss_good, model.loss_bad, model.to_bad, model.to_good)
    loss, burst = values.get("loss", 0.0), values.get("burst")
    if burst is None or loss in (0, 1):
        return Loss(good=loss)
    # All is lost in the bad state, which lasts `burst` messages and holds the share `loss`.
    to_bad = loss / (burst * (1 - loss))
    if to_bad > 1:
        shortest = math.ceil(100 * loss / (1 - loss)) / 100
        raise ValueError(f"a loss of {loss:g} needs longer bursts. Set burst to {shortest} or more")
    return Loss(to_bad=to_bad, to_good=1 / burst)


def _faults(
    values: dict[str, Any],
    spans: list[tuple[int, int]] | None,
    latencies: "_Latencies",
    direction: Direction,
) -> Faults:
    if not values and not spans:
        return _PERFECT
    return Faults(
        delay=Delay(*parse_delay(values.get("delay", 0))),
        loss=_loss(values),
        cuts=tuple(spans or ()),
        latency_s=latencies.of(values.get("latency", "0"), direction),
        jitter_s=parse_duration(values.get("jitter", "0")),
        **{key: value for key, value in values.items() if key in _AS_GIVEN},
    )


_PERFECT = Faults()
#: The settings that are a field of `Faults`, under the same name and just as they are.
_AS_GIVEN = {field.name for field in fields(Faults)} - {"delay", "loss"}


def _edge(sender: str, receiver: str, graph: WeightedGraph) -> Direction:
    k, j = graph.node(sender), graph.node(receiver)
    if j not in graph.neighbours[k]:
        others = listing(graph.names[other] for other in graph.neighbours[k])
        raise ValueError(f"no edge joins {sender!r} and {receiver!r}. {sender!r} has: {others}")
    return k, j


def _link_directions(link: LinkSettings, graph: WeightedGraph) -> list[Direction]:
    if link.between is not None and link.sender is None and link.receiver is None:
        k, j = _edge(*link.between, graph)
        return [(k, j), (j, k)]
    if link.between is None and link.sender is not None and link.receiver is not None:
        return [_edge(link.sender, link.receiver, graph)]
    raise ValueError("say which link: between = [A, B], or for one direction from = A and to = B")


def _cut_directions(what: str, graph: WeightedGraph) -> list[Direction]:
    """A node, an edge A--B, a direction A->B, or the edges that leave the set A,B,C."""
    members = [what]
    if what not in graph.index:
        splits = [
            (what[:at].strip(), joint, what[at + len(joint) :].strip())
            for joint in ("->", "--", "-")
            for at in range(len(what))
            if what.startswith(joint, at)
        ]
        known = [split for split in splits if {split[0], split[2]} <= graph.index.keys()]
        for sender, joint, receiver in known or [split for split in splits if split[1] != "-"]:
            k, j = _edge(sender, receiver, graph)
            return [(k, j)] if joint == "->" else [(k, j), (j, k)]
        members = [name if name in graph.index else name.strip() for name in _COMMA.split(what)]
    inside = {graph.node(name) for name in members}
    leaving = [(k, j) for k in sorted(inside) for j in graph.neighbours[k] if j not in inside]
    if not leaving and len(inside) > 1:
        raise ValueError(f"{what} is the whole graph, so nothing is cut. Name one side of the cut")
    return leaving + [(j, k) for k, j in leaving]


def _kill(text: str, graph: WeightedGraph, run: RunSettings) -> tuple[int | None, int]:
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


class _Latencies:
    """Latency as a duration, from the nodes' positions (`geo`), or from `edge:ATTRIBUTE`."""

    def __init__(self, graph: WeightedGraph) -> None:
        self._graph = graph
        self._medians: dict[str, float] = {}
        self.attributes: set[str] = set()
        self.notes: list[str] = []

    def of(self, setting: str, direction: Direction) -> float:
        if setting != "geo" and not setting.startswith("edge:"):
            return parse_duration(setting)
        found = self._look_up(setting, *(self._graph.names[end] for end in direction))
        return self._median(setting) if found is None else found

    def _median(self, setting: str) -> float:
        if setting not in self._medians:
            graph = self._graph.graph
            found = [self._look_up(setting, a, b) for a, b in graph.edges]
            known = [seconds for seconds in found if seconds is not None]
            if not known and setting == "geo":
                raise ValueError("no edge has a latitude and a longitude at both ends. Write 20ms")
            if not known:
                keys = dict.fromkeys(key for *_, data in graph.edges(data=True) for key in data)
                others = listing(keys) or "none"
                raise ValueError(f"no edge has the attribute {setting[5:]!r}. They have: {others}")
            self._medians[setting] = median = statistics.median(known)
            self.notes.append(
                f"{len(found) - len(known)} of {len(found)} links have no latency from {setting}, "
                f"and take the median of the others, {median * 1000:.3g} ms."
            )
        return self._medians[setting]

    def _look_up(self, setting: str, a: str, b: str) -> float | None:
        graph = self._graph.graph
        if setting == "geo":
            ends = [
                graph.nodes[name].get(key) for name in (a, b) for key in ("latitude", "longitude")
            ]
            return None if None in ends else _great_circle_km(*ends) / _KM_PER_S
        self.attributes.add(attribute := setting.removeprefix("edge:"))
        if (value := graph.edges[a, b].get(attribute)) is None:
            return None
        text = str(value).strip()
        try:
            return parse_duration(text if text[-1:].isalpha() else text + "ms")
        except ValueError as error:
            raise ValueError(f"{attribute} of the edge {a}--{b}: {error}") from None


def _great_circle_km(*degrees: Any) -> float:
    north_a, east_a, north_b, east_b = map(math.radians, degrees)
    haversine = (
        math.sin((north_b - north_a) / 2) ** 2
        + math.cos(north_a) * math.cos(north_b) * math.sin((east_b - east_a) / 2) ** 2
    )
    return 2 * _EARTH_RADIUS_KM * math.asin(math.sqrt(min(1.0, max(0.0, haversine))))
