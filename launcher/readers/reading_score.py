"""How well a reading of a table fits it, and the choice among readings."""

from collections.abc import Mapping
from enum import IntEnum, auto
from typing import NamedTuple, TypeVar

from launcher.readers.text.text_file import TextFile

Reading = TypeVar("Reading")


class Support(IntEnum):
    NONE = auto()
    WEAK = auto()  # Nothing rules it out.
    POSSIBLE = auto()  # The cells have its form.
    LIKELY = auto()  # They hardly have it by chance.
    NAMED = auto()  # A header or a column's flag says so.
    CERTAIN = auto()  # The table is laid out as nothing else is.
    DECLARED = auto()  # The file's own comments say so.


class Fit(NamedTuple):
    support: Support
    why: str = ""


class Option(NamedTuple):
    """A reading's fit, with what a refusal says of it."""

    fit: Fit
    meaning: str
    flag: str


NO_FIT = Fit(Support.NONE)


def choose(source: TextFile, line: int | None, options: Mapping[Reading, Option]) -> Reading:
    """The reading with the most support. Two that have as much are refused with their flags."""
    best, *others = sorted(options, key=lambda reading: -options[reading].fit.support)
    if not others or options[others[0]].fit.support < options[best].fit.support:
        return best
    tied = options[best], options[others[0]]
    first, second = (x.meaning + (f" ({x.fit.why})" if x.fit.why else "") for x in tied)
    raise source.error(
        line,
        f"these rows could be {first} or {second}. "
        f"Give {tied[0].flag} for the first, or {tied[1].flag} for the second.",
    )
