"""Units, in a cell (`12 ms`, `5%`) or in a column's name (`rtt_us`, `Loss (%)`)."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from coopnode.core.arrays import Floats
from launcher.readers.cells.names import column_words
from launcher.readers.cells.numbers import Numerals, is_number

SECONDS = {
    spelling: seconds
    for seconds, spellings in (
        (1e-9, "ns nanoseconds"),
        (1e-6, "us µs μs usec micros microseconds"),
        (1e-3, "ms msec millis milliseconds"),
        (1.0, "s sec secs second seconds"),
        (60.0, "m min mins minute minutes"),
        (3_600.0, "h hour hours"),
        (86_400.0, "d day days"),
    )
    for spelling in spellings.split()
}
PERCENT = dict.fromkeys(("%", "pct", "percent", "percentage"), 0.01)
_WITH_UNIT = re.compile(r"(.*[\d.])\s*([^\W\d_]+|%)")


def quantity(
    cell: str, numerals: Numerals, units: Mapping[str, float], scale: float
) -> float | None:
    """The cell's number times its unit, or times `scale` if it has none."""
    if (found := _WITH_UNIT.fullmatch(cell[:100])) and found[2].lower() in units:
        cell, scale = cell[: found.end(1)], units[found[2].lower()]
    value = numerals.value(cell)
    return None if value is None else value * scale


def quantities(
    cells: Sequence[str], separator: str, units: Mapping[str, float], scale: float
) -> Floats:
    """The same for a column's cells, with NaN for None."""
    try:
        values = np.array([cell or "nan" for cell in cells], np.float64)
    except ValueError:
        numerals = Numerals(cells, separator)
        return np.array([quantity(cell, numerals, units, scale) for cell in cells], np.float64)
    return np.where(np.abs(values) < 1e200, values, np.nan) * scale


def is_quantity(cell: str) -> bool:
    """Whether a cell is a number, a duration or a percentage."""
    found = _WITH_UNIT.fullmatch(cell[:100])
    has_unit = found and (found[2] in SECONDS or found[2] == "%") and is_number(found[1])
    return bool(has_unit) or is_number(cell)


def unit_in_name(name: str, units: Mapping[str, float]) -> str | None:
    """The unit that ends a column's name. `min` and single letters mean other things too."""
    *others, last = column_words(name) or [""]
    is_plain = last not in ("min", "m", "d", "h") and (bool(others) or len(last) > 1)
    return last if is_plain and last in units else None
