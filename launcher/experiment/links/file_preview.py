"""A file's first rows in words, so that a user sees at once how they were understood."""

from itertools import islice

import numpy as np

from coopnode.core.arrays import Floats
from launcher.experiment.graph.weighted import WeightedGraph
from launcher.experiment.links.network import Network
from launcher.experiment.links.trace import Rows
from launcher.experiment.settings.config import Config
from launcher.readers.traces.measurements import Kind

_SHOWN = 3


def first_rows(
    config: Config, graph: WeightedGraph, network: Network, rows: Rows | None
) -> tuple[str, ...]:
    """`rows` are those of the file, if it is a trace."""
    round_trip = bool(config.settings.network.round_trip)
    if rows is not None and (network.trace or rows.is_contacts):
        return tuple(_trace_rows(rows, network.trace.used if network.trace else {}, round_trip))
    if graph.file is None or config.settings.graph.file is None:
        return ()
    arcs = (arc for arc in graph.file.directions(True) if graph.graph.has_edge(*arc))
    return tuple(_edge(a, b, graph, network, round_trip) for a, b in islice(arcs, _SHOWN))


def _trace_rows(rows: Rows, columns: dict[tuple[Kind, str], Floats], round_trip: bool) -> list[str]:
    """`columns` has the values that the links follow, by row."""
    is_shown = rows.senders != rows.receivers
    if rows.ends_s is not None:
        is_shown &= ~np.isnan(rows.ends_s)
    sentences = []
    for row in np.flatnonzero(is_shown)[:_SHOWN]:
        a, b, time_s = (
            rows.names[rows.senders[row]],
            rows.names[rows.receivers[row]],
            rows.times_s[row],
        )
        what = f"{a} and {b} meet" if rows.is_contacts else f"{a} to {b}"
        if rows.ends_s is not None:
            what += f" for {_number(rows.ends_s[row] - time_s)} s"
        values = [_value(kind, column[row], round_trip) for (kind, _), column in columns.items()]
        sentences.append(f"at {_number(time_s)} s, {what}{': ' * bool(values)}{', '.join(values)}")
    return sentences


def _edge(a: str, b: str, graph: WeightedGraph, network: Network, round_trip: bool) -> str:
    values = [
        _value(kind, by_direction.get((graph.index[a], graph.index[b]), np.nan), round_trip)
        for (kind, _), by_direction in network.edge_values.items()
    ]
    return f"{a} to {b}: {', '.join(values)}" if values else f"{a} is linked to {b}"


def _value(kind: Kind, value: float, round_trip: bool) -> str:
    if np.isnan(value):
        return f"no {kind}"
    if kind == "latency":
        return f"{_number(value / (2 if round_trip else 1))} ms one way"
    return f"a delay of {_number(value)}" if kind == "delay" else f"{100 * value:.4g}% lost"


def _number(value: float) -> str:
    return f"{round(float(value), 6):,.12g}"
