"""Numbers and users' text, as pages and figures spell them."""

import unicodedata

from launcher.wording import figure


def with_error(mean: float, stderr: float | None) -> str:
    """The error has the decimals of the mean, or more if it would read as zero."""
    if stderr is None:
        return figure(mean)
    text = figure(mean)
    error = f"{stderr:.{len(text.partition('.')[2])}f}"
    return f"{text} ± {figure(stderr) if 'e' in text or not float(error) else error}"


def amount(value: float | None) -> str:
    """A whole number without decimals."""
    is_whole = value is not None and float(value).is_integer() and value < 1e15
    return f"{value:,.0f}" if is_whole else figure(value)


def size(size_bytes: int) -> str:
    for unit, scale in (("GB", 1e9), ("MB", 1e6), ("kB", 1e3)):
        if size_bytes >= scale:
            return f"{size_bytes / scale:,.1f} {unit}"
    return f"{size_bytes} B"


def visible(text: str, limit: int | None = None) -> str:
    """One line without control characters. Beyond `limit` characters, its middle is left out."""
    line = "".join(
        "\N{REPLACEMENT CHARACTER}" if _is_hidden(character) else character
        for character in text.replace("\n", " ").replace("\t", " ")
    )
    if limit is None or len(line) <= limit:
        return line
    tail = (limit - 1) // 3
    return f"{line[: limit - 1 - tail]}…{line[len(line) - tail :]}"


def _is_hidden(character: str) -> bool:
    """Controls, surrogates, unassigned codes, and the marks that turn the direction of text."""
    if unicodedata.category(character) in ("Cc", "Cs", "Cn", "Zl", "Zp"):
        return True
    return "\u202a" <= character <= "\u202e" or "\u2066" <= character <= "\u2069"
