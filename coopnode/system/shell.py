"""Commands that a message asks the user to type."""

import re
import shlex
import sys
from collections.abc import Iterable


def command_line(words: Iterable[str]) -> str:
    """Quoted for this platform's shell. cmd.exe knows only double quotes."""
    if sys.platform != "win32":
        return shlex.join(words)
    plain = re.compile(r"[\w+=:./\\-]+")
    return " ".join(w if plain.fullmatch(w) else '"' + w.replace('"', '""') + '"' for w in words)
