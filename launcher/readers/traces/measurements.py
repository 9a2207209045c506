"""The latencies, delays and losses in a file's rows. A column is checked when it is asked for."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from coopnode.core.arrays import Floats
from launcher.readers.cells.names import column_key, find_columns
from launcher.readers.cells.numbers import Numerals, is_missing
from launcher.readers.cells.units import PERCENT, SECONDS, quantities, unit_in_name
from launcher.readers.quoting import all_listed, shown
from launcher.readers.tables.table import Cells, Indices, Mask
from launcher.readers.text.text_file import TextFile

Kind = Literal["latency", "delay", "loss", "delivery", "weight"]

_SHARE = (
    r"(?:mean|avg|average)?(?:packet|link)?(?:{})(?:ratio|rate|prob|probability)?(?:pct|percent)?"
)
_DELIVERY = re.compile(_SHARE.format("pdr|prr|delivery|(?:delivered|reception|success)(?=r|pr)"))
_LOSS = re.compile(_SHARE.format("loss"))
# In these, 0 is the best of links.
_FAULTS = re.compile(r".*(?:loss|delay|latency|jitter|rtt).*|ms")
_UNITS: dict[Kind, Mapping[str, float]] = {
    "latency": {unit: seconds * 1e3 for unit, seconds in SECONDS.items()},
    "delay": {},
    "weight": PERCENT,
    "loss": PERCENT,
}
_FIXES = {
    "weight": "Write a number, or a fraction such as 1/3",
    "latency": "Write milliseconds, zero or more, or a duration such as 12ms or 0.3s. "
    "Leave the cell empty where nothing was measured",
    "delay": "Write a whole number of rounds, zero or more",
    "loss": "Write a share from 0 to 1, such as 0.3 or 30%. "
    "For a column of percentages, end its name in _pct",
}


def is_delivery(name: str) -> bool:
    return bool(_DELIVERY.fullmatch(column_key(name)))


def is_loss(name: str) -> bool:
    return bool(_LOSS.fullmatch(column_key(name)))


def is_fault(name: str) -> bool:
    return bool(_FAULTS.fullmatch(column_key(name)))


@dataclass(frozen=True, eq=False)
class Measurements:
    """A file's attributes by row. `is_edge` is False where a row says that there is no link."""

    source: TextFile
    lines: Indices  # 0 where the format has no lines
    columns: Mapping[str, Cells]
    is_edge: Mask
    separator: str = "\t"
    weight: str | None = None  # the column that also answers to `weight`
    delivery: str | None = None  # the column that measures delivery, whatever its name

    def values(self, name: str, kind: Kind) -> Floats:
        """Milliseconds, rounds or the share that is lost, by row. An empty cell is NaN."""
        name = self.find(name)
        is_delivered = kind == "delivery" or (
            kind == "loss" and (name == self.delivery or is_delivery(name))
        )
        kind = "loss" if is_delivered else kind
        cells, units = self.columns[name], _UNITS[kind]
        scale = units.get(unit_in_name(name, units) or "", 1.0)
        values: Floats = cells.spread(quantities(cells.distinct, self.separator, units, scale))
        is_sound = (values >= 0) & (values <= (1 if kind == "loss" else 1e15))
        if kind == "weight":
            values = np.where(
                np.isnan(values), cells.spread(list(map(_fraction, cells.distinct))), values
            )
            is_sound = np.isfinite(values)
        if kind == "delay":
            is_sound &= values == np.floor(values)
        if kind == "latency":  # A link that is not there has none, whatever stands in its cell.
            values[~self.is_edge] = np.nan
            is_sound |= ~self.is_edge
        if not is_sound.all() and not (is_sound := is_sound | cells.where(is_missing)).all():
            row = int(np.argmin(is_sound))
            fault = (
                "negative" if values[row] < 0 else f"not a {'delivery' if is_delivered else kind}"
            )
            if kind == "loss" and values[row] > 1:
                fault = f"a {'delivery' if is_delivered else kind} above 1"
            doubt = Numerals(cells.distinct, self.separator).doubt(cells[row])
            problem = doubt or f"is {fault}. {_FIXES[kind]}."
            raise self.source.error(
                int(self.lines[row]), f"{shown(cells[row])} in {shown(name)} {problem}"
            )
        return 1 - values if is_delivered else values

    def find(self, name: str) -> str:
        """The column that answers to a name."""
        names = list(self.columns)
        if len(found := find_columns(names, name)) == 1:
            return names[found[0]]
        if name == "weight" and self.weight:
            return self.weight
        fix = f"Name one of {all_listed(names)}" if names else "The edges have no values: add them"
        raise self.source.error(None, f"no edge has the attribute {shown(name)}. {fix}.")


def _fraction(cell: str) -> float:
    found = re.fullmatch(r"([+-]?[0-9]{1,15}) ?/ ?([1-9][0-9]{0,14})", cell)
    return int(found[1]) / int(found[2]) if found else np.nan
