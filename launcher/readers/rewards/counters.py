"""Tells columns of clock times and row numbers from columns of rewards, by their numbers."""

from dataclasses import dataclass

import numpy as np

from coopnode.core.arrays import Floats
from launcher.readers.text.numerals import Numerals
from launcher.readers.text.table import column_words
from launcher.readers.text.times import are_stamps, is_time_name

#: Random rewards come in order in one table of 20,000 with this many rows.
_ORDERED_ROWS = 8
_EVEN_ROWS = 5


@dataclass(eq=False)
class _Series:
    values: Floats
    is_stamps: bool  # in the range of Unix times
    is_named: bool  # with a word for time in its name

    @property
    def is_ordered(self) -> bool:
        steps = np.diff(self.values)
        return bool(steps.any() and ((steps >= 0).all() or (steps <= 0).all()))

    @property
    def is_rising(self) -> bool:
        return len(self.values) > 1 and bool((np.diff(self.values) > 0).all())

    @property
    def is_whole(self) -> bool:
        return not (self.values % 1).any()

    @property
    def is_even(self) -> bool:
        steps = np.diff(self.values)
        return len(steps) > 1 and steps[0] != 0 and bool(np.allclose(steps, steps[0], atol=0))

    @property
    def is_shuffled_count(self) -> bool:
        """Whether these are the row numbers of a table that was sorted by something else."""
        ordered = np.sort(self.values)
        return len(ordered) >= 10 and ordered[0] in (0, 1) and bool((np.diff(ordered) == 1).all())


def find_counters(columns: list[tuple[str, list[str]]], width: int) -> list[bool]:
    """For each column of numbers, given by name and cells. The table has `width` columns in all.

    A counter is unlike the columns beside it: where all rise together, they are sorted rewards.
    """
    series = [_series(name, cells) for name, cells in columns]
    plain = [each for each in series if not each.is_stamps]
    named = [each for each in plain if each.is_named]
    has_disorder = any(not each.is_ordered for each in plain)
    largest = max((np.abs(each.values).max(initial=0) for each in plain), default=np.inf)
    evens = sum(each.is_even and each.is_whole for each in plain)
    # Whole numbers other than 0 and 1 may rise by chance in a short table.
    wholes = sum(each.is_whole and each.values.max(initial=0) > 1 for each in plain)

    def is_counter(each: _Series) -> bool:
        rows = len(each.values)
        if each.is_stamps:
            is_apart = largest * 1_000 < each.values.min()
            return bool(plain) and bool(each.is_ordered or each.is_named or is_apart)
        if len(series) < 2 or not rows:
            return False
        if each is series[0] and named == [each] and each.is_rising and rows > 2:
            return True
        if width < 3:  # Beside one other column, it may as well number the arms.
            return False
        if each.is_even and each.is_whole and evens == 1:
            is_lone_first = each is series[0] and each.is_rising and wholes == 1
            if rows >= _EVEN_ROWS or is_lone_first:
                return True
        is_long = rows >= (_EVEN_ROWS if each.is_even else _ORDERED_ROWS)
        return (is_long and each.is_rising and has_disorder) or each.is_shuffled_count

    return [is_counter(each) for each in series]


def _series(name: str, cells: list[str]) -> _Series:
    try:
        values = np.array(cells, np.float64)
    except ValueError:
        numerals = Numerals(set(cells), ";")
        values = np.array([numerals.value(cell) for cell in cells], np.float64)
    values = values[np.abs(values) < 1e100]  # The others are refused when rewards are read.
    extremes = [repr(float(extreme(values))) for extreme in (np.min, np.max) if values.size]
    is_named = any(is_time_name(word) or word == "clock" for word in column_words(name))
    return _Series(values, are_stamps(extremes) and extremes[0] != extremes[1], is_named)
