"""The names of nodes and arms."""

import re
import unicodedata
from collections.abc import Iterable

from launcher.readers.text.phrases import shown

_UNPRINTABLE = re.compile(r"[\s\x00-\x1f\x7f-\x9f\ud800-\udfff]+")


def tidy(name: object) -> str:
    """A name on one line, free of control characters."""
    if name is None:
        return ""
    return unicodedata.normalize("NFC", _UNPRINTABLE.sub(" ", str(name)).strip())


def lookalike_notes(names: Iterable[str], plural: str) -> list[str]:
    """A note on the first two names that may be one name typed in two ways."""
    seen: dict[str, str] = {}
    for name in names:
        key = unicodedata.normalize("NFKC", name).casefold().removesuffix(".0").rstrip(".")
        if (other := seen.setdefault(key, name)) != name:
            return [f"{shown(other)} and {shown(name)} are kept as two {plural}."]
    return []
