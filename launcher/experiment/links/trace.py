"""A trace of links, from its rows to a timeline for each direction.

With t₀ the earliest time and D the round length, round t covers [t₀ + (t−1)·D, t₀ + t·D).
"""

import hashlib
import io
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from coopnode.core.arrays import Array, Floats
from coopnode.durations import parse_duration
from launcher.errors import InputError
from launcher.experiment.graph.weighted import Direction, WeightedGraph, read_file
from launcher.experiment.settings.config import Config
from launcher.experiment.settings.notation import MAX_ROUNDS, edge_attribute
from launcher.readers.graphs.graph_file import GraphFile
from launcher.readers.traces.choice import read_timing
from launcher.readers.traces.measurements import Kind
from launcher.wording import duration

#: The rounds from which each value holds, the first of which is 1, and the values.
Steps = tuple[Array, Floats]

#: Without --rounds, more than this is taken for a slip in the unit.
_MOST_ROUNDS = 10**6
#: Keeps 0.3 s / 0.1 s from coming out as 2.999….
_ROUNDING = 1e-9
_ROWS = ("times_s", "senders", "receivers")


@dataclass(frozen=True, eq=False)
class Rows:
    """Senders and receivers index `names`.

    `column` raises `InputError` for a bad cell. The loss named "" is what a delivery column gives.
    """

    names: list[str]
    times_s: Floats
    senders: Array
    receivers: Array
    is_contacts: bool
    has_delivery: bool
    column: Callable[[Kind, str], Floats]
    #: When each row's contact ends, if contacts last. NaN for a row that starts none.
    ends_s: Floats | None = None
    notes: tuple[str, ...] = ()

    @property
    def span_s(self) -> float:
        return float(
            np.fmax(self.times_s, self.times_s if self.ends_s is None else self.ends_s).max()
        )


@dataclass(eq=False)
class LinkTrace:
    rows: Rows
    graph: WeightedGraph
    round_s: float
    #: The rounds of the run.
    rounds: int
    #: The columns that were asked for, which are what a run's folder keeps.
    used: dict[tuple[Kind, str], Floats] = field(default_factory=dict)
    _steps: dict[tuple[Kind, str], dict[Direction, Steps]] = field(default_factory=dict)

    def contacts(self) -> dict[Direction, Steps]:
        """The share that is missed: both ways deliver from a row's round to that of its end."""
        senders, receivers, firsts = self._ends_and_rounds()
        ends_s = self.rows.times_s if self.rows.ends_s is None else self.rows.ends_s
        kept = ~np.isnan(ends_s)
        low, high = np.sort([senders[kept], receivers[kept]], axis=0)
        changes = np.append(firsts[kept], _round_of(ends_s[kept], self.round_s) + 1)
        signs = np.repeat([1.0, -1.0], len(low))
        steps = {}
        for pair, (rounds, sums, _) in _sums(
            np.tile(low, 2), np.tile(high, 2), changes, signs
        ).items():
            missed = np.where(np.cumsum(sums) > 0, 0.0, 1.0)
            if rounds[0] > 1:
                rounds, missed = np.append(1, rounds), np.append(1.0, missed)
            steps[pair] = steps[pair[::-1]] = self._tidy(rounds, missed)
        return steps

    def measured(self, kind: Kind, name: str) -> dict[Direction, Steps]:
        """Each round's mean holds until the next, and the first one holds from the start."""
        if (kind, name) not in self._steps:
            self.used[kind, name] = values = self.rows.column(kind, name)
            sums = _sums(*self._ends_and_rounds(), values)
            self._steps[kind, name] = {
                direction: self._tidy(np.append(1, rounds[1:]), totals / counts)
                for direction, (rounds, totals, counts) in sums.items()
            }
        return self._steps[kind, name]

    def _ends_and_rounds(self) -> tuple[Array, Array, Array]:
        """A node that the graph lacks is −1."""
        rows = self.rows
        agent = np.array([self.graph.index.get(name, -1) for name in rows.names])
        return agent[rows.senders], agent[rows.receivers], _round_of(rows.times_s, self.round_s)

    def _tidy(self, starts: Array, values: Floats) -> Steps:
        kept = (starts <= self.rounds) & (np.diff(values, prepend=np.nan) != 0)
        return starts[kept], values[kept]

    @property
    def digest(self) -> str:
        """Of all that the links follow."""
        rows = self.rows
        digest = hashlib.sha256(repr((rows.names, rows.is_contacts, *self.used)).encode())
        ends_s = [] if rows.ends_s is None else [rows.ends_s]
        for array in (rows.times_s, rows.senders, rows.receivers, *self.used.values(), *ends_s):
            digest.update(np.asarray(array, "<f8").tobytes())
        return digest.hexdigest()

    def to_bytes(self) -> bytes:
        """links.npz: the arrays of `Rows`, and the columns that this experiment uses.

        `columns` lists those as KIND:NAME, and `column_0`, `column_1` and so on hold their values.
        """
        rows, file = self.rows, io.BytesIO()
        arrays: dict[str, Any] = {name: getattr(rows, name) for name in _ROWS}
        arrays |= {f"column_{n}": values for n, values in enumerate(self.used.values())}
        if rows.ends_s is not None:
            arrays["ends_s"] = rows.ends_s
        arrays["columns"] = np.array([f"{kind}:{name}" for kind, name in self.used], str)
        np.savez_compressed(file, names=rows.names, is_contacts=rows.is_contacts, **arrays)
        return file.getvalue()


def load_trace(config: Config, graph: WeightedGraph) -> LinkTrace | None:
    """The trace that the links follow, if a round length is set."""
    settings, origin = config.settings.network, config.origin
    if settings.round_length is None:
        if settings.link_trace is not None:
            raise origin.error(
                "network", "link_trace", "it has no effect without round_length. Add that"
            )
        return None
    if settings.link_trace is None:
        rows = rows_of(config, graph.file)
    elif settings.link_trace.endswith(".npz"):
        rows = _stored_rows(Path(settings.link_trace))
    else:
        rows = rows_of(config, read_file(config, settings.link_trace))
    round_s, span_s = parse_duration(settings.round_length), rows.span_s
    run, rounds = config.settings.run, int(min(2.0**62, span_s / round_s + _ROUNDING)) + 1
    made = (
        f"the trace spans {duration(span_s)}, which is {rounds:,} rounds of {settings.round_length}"
    )
    if "rounds" in run.model_fields_set and run.rounds > rounds:
        raise origin.error("run", "rounds", f"{made}. Ask for no more, or shorten --round-length")
    if rounds > (MAX_ROUNDS if "rounds" in run.model_fields_set else _MOST_ROUNDS):
        fix = f"Choose a longer one: about {duration(span_s / 500)} makes 500 rounds"
        raise origin.error("network", "round_length", f"{made}. {fix}")
    return LinkTrace(
        rows, graph, round_s, run.rounds if "rounds" in run.model_fields_set else rounds
    )


def rows_of(config: Config, file: GraphFile | None) -> Rows:
    network, origin = config.settings.network, config.origin
    if file is None or (trace := file.trace) is None:
        problem = (
            "it needs a file with times. Name their --time-column, with --end-column if contacts "
            "last, or leave this out"
        )
        raise origin.error("network", "round_length", problem)
    settings = [x for t in (network, *network.links) for x in (t.latency, t.delay, t.loss)]
    named = list(filter(None, map(edge_attribute, [*settings, network.delivery])))
    timing = read_timing(trace, named)
    is_contacts = timing.ends_s is not None or not (trace.delivery or named)
    is_told = timing.ends_s is not None or config.settings.graph.time_column is not None
    if is_contacts and trace.attributes and not (is_told or trace.time_columns.has_no_end):
        raise origin.error(
            "network",
            "round_length",
            f"the trace has values in {', '.join(trace.attributes)}. Say what they measure, with "
            "--latency edge:NAME, --delay edge:NAME, --loss edge:NAME or --delivery edge:NAME. "
            "If one says when a contact ends or how long it lasts, give --end-column. "
            "Or give --time-column, and each row counts as a contact",
        )

    def column(kind: Kind, name: str) -> Floats:
        return trace.values(name or trace.delivery or "", kind)

    ends = trace.senders, trace.receivers
    return Rows(
        list(file.graph),
        trace.times_s,
        *ends,
        is_contacts,
        bool(trace.delivery),
        column,
        timing.ends_s,
        timing.notes,
    )


def _stored_rows(path: Path) -> Rows:
    try:
        with path.open("rb") as file:
            arrays = dict(np.load(file, allow_pickle=False))
        names, (times_s, senders, receivers) = arrays["names"].tolist(), (arrays[k] for k in _ROWS)
        columns = {key: arrays[f"column_{n}"] for n, key in enumerate(arrays["columns"].tolist())}
        ends = np.stack([senders, receivers])
        whole = ends.dtype.kind in "iu" and 0 <= ends.min() <= ends.max() < len(names)
        whole &= all(
            c.shape == senders.shape and not (c < 0).any() for c in (times_s, *columns.values())
        )
        if (ends_s := arrays.get("ends_s")) is not None:
            whole &= (
                ends_s.shape == times_s.shape and not (np.isinf(ends_s) | (ends_s < times_s)).any()
            )
        if not (whole and np.isfinite(times_s).all()):
            raise ValueError
        is_contacts = bool(arrays["is_contacts"])
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or 'it is damaged'}. Restore it.") from None
    except Exception:  # numpy and zipfile raise many kinds for a damaged file.
        raise InputError(f"{path} is damaged, or is not from a run's folder. Restore it.") from None

    def column(kind: Kind, name: str) -> Floats:
        if (values := columns.get(f"{kind}:{name}")) is None:
            raise InputError(
                f"{path} keeps no {kind} named {name!r}. Run from the trace's own file."
            )
        return np.asarray(values, np.float64)

    return Rows(names, times_s, senders, receivers, is_contacts, "loss:" in columns, column, ends_s)


def _round_of(times_s: Floats, round_s: float) -> Array:
    return (times_s / round_s + _ROUNDING).astype(np.int64) + 1


def _sums(
    senders: Array, receivers: Array, rounds: Array, values: Floats
) -> dict[Direction, tuple[Array, Floats, Array]]:
    """For each direction: the rounds that have a value, and the sum and count of those of each."""
    rows = np.flatnonzero((senders >= 0) & (receivers >= 0) & ~np.isnan(values))
    if not len(rows):
        return {}
    # By value too, so that the order of the file's rows changes no sum.
    rows = rows[np.lexsort((values[rows], rounds[rows], receivers[rows], senders[rows]))]
    keys = np.stack([senders[rows], receivers[rows], rounds[rows]])
    cells = np.flatnonzero(np.diff(keys, prepend=-1).any(axis=0))
    sums, counts = np.add.reduceat(values[rows], cells), np.diff(cells, append=len(rows))
    keys = keys[:, cells]
    firsts = np.flatnonzero(np.diff(keys[:2], prepend=-1).any(axis=0))
    directions = zip(*keys[:2, firsts].tolist(), strict=True)
    parts = zip(*(np.split(each, firsts[1:]) for each in (keys[2], sums, counts)), strict=True)
    return dict(zip(directions, parts, strict=True))
