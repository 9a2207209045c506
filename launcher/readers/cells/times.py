"""Times and durations in seconds, and the names of columns that hold them."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from launcher.readers.cells.dates import (
    WRITE_ISO,
    TimeError,
    are_dates,
    compact_dates,
    dates_elapsed_s,
    moments_elapsed_s,
)
from launcher.readers.cells.names import column_key, column_words
from launcher.readers.cells.numbers import Numerals, scalar
from launcher.readers.cells.units import SECONDS, quantities

_TIME_NAME = re.compile(
    r"(?:unix|epoch|posix|utc|local|start|begin|event|sim|contact|elapsed|log|record)?"
    r"(?:time|timestamp|timestep|datetime|date|ts?|when|moment|epoch|unix|onset|seconds|secs?|elapsed"
    r"|tick|slot|created|(?:created|observed|measured|recorded|seen|sent|received)at)"
    r"(?:start|utc|unix|epoch|iso)?(?:in)?(?:[mnu]?s|secs?|(?:milli|micro|nano)?seconds|min|minutes|h|hours|days)?"
)
_UNIT = rf"(?:in)?(?P<unit>{'|'.join(SECONDS)})?"
_BOUND = (
    r"(?:contact|link|conn|connection|session|encounter|valid|raw)?(?:t|ts|time|date|timestamp)?(?:{})"
    r"(?:t|ts|at|time|date|datetime|timestamp)?(?:utc|unix|epoch)?" + _UNIT
)
_START_NAME = re.compile(
    _BOUND.format("start|started|begin|from|since|onset|first(?:seen)?|up(?=t|at)|(?<=t)[01]")
)
_END_NAME = re.compile(
    _BOUND.format(
        "end|ended|stop|stopped|finish|finished|to|until|till|terminus|last(?:seen)?|down(?=t|at)|(?<=t)2"
    )
)
_DURATION_NAME = re.compile(
    r"(?:contact|link|conn|connection|session|encounter|call)?(?:duration|dur)" + _UNIT
)
_JOINED_UNIT = re.compile(r".*(?:time|timestamp|duration|dur|start|end)" + _UNIT)
_STOPWATCH = re.compile(r"(?:(\d{1,6}) days?,? )?(\d{1,6}):([0-5]\d):([0-5]\d(?:\.\d+)?)")
_ISO_DURATION = re.compile(
    r"P(?=T?\d)(?:(\d{1,6})D)?T?(?:(\d{1,9})H)?(?:(?<=[TH])(\d{1,9})M)?(?:(\d{1,9}(?:\.\d+)?)S)?"
)
#: As seconds since 1970, this is the year 5138. As milliseconds, it is 1973.
_NOT_SECONDS = 1e11
#: In bits a second. They are in the range of Unix times.
_CAPACITIES = (1e9, 2e9, 2.5e9, 4e9)


def are_stamps(cells: Sequence[str]) -> bool:
    """Whether the cells could be Unix times."""
    return _unix_unit(cells) is not None and not all(scalar(cell) in _CAPACITIES for cell in cells)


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


def is_start_name(name: str) -> bool:
    return bool(_START_NAME.fullmatch(column_key(name)))


def is_end_name(name: str) -> bool:
    return bool(_END_NAME.fullmatch(column_key(name)))


def is_duration_name(name: str) -> bool:
    return bool(_DURATION_NAME.fullmatch(column_key(name)))


def time_unit_s(name: str, cells: Sequence[str] = ()) -> float | None:
    """The unit that ends a column's name, or else that which makes its cells Unix times."""
    words = column_words(name) or [""]
    unit = SECONDS.get(words[-1]) if len(words) > 1 or len(words[0]) > 1 else None
    if joined := _JOINED_UNIT.fullmatch(words[-1]):  # As in `durationms`, but not in `times`.
        unit = unit or (SECONDS[joined["unit"]] if len(joined["unit"] or "") > 1 else None)
    return unit or _unix_unit(cells[:20])


def durations_s(cells: Sequence[str], separator: str, unit: float) -> NDArray[np.float64]:
    """Numbers, `3min`, `00:03:05` or `PT3M5S`. Anything else is NaN."""
    seconds = quantities(cells, separator, SECONDS, unit)
    for index in np.flatnonzero(np.isnan(seconds)).tolist():
        if found := _STOPWATCH.fullmatch(cells[index]) or _ISO_DURATION.fullmatch(cells[index]):
            seconds[index] = np.dot(list(map(float, found.groups("0"))), (86_400, 3_600, 60, 1))
    return seconds


def elapsed_s(cells: Sequence[str], name: str, separator: str) -> NDArray[np.float64]:
    """Each cell's seconds since the earliest. The column's name may end in their unit."""
    unit = time_unit_s(name)
    if are_dates(cells):
        return dates_elapsed_s(cells)
    if not unit and (moments := compact_dates(cells)):
        return moments_elapsed_s(cells, moments)
    seconds = quantities(cells, separator, SECONDS, time_unit_s(name, cells) or 1.0)
    if np.isnan(seconds).any():
        cell = cells[int(np.argmax(np.isnan(seconds)))]
        plain = f"is not a time. {WRITE_ISO}, or all times as numbers of seconds."
        raise TimeError(cell, Numerals(cells, separator).doubt(cell) or plain)
    dotted = [cell for cell in cells if "." in cell] if separator == ";" else []
    if dotted and all(re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", cell) for cell in dotted):
        raise TimeError(dotted[0], "could count thousands. Write it without the point, or add a 0.")
    # A spreadsheet counts the days since 1900, which were 36,526 in the year 2000.
    could_be_days = (abs(seconds - 45_000) < 10_000).all() and np.ptp(seconds) < 1_000
    if not unit and could_be_days and ((seconds % 1).any() or "date" in name.lower()):
        raise TimeError(
            cells[0],
            f"may be a spreadsheet's count of days. {WRITE_ISO}, "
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
