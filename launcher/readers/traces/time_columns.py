"""Which of a table's columns hold its times."""

import re
from itertools import pairwise

from launcher.readers.tables.columns import Column
from launcher.readers.tables.table import Cells


def find_times(fields: list[Column], first_end: int) -> list[Column]:
    """The columns that could be the time. Without a header, it is `t i j` or holds Unix times."""
    if any(field.name for field in fields):
        times = [field for field in fields if field.is_time]
        dates = [field for field in times if field.is_dates or field.is_stamps]
        unnamed = [f for f in fields if f.is_stamps and (f.number < first_end or f.is_start)]
        return dates or times or unnamed
    leading = [f for f in fields[:1] if f.number < first_end and not f.is_words]
    return [field for field in fields if field.is_dates or field.is_stamps] or leading


def join_day_and_clock(fields: list[Column], times: list[Column]) -> list[Column]:
    """A column of days and the clock times beside it are one time, which the days' column gets."""
    for day, clock in pairwise(fields):
        are_times = (day in times or clock in times) and day.is_dates and clock.is_dates
        if are_times and ":" not in day.sample[0] and re.match(r"\d\d?:", clock.sample[0]):
            day.cells = Cells.of(map(" ".join, zip(day.cells, clock.cells, strict=True)))
            fields.remove(clock)
            return [day, *(field for field in times if field not in (day, clock))]
    return times
