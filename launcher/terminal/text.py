"""Text that is safe to print."""

import re
import sys
from typing import Any

from rich.console import Console

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def printable(text: str, lines: bool = False) -> str:
    """With control characters spelled out, so that a name cannot steer the terminal."""
    text = _CONTROL.sub(lambda match: ascii(match[0])[1:-1], text)
    return text if lines else text.replace("\n", "\\n")


def console(stderr: bool = False) -> Console:
    """Off a terminal, lines are never wrapped or cut."""
    plain: dict[str, Any] = {"width": 10_000, "legacy_windows": False}
    layout = {} if (sys.stderr if stderr else sys.stdout).isatty() else plain
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, **layout)
