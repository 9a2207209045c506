"""The names of nodes, arms and columns."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

from launcher.readers.quoting import shown

_UNPRINTABLE = re.compile(r"[\s\x00-\x1f\x7f-\x9f\ud800-\udfff]+")
_INDEX = re.compile(r"unnamed0|(?:edge|link|row|record)?(?:id|index|idx|no|nr|num|number)?|seq")
_MEASURE = re.compile(
    r"weights?|value|count|strength|sign|score|rating|cost|amount|capacity|bandwidth|length|hops"
    r"|dist|distance|km|duration|latency|delay|rtt|jitter|loss|pdr|rssi|latitude|longitude|lat|lon"
    r"|type|kind|relation|relationship|role|status|layer|wave|channel|year|until|stop|step|frame"
    r"|round|iteration"
)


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


def column_key(name: str) -> str:
    """A column's name without letter case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


def is_summary(name: str) -> bool:
    return column_key(name) in ("total", "totals", "grandtotal", "sum", "mean", "average")


def column_words(name: str) -> list[str]:
    """The words of a name such as `srcNode_1` or `RTT (ms)`, in lower case."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", name))
    return re.findall(r"[^\W\d_]+|\d+|%", spaced.casefold())


def find_columns(names: Sequence[str], name: str) -> list[int]:
    """The columns that have the name, or else have it in another letter case or punctuation."""
    key = column_key(name)
    exact = [index for index, other in enumerate(names) if other == name]
    return exact or [index for index, other in enumerate(names) if key and column_key(other) == key]


def is_index(name: str) -> bool:
    return bool(_INDEX.fullmatch(column_key(name)))


def is_measure(name: str) -> bool:
    """Whether a name such as `avg_rtt` or `Link type` is that of something an edge has."""
    return any(map(_MEASURE.fullmatch, column_words(name)))
