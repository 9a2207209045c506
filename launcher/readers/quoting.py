"""A file's own text, quoted in notes and messages."""

from collections.abc import Sequence


def shown(text: object) -> str:
    """A piece of the user's file, quoted and short enough for one line."""
    whole = str(text)
    return repr(whole if len(whole) <= 40 else whole[:40] + "…")


def listed(texts: Sequence[str]) -> str:
    return ", ".join(map(shown, texts[:8])) + (", …" if len(texts) > 8 else "")
