"""Numbers as files spell them."""

import math
import re
from collections.abc import Iterable, Sequence

Scalar = str | int | float | bool

_INTEGER = re.compile(r"[+-]?[0-9]{1,18}")
_PLAIN = re.compile(r"[+-]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][+-]?[0-9]++)?")
_GAP = "[ '’\u00a0\u202f]"
_POINT = re.compile(rf"[+-]?[1-9][0-9]{{0,2}}(?:(?:,|{_GAP})[0-9]{{3}})+(?:\.[0-9]*)?")
_COMMA = re.compile(
    rf"[+-]?(?:[1-9][0-9]{{0,2}}(?:(?:\.|{_GAP})[0-9]{{3}})+(?:,[0-9]*)?"
    r"|[0-9]*+,[0-9]++(?:[eE][+-]?[0-9]++)?)"
)
# A spreadsheet saves TRUE and FALSE in its own language.
_TRUTH = {
    **dict.fromkeys(("true", "yes", "wahr", "vrai", "verdadero", "verdadeiro"), 1.0),
    **dict.fromkeys(("false", "no", "falsch", "faux", "falso"), 0.0),
}
_MISSING = frozenset({"", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", "-", "–", "—", "."})


def integer(text: str) -> int | None:
    return int(text) if _INTEGER.fullmatch(text) else None


def scalar(text: str) -> Scalar:
    """The number that a program wrote as `text`, or else the text."""
    if _INTEGER.fullmatch(text):
        return int(text)
    return float(text) if _PLAIN.fullmatch(text) else text


def is_missing(text: str) -> bool:
    return text.lower() in _MISSING


def is_number(text: str) -> bool:
    """Whether a cell is a number or a truth value, with either decimal mark."""
    return _read(text, ".") is not None or _read(text, ",") is not None


def counts_up(cells: Sequence[str]) -> bool:
    """Whether the cells are 0, 1, 2, … or 1, 2, 3, …."""
    return any(all(cell == str(i) for i, cell in enumerate(cells, start)) for start in (0, 1))


class Numerals:
    """The values of one table's cells. The whole table settles what `1,234` means."""

    def __init__(self, cells: Iterable[str], separator: str) -> None:
        marks = set()
        for cell in cells:
            # Only a comma can speak for the comma, so most cells need no look once one has spoken.
            if ("," in cell or ("." in cell and "." not in marks)) and ":" not in cell:
                readable = [mark for mark in ".," if _read(cell, mark) is not None]
                if len(readable) == 1:
                    marks.add(readable[0])
        self._mark = marks.pop() if len(marks) == 1 else None
        self._separator = separator

    def value(self, cell: str) -> float | None:
        """None if the cell is not a finite number, or could be two."""
        point = _read(cell, ".")
        if point is not None and self._mark != "," and "," not in cell:
            return point
        comma = _read(cell, ",")
        if point is None or comma is None or point == comma:
            return comma if point is None else point
        if "." in cell:
            # Beside decimal commas, 1.234 may be a thousand or may come from another source.
            return None if self._mark == "," else point
        if self._mark == "," or (self._mark is None and self._separator == ";"):
            return comma
        return point if self._mark == "." and self._separator == "," else None

    def problem(self, cell: str) -> str:
        """Why `value` gave None, and the fix."""
        plain = "is not a finite number. Write a plain number, or leave the cell empty."
        return self.doubt(cell) or plain

    def doubt(self, cell: str) -> str | None:
        """The problem, if the cell could be two numbers."""
        point, comma = _read(cell, "."), _read(cell, ",")
        if point is None or comma is None or self.value(cell) is not None:
            return None
        return (
            f"could be {point:.15g} or {comma:.15g}. "
            "Write the numbers with a decimal point and no thousands separator."
        )


def _read(text: str, mark: str) -> float | None:
    text = text.replace("\u2212", "-")
    if _PLAIN.fullmatch(text) and (mark == "." or "." not in text):
        value = float(text)
    elif (_POINT if mark == "." else _COMMA).fullmatch(text):
        value = float(re.sub(f"[^0-9eE{mark}+-]", "", text).replace(",", "."))
    else:
        return _TRUTH.get(text.lower())
    return value if math.isfinite(value) else None
