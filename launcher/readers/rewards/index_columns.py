"""Tells columns of clock times and row numbers from columns of rewards, by their numbers."""

from dataclasses import dataclass
from string import ascii_lowercase

import numpy as np

from coopnode.core.arrays import Floats
from launcher.readers.cells.dates import compact_dates
from launcher.readers.cells.names import column_words
from launcher.readers.cells.numbers import Numerals
from launcher.readers.cells.times import are_stamps, is_time_name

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


def find_counters(columns: list[tuple[str, list[str]]]) -> list[bool]:
    """For each column of numbers, given by name and cells.

    A counter is unlike the columns beside it: where all rise together, they are sorted rewards.
    """
    series = [_series(name, cells) for name, cells in columns]
    plain = [each for each in series if not each.is_stamps]
    has_disorder = any(not each.is_ordered for each in plain)
    is_one_named = sum(each.is_named for each in plain) == 1
    is_one_even = sum(each.is_even for each in plain) == 1
    is_family = _are_family([name for name, _ in columns])

    def is_counter(each: _Series) -> bool:
        rows, others = len(each.values), [other for other in plain if other is not each]
        if not others or not rows:
            return False
        largest = max(np.abs(other.values).max(initial=0) for other in others)
        if each.is_stamps:
            return each.is_ordered or each.is_named or largest * 1_000 < each.values.min()
        if is_family:
            return False
        is_in_place = each is series[0] and (each.is_whole or each.values[0] == 0)
        if each.is_even and rows >= (_EVEN_ROWS if is_in_place else _ORDERED_ROWS):
            return has_disorder or (is_one_even and each.is_whole)
        if each.is_rising and rows >= _ORDERED_ROWS and has_disorder:
            return True
        # In a short table, an arm may rise by chance, so it takes a second sign.
        if each.is_rising and rows > 2 and each.is_named and (is_one_named or each.is_even):
            return True
        if each.is_rising and rows > 2 and each is series[0] and len(others) > 1:
            is_lone = not any(
                other.is_whole and other.values.max(initial=0) > 1 for other in others
            )
            is_count = each.is_even and each.is_whole and (is_lone or (rows > 3 and has_disorder))
            # Years, or a spreadsheet's days.
            is_far = each.values[0] > 100 * max(largest, np.ptp(each.values))
            return is_count or (
                is_far and ((each.is_even and each.is_whole) or each.values[0] > 3e4)
            )
        return each.is_shuffled_count

    return [bool(is_counter(each)) for each in series]


def _are_family(names: list[str]) -> bool:
    """Whether the names are `a`, `b`, `c` or `ad 1`, `ad 2`, and so all of one kind."""
    words = [column_words(name) for name in names]
    is_alphabet = (
        all(words) and "".join(each[-1] for each in words) == ascii_lowercase[: len(names)]
    )
    stems = {tuple(each[:-1]) for each in words}
    is_numbered = all(len(each) > 1 and each[-1].isdigit() for each in words)
    return len(stems) == 1 and (is_alphabet or is_numbered)


def _series(name: str, cells: list[str]) -> _Series:
    try:
        values = np.array(cells, np.float64)
    except ValueError:
        numerals = Numerals(set(cells), ";")
        values = np.array([numerals.value(cell) for cell in cells], np.float64)
    values = values[np.abs(values) < 1e100]  # The others are refused when rewards are read.
    extremes = [repr(float(extreme(values))) for extreme in (np.min, np.max) if values.size]
    is_named = any(is_time_name(word) or word == "clock" for word in column_words(name))
    is_stamps = are_stamps(extremes) or bool(compact_dates(cells))
    return _Series(values, is_stamps and len(set(extremes)) > 1, is_named)
