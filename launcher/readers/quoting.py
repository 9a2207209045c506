"""A file's own text, quoted in notes and messages."""

from collections.abc import Sequence
from itertools import groupby


def shown(text: object) -> str:
    """A piece of the user's file, quoted and short enough for one line."""
    whole = str(text)
    return repr(whole if len(whole) <= 40 else whole[:40] + "…")


def listed(texts: Sequence[str]) -> str:
    return ", ".join(map(shown, texts[:8])) + (", …" if len(texts) > 8 else "")


def all_listed(names: Sequence[str]) -> str:
    """Names to choose from, so none is cut. Only a long run such as `f1`, `f2`, … is shortened."""
    parts = []
    for _, group in groupby(names, lambda name: name.rstrip("0123456789")):
        run = [repr(name[:200]) for name in group]
        parts += run if len(run) <= 12 else [*run[:2], "…", run[-1]]
    return ", ".join(parts)
