"""Which of a table's columns say when a row holds."""

import re
from dataclasses import dataclass, replace

import numpy as np

from launcher.readers.cells.names import column_key, column_words
from launcher.readers.cells.numbers import is_number
from launcher.readers.tables.columns import Column
from launcher.readers.tables.table import Indices, Mask, Table, ordered_keys, pair_keys
from launcher.readers.traces.measurements import is_delivery, is_fault

_STATE = re.compile(r"(?:is|link)?(?:up|on|connected|active|updown)")
_OUTCOME = re.compile(r"ok|success|received|delivered|acked|heard|lost|dropped")
_DAY = re.compile(r"date|day")
_MIDNIGHT = re.compile(r"[ T]00:00(?::00(?:\.0+)?)?$")


@dataclass(frozen=True)
class TimeColumns:
    times: list[Column]  # more than one if the table leaves it open
    end: Column | None  # of --end-column
    has_no_end: bool  # --end-column none
    has_every_row: bool  # --weight-column none
    switch: Column | None  # whose 1 and 0 take a link up and down


def find_times(columns: list[Column], first_node: int, end: Column | None) -> list[Column]:
    """The columns that could be the time, of those other than the nodes and the `end` of contacts.

    Without a header, it is the first of `t i j`, holds dates or Unix times, or is before `end`.
    """
    stamps = [column for column in columns if column.is_dates or column.is_stamps]
    before = [c for c in columns if end and c.number == end.number - 1 and c.has_values]
    if not any(column.name for column in columns):
        leading = [c for c in columns[:1] if c.number < first_node and _is_mostly_numbers(c)]
        return stamps or before or leading
    lasts = end or any(column.is_stop for column in columns)
    if starts := [column for column in columns if column.is_start and lasts]:
        return starts
    times = [
        c
        for c in columns
        if c.is_time or (_DAY.fullmatch(column_key(c.name)) and ":" in c.cells[0])
    ]
    times = [column for column in times if not column.is_stop] or times
    if times:  # Beside `start`, a name such as `contact_time` may be that of a duration.
        starts = [c for c in columns if c.is_start and "start" in column_words(c.name)]
        times = list(dict.fromkeys(starts + times))
    unnamed = [column for column in stamps if column.number < first_node or column.is_start]
    return [column for column in times if column in stamps] or times or unnamed or before


def _is_mostly_numbers(column: Column) -> bool:
    """A bad cell is found when the times are read."""
    return sum(map(is_number, column.sample)) * 4 >= len(column.sample) * 3


def join_day_and_clock(table: Table, columns: list[Column]) -> dict[Column, Column]:
    """A column of days and one of clock times are one time. This is what stands for each."""
    clocks = list(filter(_is_clock, columns))
    days = [
        column
        for column in (columns if clocks else ())
        if _is_days(column)
        and (column.number == clocks[0].number - 1 or _DAY.fullmatch(column_key(column.name)))
    ]
    if not days:
        return {}
    # More clock times are ends, as in `date, start, end`, and may have a day of their own.
    joined = {}
    for clock in clocks[1:]:
        before = columns[columns.index(clock) - 1]
        if before is not days[0] and _is_days(before):
            joined[before] = joined[clock] = _on_days(table, before, clock, clock)
        else:
            joined[clock] = _on_days(table, days[0], clock, clock)
    place = clocks[0] if clocks[0].is_start else days[0]
    joined[days[0]] = joined[clocks[0]] = _on_days(table, days[0], clocks[0], place)
    return joined


def _on_days(table: Table, days: Column, clock: Column, place: Column) -> Column:
    cells = (f"{_MIDNIGHT.sub('', a)} {b}" for a, b in zip(days.cells, clock.cells, strict=True))
    return replace(place, cells=table.encode(cells))


def _is_days(column: Column) -> bool:
    if _DAY.fullmatch(column_key(column.name)) and not column.is_words:
        return len(column.cells.used) > 1  # It is refused with the time, and so not passed over.
    return column.is_dates and not any(":" in _MIDNIGHT.sub("", cell) for cell in column.sample)


def _is_clock(column: Column) -> bool:
    return (
        column.is_dates and bool(re.match(r"\d\d?:", column.sample[0])) and not column.is_duration
    )


def says_up(column: Column) -> bool:
    """Whether a column of two states says, by its words or its name, if a link is up."""
    is_named = _STATE.fullmatch(column_key(column.name))
    return column.states is not None and (column.has_state_words or bool(is_named))


def is_switch(column: Column, senders: Indices, receivers: Indices) -> bool:
    """Whether a column's rows are events that take a link up and down, both ways.

    A table that reports each direction's state over and over is one of measurements.
    """
    if (states := column.states) is None:
        return False
    directions = ordered_keys(senders, receivers)
    is_two_way = np.isin(directions, ordered_keys(receivers, senders))[senders != receivers]
    repeats = _repeats(states, directions)
    if says_up(column) and 0 in states:
        return not (is_two_way.all() and repeats.sum() * 4 > len(repeats))
    if says_up(column):
        return column.has_state_words and not len(repeats) and bool((states == 1).all())
    if (
        is_delivery(column.name)
        or is_fault(column.name)
        or _OUTCOME.fullmatch(column_key(column.name))
    ):
        return False
    return takes_turns(states, pair_keys(senders, receivers)) and states[0] == 1


def takes_turns(states: Indices, pairs: Indices) -> bool:
    """Whether the rows of every pair change between the states, and most pairs have several."""
    repeats = _repeats(states, pairs)
    return not repeats.any() and len(repeats) * 3 >= len(states)


def _repeats(states: Indices, groups: Indices) -> Mask:
    """For each row that follows another of its group, whether it has that row's state."""
    order = np.argsort(groups, kind="stable")
    repeats: Mask = (np.diff(states[order]) == 0)[np.diff(groups[order]) == 0]
    return repeats
