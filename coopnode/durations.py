"""Durations as users write them: 500us, 20ms, 1.5s, 2m, 1h, 1d."""

import re

_SECONDS = {"us": 1e-6, "µs": 1e-6, "ms": 1e-3, "s": 1.0, "m": 60.0, "min": 60.0, "h": 3600.0}
_SECONDS["d"] = 86400.0
_LONGEST_S = 1e7


def parse_duration(value: object) -> float:
    """Seconds. Raises ValueError with the fix."""
    text = str(value).strip()
    match = re.fullmatch(r"(-?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)\s*([a-zµ]*)", text.lower())
    if match is None or match[2] not in (*_SECONDS, ""):
        raise ValueError(f"{text!r} is not a duration. Write a number and a unit: 20ms, 1.5s or 2m")
    number = float(match[1])
    if number < 0:
        raise ValueError(f"{text} is negative. Write a duration of zero or more, such as 20ms")
    if number and not match[2]:
        raise ValueError(f"{text} has no unit. Write {text}ms or {text}s")
    seconds = number * _SECONDS[match[2] or "s"]
    if seconds > _LONGEST_S:
        raise ValueError(f"{text} is more than 100 days. Write a shorter time")
    return seconds
