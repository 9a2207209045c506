"""Numbers and lists as messages, tables and pages word them."""

import difflib
from collections.abc import Iterable


def figure(value: float | None) -> str:
    """A number to read: four significant digits or so, and no exponent in the usual range."""
    if value is None:
        return "–"
    size = abs(value)
    if size and not 1e-3 <= size < 1e9:
        return f"{value:.3g}"
    return f"{value:.{1 if size >= 100 else 2 if size >= 1 or not size else 4}f}"


def counted(count: int, noun: str) -> str:
    """`1 self-loop`, `2,000 self-loops`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listing(names: Iterable[str], limit: int = 8) -> str:
    """Names for a message: all of a few, and the start of many."""
    names = list(names)
    more = f" and {len(names) - limit} more" if len(names) > limit else ""
    return ", ".join(names[:limit]) + more


def suggest(word: str, choices: Iterable[str], limit: int = 8) -> str:
    """A sentence with the nearest choice, or else with the choices."""
    choices = list(choices)
    lowered = {choice.lower(): choice for choice in choices}
    if near := difflib.get_close_matches(word.lower(), lowered, n=1):
        return f"Did you mean {lowered[near[0]]!r}?"
    return f"Choose from: {listing(choices, limit)}."


def duration(seconds: float) -> str:
    """To three digits, in the largest unit that fits, and as a flag would take it."""
    units = {"d": 86400.0, "h": 3600.0, "m": 60.0, "s": 1.0, "ms": 1e-3}
    unit = next((unit for unit, size in units.items() if seconds >= 2 * size), "ms")
    return f"{float(f'{seconds / units[unit]:.3g}'):g}{unit}"
