"""Numbers as the page spells them."""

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
    is_whole = value is not None and value.is_integer() and value < 1e15
    return f"{value:,.0f}" if is_whole else figure(value)


def size(size_bytes: int) -> str:
    for unit, scale in (("GB", 1e9), ("MB", 1e6), ("kB", 1e3)):
        if size_bytes >= scale:
            return f"{size_bytes / scale:,.1f} {unit}"
    return f"{size_bytes} B"
