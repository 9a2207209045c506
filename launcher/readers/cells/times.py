"""Times as files spell them: numbers of seconds, dates and clock times."""

import re
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from launcher.readers.cells.names import column_key, column_words
from launcher.readers.cells.numbers import Numerals, is_missing, scalar
from launcher.readers.cells.units import SECONDS, quantities

_CLOCK = re.compile(
    r"(?:^|[ T_,]+)(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d+))?)? ?([ap]m)?"
    r" ?(z|(?:utc|gmt)?[+-]\d\d(?::?\d\d)?|utc|gmt)?(?: utc)?(?= \d{4}$|$)",
    re.I,
)
_NUMERIC_DAY = re.compile(r"(\d{1,4})([-/.])(\d{1,2})\2(\d{4}|\d{1,2})")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ", re.I)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_TIME_NAME = re.compile(
    r"(?:unix|epoch|posix|utc|local|start|begin|event|sim|contact|elapsed|log|record)?"
    r"(?:time|timestamp|timestep|datetime|date|ts?|when|moment|epoch|unix|onset|seconds|secs?|elapsed"
    r"|tick|slot|created|(?:created|observed|measured|recorded|seen|sent|received)at)"
    r"(?:start|utc|unix|epoch|iso)?(?:in)?(?:[mnu]?s|secs?|(?:milli|micro|nano)?seconds|min|minutes|h|hours|days)?"
)
_ISO = "Write dates as 2024-05-01 10:00:00"
#: As seconds since 1970, this is the year 5138. As milliseconds, it is 1973.
_NOT_SECONDS = 1e11
_COMPACT = re.compile(r"(?:19|20)\d{6}(?:[T_-]?\d{4}(?:\d\d)?)?")
#: In bits a second. They are in the range of Unix times.
_CAPACITIES = (1e9, 2e9, 2.5e9, 4e9)


class TimeError(ValueError):
    """A cell that is no time. The message follows the cell, and gives the fix."""

    def __init__(self, cell: str, message: str) -> None:
        super().__init__(message)
        self.cell = cell


def is_date(cell: str) -> bool:
    """Whether a cell is a date, a clock time or both, with day and month in either order."""
    return any(_moment(cell, is_day_first) for is_day_first in (True, False))


def are_dates(cells: Sequence[str]) -> bool:
    """Whether most of a column's first cells are dates. A bad cell is found when it is read."""
    sample = [cell for cell in cells[:20] if not is_missing(cell)]
    return sum(map(is_date, sample)) * 2 > len(sample)


def are_stamps(cells: Sequence[str]) -> bool:
    """Whether the cells could be Unix times."""
    return _unix_unit(cells) is not None and not all(scalar(cell) in _CAPACITIES for cell in cells)


def compact_dates(cells: Sequence[str]) -> list[datetime] | None:
    """The moments, if every cell is a date in digits alone, as 20240501 and 20240501100000 are."""
    if not all(map(_COMPACT.fullmatch, cells)):
        return None
    try:
        return [datetime.fromisoformat(f"{c[:8]}T{c[8:].lstrip('T_-') or '00'}") for c in cells]
    except ValueError:
        return None


def _unix_unit(cells: Sequence[str]) -> float | None:
    """The unit, in seconds, that puts every cell between 1990 and 2100."""
    values = [scalar(cell) for cell in cells]
    for unit in (1.0, 1e-3, 1e-6, 1e-9):
        if values and all(not isinstance(x, str) and 6.3e8 < x * unit < 4.1e9 for x in values):
            return unit
    return None


def is_time_name(name: str) -> bool:
    """Whether a column's name says when a row happened. `travel_time` says how long it took."""
    return bool(_TIME_NAME.fullmatch(column_key(name)))


def elapsed_s(cells: Sequence[str], name: str, separator: str) -> NDArray[np.float64]:
    """Each cell's seconds since the earliest. The column's name may end in their unit."""
    words = column_words(name) or [""]
    unit = SECONDS.get(words[-1]) if len(words) > 1 or len(words[0]) > 1 else None
    if are_dates(cells):
        return _from_dates(cells)
    if not unit and (moments := compact_dates(cells)):
        return _differences(cells, moments)
    seconds = quantities(cells, separator, SECONDS, unit or _unix_unit(cells[:20]) or 1.0)
    if np.isnan(seconds).any():
        cell = cells[int(np.argmax(np.isnan(seconds)))]
        plain = f"is not a time. {_ISO}, or all times as numbers of seconds."
        raise TimeError(cell, Numerals(cells, separator).doubt(cell) or plain)
    dotted = [cell for cell in cells if "." in cell] if separator == ";" else []
    if dotted and all(re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", cell) for cell in dotted):
        raise TimeError(dotted[0], "could count thousands. Write it without the point, or add a 0.")
    # A spreadsheet counts the days since 1900, which were 36,526 in the year 2000.
    could_be_days = (abs(seconds - 45_000) < 10_000).all() and np.ptp(seconds) < 1_000
    if not unit and could_be_days and ((seconds % 1).any() or "date" in name.lower()):
        raise TimeError(
            cells[0],
            f"may be a spreadsheet's count of days. {_ISO}, "
            "or head the column time_days or time_s.",
        )
    if (largest := np.abs(seconds).max()) > _NOT_SECONDS:
        raise TimeError(
            cells[int(np.abs(seconds).argmax())],
            "is too large for seconds. Head the column time_ms, time_us or time_ns to give its "
            "unit, or write seconds or dates.",
        )
    # A float holds 1714557600.1 only roughly. Rounding makes the differences those of the text.
    decimals = min(9, int(-np.log10(2 * np.spacing(max(largest, 1.0)))))
    return np.asarray(np.round(seconds - seconds.min(), decimals))


def _from_dates(cells: Sequence[str]) -> NDArray[np.float64]:
    try:
        return _differences(cells, list(map(datetime.fromisoformat, cells)))
    except TimeError:
        raise
    except ValueError:
        pass
    readings = []
    is_doubtful = any(re.match(r"\d\d?[-/]\d", cell) for cell in cells)
    for is_day_first in (True, False) if is_doubtful else (True,):
        readings.append([_moment(cell, is_day_first) for cell in cells])
    whole = [moments for moments in readings if None not in moments]
    if not whole:
        nearest = min(readings, key=lambda moments: moments.count(None))
        raise TimeError(cells[nearest.index(None)], f"is not a date like the others. {_ISO}.")
    first, *others = (_differences(cells, [m for m in moments if m]) for moments in whole)
    if others and not np.array_equal(first, others[0]):
        cell = next(cell for cell, a, b in zip(cells, *whole, strict=True) if a != b)
        raise TimeError(cell, f"could have its day or its month first. {_ISO}.")
    return first


def _differences(cells: Sequence[str], moments: list[datetime]) -> NDArray[np.float64]:
    kinds = [(moment.tzinfo is None, moment.year == 1) for moment in moments]
    if len(set(kinds)) > 1:
        odd = next(index for index, kind in enumerate(kinds) if kind != kinds[0])
        what = "a time zone" if kinds[odd][1] == kinds[0][1] else "a date"
        raise TimeError(cells[odd], f"is unlike the first time. Give every time {what}, or none.")
    earliest = min(moments)
    seconds = np.array([(moment - earliest).total_seconds() for moment in moments])
    steps = np.diff(seconds)
    if earliest.year == 1 and (steps < 0).sum() == 1 and steps.min() < -12 * 3600:
        raise TimeError(cells[int(steps.argmin()) + 1], f"may be on the next day. {_ISO}.")
    return seconds


def _moment(cell: str, is_day_first: bool) -> datetime | None:
    """A clock time without a date falls in the year 1."""
    clock = _CLOCK.search(cell) if len(cell) < 60 else None
    rest = cell[: clock.start()] + cell[clock.end() :] if clock else cell
    day = date(1, 1, 2) if clock and not rest else _day(rest, is_day_first)
    if day is None or clock is None:
        return None if day is None else datetime(day.year, day.month, day.day)
    hour, minute, second, fraction, half, zone = clock.groups("")
    hours = int(hour) % 12 + 12 * (half.lower() == "pm") if half else int(hour)
    offset = zone and (zone.lower().lstrip("utcgmz") or "Z")
    try:
        text = f"{day}T{hours % 24:02}:{minute}:{second or '00'}.{fraction or 0}{offset}"
        return datetime.fromisoformat(text) + timedelta(days=hours // 24)
    except (ValueError, OverflowError):
        return None


@lru_cache(maxsize=4_096)
def _day(text: str, is_day_first: bool) -> date | None:
    if numeric := _NUMERIC_DAY.fullmatch(text):
        first, mark, second, last = numeric.groups()
        is_day_first |= mark == "."  # Where dots part a date, its day comes first.
        if len(first) == 4:
            year, month, day = first, second, last
        else:
            year, (day, month) = last, (first, second) if is_day_first else (second, first)
    else:  # As in `1 May 2024`, `01-May-24` and `Wed, May 1, 2024`.
        words = re.split(r"[-/., ]+", _WEEKDAY.sub("", text).lower())
        named = [word for word in words if word.isalpha() and word[:3] in _MONTHS]
        if len(words) != 3 or len(named) != 1:
            return None
        words.remove(named[0])
        day, year = sorted(words, key=lambda word: len(word) == 4)
        month = str(_MONTHS.index(named[0][:3]) + 1)
    try:
        full_year = int(year) + (0 if len(year) == 4 else 2000 if int(year) < 69 else 1900)
        return date(full_year, int(month), int(day)) if len(year) in (2, 4) else None
    except (ValueError, OverflowError):
        return None
