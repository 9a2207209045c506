"""The faults of each direction of each edge, and the kills.

The most specific setting wins: one direction's, then the link's, then that of all links.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

from coopnode.core.links import Faults
from launcher.experiment.graph.fault_targets import (
    cut_directions,
    direction_from,
    edge_between,
    parse_kill,
)
from launcher.experiment.graph.weighted import Direction, WeightedGraph
from launcher.experiment.links.faults import LinkFaults, loss_model
from launcher.experiment.links.trace import LinkTrace, load_trace
from launcher.experiment.settings.config import Config
from launcher.experiment.settings.notation import edge_attribute, parse_span
from launcher.experiment.settings.table import FaultSettings, LinkSettings
from launcher.readers.traces.measurements import Kind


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
    #: What each `edge:NAME` read from the graph, by kind and setting.
    edge_values: dict[tuple[Kind, str], dict[Direction, float]]
    trace: LinkTrace | None
    notes: tuple[str, ...]


def load_network(config: Config, graph: WeightedGraph) -> tuple[Config, Network]:
    """The source comes back with the rounds of its trace, if it has one."""
    if trace := load_trace(config, graph):
        config = config.with_rounds(trace.rounds)
    settings, origin, rounds = config.settings.network, config.origin, config.settings.run.rounds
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
            cut(what, cut_directions(what, graph), span)
        key = "loss"
        shared = _merge({}, settings)
        loss_model(shared)
        if settings.delivery is not None:
            key = "delivery"
            if not edge_attribute(settings.delivery):
                raise ValueError("it names a column, as in edge:pdr. For a number, give --loss")
            if settings.loss or settings.gilbert_elliott:
                raise ValueError("it gives the loss too. Remove it, or the other setting of loss")
            shared["delivery"] = settings.delivery
        for number, link in sorted(enumerate(settings.links), key=lambda n: n[1].between is None):
            key = f"links #{number + 1}"
            where = _link_directions(link, graph)
            for direction in where:
                own[direction] = _merge(own.get(direction, shared), link)
                loss_model(own[direction])
            for span in link.cut:
                joint = "--" if link.between else "->"
                cut(joint.join(graph.names[end] for end in where[0]), where, span)
    except ValueError as error:
        raise origin.error("network", key, str(error)) from None
    maker = LinkFaults(config, graph, trace)
    faults = {d: maker.of(own.get(d, shared), spans.get(d, []), d) for d in graph.directions}
    try:
        kills = tuple(
            parse_kill(text, graph, config.settings.run) for text in config.settings.run.kill
        )
    except ValueError as error:
        raise origin.error("run", "kill", str(error)) from None
    notes = [f"The cut of {c.what} begins after the last round." for c in cuts if c.first > rounds]
    notes += maker.notes
    if trace is None and graph.file is not None and graph.file.trace is not None:
        notes.append(
            "The file has times, but the graph is that of all its pairs, always up. "
            "--round-length makes the links follow it."
        )
    elif trace is not None and trace.rows.is_contacts and trace.rows.ends_s is None:
        notes.append(
            "Each row of the trace is a contact: a link delivers only in the rounds that have one."
        )
    notes += trace.rows.notes if trace else ()
    read = {key: values for key, values in maker.values.read.items() if key[1] != "geo"}
    return config, Network(faults, tuple(cuts), kills, read, trace, tuple(notes))


def _merge(inherited: dict[str, Any], settings: FaultSettings) -> dict[str, Any]:
    given = {key: getattr(settings, key) for key in FaultSettings.model_fields if key != "cut"}
    given = {key: value for key, value in given.items() if value is not None}
    if "gilbert_elliott" in given and given.keys() & {"loss", "burst"}:
        raise ValueError("gilbert_elliott is a whole model of loss. Remove loss and burst, or it")
    if given.keys() & {"loss", "gilbert_elliott"}:
        inherited = {key: value for key, value in inherited.items() if key != "delivery"}
    if "loss" in given:
        inherited = {**inherited, "gilbert_elliott": None}
    return {**inherited, **given}


def _link_directions(link: LinkSettings, graph: WeightedGraph) -> list[Direction]:
    if link.between is not None and link.sender is None and link.receiver is None:
        return graph.both_ways([edge_between(*link.between, graph)])
    if link.between is None and link.sender is not None and link.receiver is not None:
        return [direction_from(link.sender, link.receiver, graph)]
    raise ValueError("say which link: between = [A, B], or for one direction from = A and to = B")
