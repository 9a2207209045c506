"""Which points a sweep's plot shows, and which setting is its axis, its colour and its panels."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from coopnode.durations import parse_duration
from launcher.errors import InputError
from launcher.studies.sweep.grid import CASE, as_number, find_label, normal_name
from launcher.studies.sweep.result import SweepPoint, SweepResult
from launcher.wording import listing, suggest

#: As the axis, it asks for regret over time.
ROUND = "round"
MAX_COLOURS = 8
_IN_ROUNDS = ("delay", "talk_every", "checkpoint_every", "reward_delay", "change_every")
_IN_TIME = ("tick", "latency", "jitter")


@dataclass(frozen=True)
class Layout:
    #: The complete points that pass the filter, and the values that each setting has among them.
    points: list[SweepPoint]
    values: dict[str, tuple[str, ...]]
    axis: str
    #: The axis's values, if they are all numbers.
    x: list[float] | None
    colour: str | None
    panels: list[str]
    #: On a single axes, the settings that are left over are told apart by marker and dashes.
    dashes: list[str]
    #: The settings of which the filter left one value.
    fixed: list[str]

    @property
    def axis_label(self) -> str:
        if self.axis in _IN_ROUNDS:
            return f"{self.axis}, in rounds"
        return self.axis + ", in ms" * (bool(self.x) and self.axis in _IN_TIME)

    def name(self, setting: str, label: str) -> str:
        """A class goes without its file, if that still tells it from the others."""
        short = {each: re.sub(r".*\.py:", "", each) for each in self.values[setting]}
        return short[label] if setting != CASE and len(set(short.values())) == len(short) else label


def choose_layout(
    sweep: SweepResult,
    x: str | None = None,
    colour: str | None = None,
    panel: str | Sequence[str] | None = None,
    where: Mapping[str, Any] | None = None,
    *,
    one_axes: bool = False,
) -> Layout:
    """What is not chosen is filled in: numbers take the axis, and cases the colours."""
    points, values = _filter(sweep, where or {})
    axis = x if x in (None, ROUND) else _setting("x", x, [*values, ROUND])
    colour = colour and _setting("colour", colour, values)
    named = [panel] if isinstance(panel, str) else panel or []
    panels = [_setting("panel", name, values) for name in named]
    taken = [name for name in (axis, colour, *panels) if name]
    if twice := [name for name in taken if taken.count(name) > 1]:
        raise InputError(f"{twice[0]} can be only one of x, colour and panel.")
    if panels and one_axes:
        raise InputError("panels need a figure of their own. Leave out ax, or filter with where=.")
    free = [name for name in values if name not in taken]
    rest = [name for name in free if len(values[name]) > 1]
    if axis is None:
        axis = max(
            rest or free,
            key=lambda n: (_numbers(n, values[n]) is not None, n != CASE, len(values[n])),
            default=ROUND,
        )
    rest = [name for name in rest if name != axis]
    if colour is None:
        few = [n for n in rest if len(values[n]) <= MAX_COLOURS or one_axes or n == CASE]
        colour = max(few, key=lambda name: (name == CASE, len(values[name])), default=None)
    rest = [name for name in rest if name != colour]
    fixed = [n for n in free if n != axis and len(values[n]) == 1 < len(sweep.varied[n])]
    numbers = None if axis == ROUND else _numbers(axis, values[axis])
    panels, dashes = ([], rest) if one_axes else (panels + rest, [])
    return Layout(points, values, axis, numbers, colour, panels, dashes, fixed)


def _setting(argument: str, given: Any, names: Iterable[str]) -> str:
    if (name := normal_name(str(given))) not in names:
        raise InputError(f"{argument}={given!r} is not varied. {suggest(name, names)}")
    return name


def _filter(
    sweep: SweepResult, where: Mapping[str, Any]
) -> tuple[list[SweepPoint], dict[str, tuple[str, ...]]]:
    if not isinstance(where, Mapping):
        raise InputError(f'write the filter as where={{"delay": [0, 5]}}, not {where!r:.80}.')
    points, everywhere = sweep.points, _values(sweep, sweep.points)
    for given, wanted in where.items():
        labels = everywhere[name := _setting("where", given, everywhere)]
        # A list is several values, unless it is itself one, as a list of means is.
        several = isinstance(wanted, list | tuple | set | range) and not find_label(wanted, labels)
        kept = [find_label(value, labels) for value in (wanted if several else [wanted])]
        if None in kept:
            problem = f"where: {name} has no such value as {wanted!r:.80}"
            raise InputError(f"{problem}. Choose from: {listing(labels)}.")
        points = [point for point in points if point.settings[name] in kept]
    if not (complete := [point for point in points if point.run]):
        raise InputError("there is no complete point to plot.")
    return complete, _values(sweep, points)


def _values(sweep: SweepResult, points: Sequence[SweepPoint]) -> dict[str, tuple[str, ...]]:
    """From the points, since a policy may have used a rule that was not among those varied."""
    return {name: tuple(dict.fromkeys(p.settings[name] for p in points)) for name in sweep.varied}


def _numbers(name: str, labels: Sequence[str]) -> list[float] | None:
    read = _milliseconds if name in _IN_TIME else as_number
    numbers = [number for number in map(read, labels) if number is not None]
    # Seeds and cases are only names: no line should join them.
    return numbers if len(set(numbers)) == len(labels) > 1 and name not in ("seed", CASE) else None


def _milliseconds(label: str) -> float | None:
    try:
        return round(1000 * parse_duration(label), 9)
    except ValueError:
        return None
