"""Dates and clock times as files spell them."""

import re
from collections.abc import Callable, Sequence
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from launcher.readers.cells.numbers import is_missing

_CLOCK = re.compile(
    r"(?:^|[ T_,]+)(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d+))?)? ?([ap]\.?m\.?)?"
    r" ?(z|(?:utc|gmt)?[+-]\d\d(?::?\d\d)?|utc|gmt)?(?: utc)?(?= \d{4}$|$)",
    re.I,
)
#: Of day, month and year. They differ only where the year has two digits or comes last.
_ORDERS = ("dmy", "mdy", "ymd")
_NUMERIC_DAY = re.compile(r"(\d{1,4})([-/.])(\d{1,2})\2(\d{4}|\d{1,2})")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ", re.I)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
WRITE_ISO = "Write dates as 2024-05-01 10:00:00"
_COMPACT = re.compile(r"(?:19|20)\d{6}(?:[T_-]?\d{4}(?:\d\d)?)?")


class TimeError(ValueError):
    """A cell that is no time. The message follows the cell, and gives the fix."""

    def __init__(self, cell: str, message: str) -> None:
        super().__init__(message)
        self.cell = cell


def is_date(cell: str) -> bool:
    """Whether a cell is a date, a clock time or both, with day and month in either order."""
    return any(_moment(cell, order) for order in _ORDERS)


def are_dates(cells: Sequence[str]) -> bool:
    """Whether most of a column's first cells are dates. A bad cell is found when it is read."""
    sample = [cell for cell in cells[:20] if not is_missing(cell)]
    return sum(map(is_date, sample)) * 2 > len(sample)


def compact_dates(cells: Sequence[str]) -> list[datetime] | None:
    """The moments, if every cell is a date in digits alone, as 20240501 and 20240501100000 are."""
    if not all(map(_COMPACT.fullmatch, cells)):
        return None
    try:
        return [datetime.fromisoformat(f"{c[:8]}T{c[8:].lstrip('T_-') or '00'}") for c in cells]
    except ValueError:
        return None


def step_of_doubt(
    cell_at: Callable[[int], str], times_s: NDArray[np.float64], restarts: NDArray[Any]
) -> tuple[int, str] | None:
    """A row, and what is wrong with it, where rows in order may have passed midnight or a change
    of the clocks. The order may start again after the rows `restarts`."""
    steps = np.diff(times_s)
    steps[restarts] = 0
    if (steps < 0).sum() > max(1, (steps > 0).sum()):  # The latest row comes first.
        steps = -steps
    backs = np.flatnonzero(steps < 0).tolist()
    moment = backs and (_moment(cell_at(0), "dmy") or _moment(cell_at(0), "mdy"))
    if not moment or moment.tzinfo:
        return None
    if moment.year == 1:
        is_midnight = len(backs) == 1 and steps.min() < -12 * 3_600
        return (backs[0] + 1, f"may be on the next day. {WRITE_ISO}.") if is_midnight else None
    if steps.min() >= -3_600 and all(_is_clock_change(cell_at(row + 1)) for row in backs[:1_000]):
        return backs[0] + 1, (
            "steps back on a night when clocks do, so an hour may come twice. Write the times in "
            "UTC or with their offset, such as +01:00. If the clocks did not change, sort the rows."
        )
    return None


def _is_clock_change(cell: str) -> bool:
    """Summer time ends in the night before a Sunday, in the autumn of either hemisphere."""
    moments = (
        moment + timedelta(hours=1)
        for order in _ORDERS
        if (moment := _moment(cell, order)) and moment.year < 9999
    )
    return any(m.weekday() == 6 and m.hour < 5 and m.month in (3, 4, 9, 10, 11) for m in moments)


def dates_elapsed_s(cells: Sequence[str]) -> NDArray[np.float64]:
    try:
        return moments_elapsed_s(cells, list(map(datetime.fromisoformat, cells)))
    except TimeError:
        raise
    except ValueError:
        pass
    is_doubtful = any(re.match(r"\d\d?[-/.]\w", cell) for cell in cells)
    readings = {
        order: [_moment(cell, order) for cell in cells]
        for order in _ORDERS[: 3 if is_doubtful else 1]
    }
    whole = {
        order: moments_elapsed_s(cells, list(filter(None, moments)))
        for order, moments in readings.items()
        if None not in moments
    }
    if not whole:
        nearest = min(readings.values(), key=lambda moments: moments.count(None))
        raise TimeError(cells[nearest.index(None)], f"is not a date like the others. {WRITE_ISO}.")
    (order, seconds), *others = whole.items()
    for other, rival in others:
        # Few write the year first and short, so that needs the shorter span to speak for it.
        if not np.array_equal(seconds, rival) and (other != "ymd" or rival.max() <= seconds.max()):
            rows = zip(cells, readings[order], readings[other], strict=True)
            what = "year" if other == "ymd" else "month"
            cell = next(cell for cell, a, b in rows if a != b)
            raise TimeError(cell, f"could have its day or its {what} first. {WRITE_ISO}.")
    return seconds


def moments_elapsed_s(cells: Sequence[str], moments: list[datetime]) -> NDArray[np.float64]:
    kinds = [(moment.tzinfo is None, moment.year == 1) for moment in moments]
    if len(set(kinds)) > 1:
        odd = next(index for index, kind in enumerate(kinds) if kind != kinds[0])
        what = "a time zone" if kinds[odd][1] == kinds[0][1] else "a date"
        raise TimeError(cells[odd], f"is unlike the first time. Give every time {what}, or none.")
    earliest = min(moments)
    return np.array([(moment - earliest).total_seconds() for moment in moments])


def _moment(cell: str, order: str) -> datetime | None:
    """A clock time without a date falls in the year 1."""
    cell = cell.replace("\u202f", " ").replace("\u00a0", " ")  # Browsers write these before AM.
    clock = _CLOCK.search(cell) if len(cell) < 60 else None
    rest = cell[: clock.start()] + cell[clock.end() :] if clock else cell
    day = date(1, 1, 2) if clock and not rest else _day(rest, order)
    if day is None or clock is None:
        return None if day is None else datetime(day.year, day.month, day.day)
    hour, minute, second, fraction, half, zone = clock.groups("")
    hours = int(hour) % 12 + 12 * (half[0] in "pP") if half else int(hour)
    offset = zone and (zone.lower().lstrip("utcgmz") or "Z")
    try:
        text = f"{day}T{hours % 24:02}:{minute}:{second or '00'}.{fraction or 0}{offset}"
        return datetime.fromisoformat(text) + timedelta(days=hours // 24)
    except (ValueError, OverflowError):
        return None


@lru_cache(maxsize=4_096)
def _day(text: str, order: str) -> date | None:
    if numeric := _NUMERIC_DAY.fullmatch(text):
        first, mark, second, last = numeric.groups()
        if len(first) == 4 or (order == "ymd" and len(first) == len(last) == len(second) == 2):
            year, month, day = first, second, last
        elif order == "ymd":
            return None
        else:  # Where dots part a date, its day comes before its month.
            year, (day, month) = (
                last,
                (first, second) if order == "dmy" or mark == "." else (second, first),
            )
    else:  # As in `1 May 2024`, `01-May-24` and `Wed, May 1, 2024`.
        words = re.split(r"[-/., ]+", _WEEKDAY.sub("", text).lower())
        named = [word for word in words if word.isalpha() and word[:3] in _MONTHS]
        if len(words) != 3 or len(named) != 1:
            return None
        words.remove(named[0])
        is_year_first = order == "ymd" and text[0].isdigit()
        day, year = sorted(words[:: -1 if is_year_first else 1], key=lambda word: len(word) == 4)
        month = str(_MONTHS.index(named[0][:3]) + 1)
    try:
        full_year = int(year) + (0 if len(year) == 4 else 2000 if int(year) < 69 else 1900)
        return date(full_year, int(month), int(day)) if len(year) in (2, 4) else None
    except (ValueError, OverflowError):
        return None
