"""The one place that chooses how a trace's rows are read in time, and accounts for its columns."""

from collections.abc import Iterable
from typing import Protocol

from launcher.readers.reading_score import Fit, Option, choose
from launcher.readers.tables.columns import Column
from launcher.readers.traces.readings import events, intervals, moments
from launcher.readers.traces.trace import Timing, Trace


class Reading(Protocol):
    MEANING: str

    def fit(self, trace: Trace, unused: list[Column]) -> tuple[Fit, str]:
        """With the flag that chooses this reading."""

    def read(self, trace: Trace, unused: list[Column]) -> Timing: ...


_READINGS: tuple[Reading, ...] = (events, intervals, moments)


def read_timing(trace: Trace, measured: Iterable[str] = ()) -> Timing:
    """`measured` names the columns that give the links a latency, a delay or a loss."""
    source = trace.measurements.source
    taken = {trace.delivery, *map(trace.measurements.find, measured)}
    unused = [column for name, column in trace.others.items() if name not in taken]
    _ = trace.times_s  # A fault in the times is the first thing to fix.
    fits = {reading: reading.fit(trace, unused) for reading in _READINGS}
    options = {each: Option(fit, each.MEANING, flag) for each, (fit, flag) in fits.items()}
    timing = choose(source, None, options).read(trace, unused)
    left = [str(c) for c in unused if c not in timing.used and len(c.cells.used) > 1]
    note = f"The links do not follow the column{'s' * (len(left) > 1)} {', '.join(left)}."
    return timing._replace(notes=timing.notes + (note,) * bool(left))
