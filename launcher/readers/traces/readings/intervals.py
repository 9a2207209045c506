"""Each row is a contact with a start, and an end or a duration."""

import contextlib

import numpy as np

from coopnode.core.arrays import Floats
from launcher.errors import InputError
from launcher.readers.cells.names import column_words, is_measure
from launcher.readers.cells.times import durations_s, time_unit_s
from launcher.readers.reading_score import NO_FIT, Fit, Support
from launcher.readers.tables.columns import Column
from launcher.readers.traces.trace import Timing, Trace

MEANING = "contacts that last"
#: Of the names of measures, these may say how long a contact is.
_LENGTHS = {"duration", "dur", "length", "stop", "until"}
_STEPS = {"slots", "steps", "ticks", "rounds", "frames", "samples", "scans"}


def fit(trace: Trace, unused: list[Column]) -> tuple[Fit, str]:
    found, column = _best(trace, unused)
    return found, f"--end-column {column.argument}" if column else ""


def read(trace: Trace, unused: list[Column]) -> Timing:
    _, column = _best(trace, unused)
    assert column is not None
    times_s, is_duration = trace.times_s, column.is_duration or _mentions_duration(column)
    if not (is_duration or column.is_stop or column.is_dates or column.is_stamps):
        # Numbers that mostly lie before the start are no times.
        ends_s = _ends_s(trace, column)
        if ends_s is None:
            is_length = "length" in column_words(column.name)
            is_duration = trace.time.is_dates or column.is_words or is_length
        else:
            is_duration = (ends_s < times_s).mean() > 0.5 and _fit_between(trace, column)
    ends_s = times_s + _durations_s(trace, column) if is_duration else _read_ends_s(trace, column)
    if (is_early := ends_s < times_s).any():
        raise trace.error(
            column,
            int(is_early.argmax()),
            "is before the row's start. Correct it, head the column `duration` if it holds "
            "durations, or give --end-column none if it is no end.",
        )
    note = (
        f"Each row of the trace is a contact: a link is up, both ways, from column {trace.time} "
        f"{'for as long as' if is_duration else 'until'} column {column}."
    )
    return Timing(ends_s, (column,), (note,))


def _best(trace: Trace, unused: list[Column]) -> tuple[Fit, Column | None]:
    if end := trace.time_columns.end:
        return Fit(Support.DECLARED), end
    if trace.time_columns.has_no_end:
        return NO_FIT, None
    is_measured = len(unused) < len(trace.others)
    columns = sorted(unused, key=lambda column: column.is_duration)  # An end is the more exact.
    fits = [(_fit_column(trace, column, is_measured), column) for column in columns]
    return max(fits, key=lambda pair: pair[0].support, default=(NO_FIT, None))


def _fit_column(trace: Trace, column: Column, is_measured: bool) -> Fit:
    if column.is_stop:
        # Beside a measurement, a duration may be how long it took to make.
        is_plain = not (column.is_duration and is_measured)
        return Fit(Support.NAMED if is_plain else Support.POSSIBLE, f"by the name {column}")
    if column.states is not None or not (column.has_values or column.is_dates):
        return NO_FIT
    if _mentions_duration(column) and not is_measured:
        return Fit(Support.POSSIBLE, f"by the name {column}")
    ends_s, times_s = _ends_s(trace, column), trace.times_s
    if column.is_time or (column.is_stamps and trace.time.is_stamps):
        is_other = ends_s is not None and (ends_s != times_s).any()
        return Fit(Support.POSSIBLE, f"column {column} holds times too") if is_other else NO_FIT
    is_other_measure = is_measure(column.name) and _LENGTHS.isdisjoint(column_words(column.name))
    if len(column.cells.used) < 2 or is_other_measure:
        return NO_FIT
    if ends_s is not None and (ends_s >= times_s).mean() > 0.8:
        with np.errstate(all="ignore"):
            if not column.name or np.corrcoef(times_s, ends_s)[0, 1] > 0.5:
                return Fit(Support.POSSIBLE, f"column {column} comes after the time")
    if not is_measured and _fit_between(trace, column):
        # Numbers that are small beside the steps of the clock are counts, or change nothing.
        steps = np.diff(np.unique(times_s))
        if not len(steps) or _guess_s(trace, column).max() > min(30, float(np.median(steps))):
            return Fit(Support.POSSIBLE, f"column {column} could hold durations")
    return NO_FIT


def _mentions_duration(column: Column) -> bool:
    return "duration" in column.name.lower() or "dur" in column_words(column.name)


def _fit_between(trace: Trace, column: Column) -> bool:
    """Whether, as durations, the numbers mostly end a contact before its pair's next one."""
    with contextlib.suppress(InputError):
        (rows, following), ends_s = trace.successions, trace.times_s + _guess_s(trace, column)
        return bool((ends_s[rows] > trace.times_s[following]).sum() * 10 <= len(rows))
    return False


def _ends_s(trace: Trace, column: Column) -> Floats | None:
    """None if the column is not written as the time is."""
    with contextlib.suppress(InputError):
        return _read_ends_s(trace, column)
    return None


def _read_ends_s(trace: Trace, column: Column) -> Floats:
    time = trace.time
    if time_unit_s(column.name) not in (None, time_unit_s(time.name) or 1):
        raise trace.error(column, 0, f"has another unit than column {time}. Give both one unit.")
    starts_s, ends_s = trace.seconds(time.name, time, column)
    return ends_s - float(starts_s.min())


def _durations_s(trace: Trace, column: Column) -> Floats:
    unit, time = time_unit_s(column.name), trace.time
    if not unit and not column.is_words and (time_unit_s(time.name, time.sample) or 1) != 1:
        raise trace.error(
            column,
            0,
            f"may count seconds, or the unit of column {time}. Head it duration_s or duration_ms.",
        )
    if steps := _STEPS.intersection(column_words(column.name)):
        raise trace.error(column, 0, f"counts {min(steps)}. Write seconds under `duration`.")
    return _guess_s(trace, column)


def _guess_s(trace: Trace, column: Column) -> Floats:
    """The cells as durations, in the unit of the time unless they have their own."""
    unit = time_unit_s(column.name) or time_unit_s(trace.time.name, trace.time.sample)
    seconds = durations_s(column.cells.distinct, trace.measurements.separator, unit or 1.0)
    by_row: Floats = column.cells.spread(seconds)
    if not (is_sound := by_row >= 0).all():
        raise trace.error(
            column, int(is_sound.argmin()), "is not a duration. Write seconds, 3min or 00:03:05."
        )
    return by_row
