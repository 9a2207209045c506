"""Users' text as a CSV cell that a spreadsheet shows and never runs."""

_FORMULA_STARTS = tuple("=+-@＝＋－＠")


def protect(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet could take for a formula."""
    return "'" + text if _is_risky(text) else text


def unprotect(text: str) -> str:
    """Undo `protect`."""
    return text[1:] if text.startswith("'") and _is_risky(text) else text


def _is_risky(text: str) -> bool:
    # Looking past apostrophes keeps `=1` and `'=1` apart, and leaves `'s-Hertogenbosch` alone.
    bare = text.lstrip("'")
    return bare.startswith(("\t", "\r", "\n")) or bare.lstrip().startswith(_FORMULA_STARTS)
