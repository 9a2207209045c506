"""The small notations inside settings: delays and spans of rounds.

Each parser raises ValueError with the fix.
"""

import math
import re
import tomllib
from typing import Any

MAX_ROUNDS = 2**31 - 1
#: A geometric delay is capped at this many times its mean. One draw in 10⁸ or so is affected.
_TAIL_CAP = 20
_DELAY_FORMS = "Write whole rounds (5), a range (2..8), or a tail (geometric:5 or 2+geometric:5)"


def edge_attribute(value: object) -> str | None:
    """The NAME of a setting that is `edge:NAME`, and else None."""
    is_edge = isinstance(value, str) and value.startswith("edge:")
    return str(value).removeprefix("edge:") or None if is_edge else None


def parse_delay(value: int | str) -> tuple[int, int, float]:
    """The least and the most rounds, and the mean of a geometric tail."""
    text = str(value).replace(" ", "")
    if match := re.fullmatch(r"(-?\d{1,30})(?:\.\.(-?\d{1,30}))?", text):
        least, most, tail = int(match[1]), int(match[2] or match[1]), 0.0
    elif match := re.fullmatch(r"(?:(-?\d{1,30})\+)?geometric:(-?\d{1,30}(?:\.\d+)?)", text):
        least, tail = int(match[1] or 0), float(match[2])
        most = least + math.ceil(_TAIL_CAP * (tail + 1)) if tail else least
    elif re.fullmatch(r"[\d.]+(us|ms|s)", text):
        raise ValueError(f"a delay counts rounds, and {text} is a time. Use latency for that")
    else:
        raise ValueError(f"{value!r} is not a delay. {_DELAY_FORMS}")
    if min(least, most, tail) < 0:
        raise ValueError(f"{text} is negative. Write a delay of 0 rounds or more")
    if most < least:
        raise ValueError(f"{text} runs backwards. Write {most}..{least}")
    if most > 2**53:
        raise ValueError(f"{text} is too long. Any delay above the number of rounds acts the same")
    return least, most, tail


def normal_delay(value: Any) -> int | str:
    """A checked delay, in the form in which it is stored."""
    if edge_attribute(value):
        return str(value)
    if isinstance(value, list | tuple) and len(value) == 2:
        value = f"{value[0]}..{value[1]}"
    elif isinstance(value, float) and value.is_integer():
        value = int(value)
    least, most, _ = parse_delay(value)
    return least if least == most else str(value).replace(" ", "")


def option_value(text: str) -> Any:
    """An option of a user's class has no declared type, so it is read as in TOML, or as text."""
    try:
        value = tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text
    return value if isinstance(value, str | int | float | list | dict) else text


def normal_f(value: Any) -> Any:
    return "zero" if value in (0, "0") else value


def parse_span(text: str) -> tuple[int, int]:
    """FIRST..LAST, both included. Either end may be left out."""
    match = re.fullmatch(r"\s*(\d{0,12})\s*\.\.\s*(\d{0,12})\s*", text)
    if match is None:
        raise ValueError(f"{text!r} is not a span of rounds. Write 50..399, or 50.. for good")
    first, last = int(match[1] or 1), int(match[2] or MAX_ROUNDS)
    if last < first:
        raise ValueError(f"{text} runs backwards. Write {last}..{first}")
    return first, last
