"""The grid of a sweep: the settings that it varies, its named cases, and its baseline."""

import itertools
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import networkx as nx
import numpy as np

from launcher.errors import InputError
from launcher.experiment.settings.notation import option_value
from launcher.experiment.settings.table import FLAT_NAMES, OPTION_PREFIXES
from launcher.wording import listing, suggest

MAX_POINTS = 10_000
NOT_SET = "none"
#: The axis whose values are named sets of settings.
CASE = "case"
#: These belong to the sweep as a whole.
_FIXED = ("out", "json", "report")
_LIVE = ("live", "live_address")
_NO_PAGE = "a sweep has no live page. Watch one of its points with `run --live`."
_NUMBER = re.compile(r"-?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)


@dataclass(frozen=True)
class Axis:
    """A varied setting. `labels` are its `values` as text."""

    name: str
    values: tuple[Any, ...]
    labels: tuple[str, ...]


def as_number(label: str) -> float | None:
    return float(label) if _NUMBER.fullmatch(label) and math.isfinite(float(label)) else None


def parse_vary(texts: Iterable[str]) -> dict[str, list[Any]]:
    """From NAME=A,B,C, or NAME=A;B;C for values that hold commas."""
    vary: dict[str, list[Any]] = {}
    for text in texts:
        name, equals, rest = text.partition("=")
        parts = [part.strip() for part in rest.removesuffix(";").split(";" if ";" in rest else ",")]
        if not (equals and name.strip() and all(parts)):
            raise InputError(
                f"--vary {text}: write a setting and its values, as in delay=0,5,20. "
                f"The value `{NOT_SET}` leaves it unset."
            )
        if (name := normal_name(name.strip())) in vary:
            raise InputError(f"--vary {name} is given twice. List all its values once.")
        vary[name] = [_value(name, part) for part in parts]
    return vary


def normal_name(name: str) -> str:
    setting, dot, key = name.partition(".")
    return setting.replace("-", "_") + dot + key


def _value(name: str, text: str) -> Any:
    """Settings check text themselves."""
    if text == NOT_SET:
        return None
    return option_value(text) if name.startswith(OPTION_PREFIXES) else text


def make_axes(
    vary: Mapping[str, Iterable[Any]],
    settings: Mapping[str, Any],
    cases: Mapping[str, Mapping[str, Any]] | None = None,
) -> list[Axis]:
    """The cases come last, so that those which are compared are neighbours in the table."""
    if not isinstance(vary, Mapping):
        raise InputError(f'write what is varied as {{"delay": [0, 5, 20]}}, not {vary!r:.80}.')
    if any(settings.get(name) for name in _LIVE):
        raise InputError(_NO_PAGE)
    axes: list[Axis] = []
    taken = {normal_name(name) for name, value in settings.items() if value is not None}
    for given, listed in vary.items():
        if (name := normal_name(given)) == CASE:
            raise InputError("--vary case: name each with --case, as in 'DDUCB: --policy dducb'.")
        _check_name(name, f"--vary {name}")
        if name in taken:
            raise InputError(f"{name} is both set and varied. Leave out one of the two.")
        if isinstance(listed, str) or not isinstance(listed, Iterable):
            raise InputError(f"the values of {name} must be a list, not {listed!r:.80}.")
        if not (values := tuple(itertools.islice(listed, MAX_POINTS + 1))):
            raise InputError(f"{name} has no values. Give it one or more.")
        labels = tuple(_label(value, number) for number, value in enumerate(values, 1))
        if len(set(labels)) < len(labels):
            twice = next(label for label in labels if labels.count(label) > 1)
            fix = "Put ; between values that hold commas, as in 'means=1,2;1,3'"
            raise InputError(f"--vary {name}: {twice} is listed twice. {fix}.")
        taken.add(name)
        axes.append(Axis(name, values, labels))
    if cases:
        axes.append(_case_axis(cases, [axis.name for axis in axes]))
    if not axes:
        raise InputError("nothing is varied. Add --vary delay=0,5,20, say, or name some --case.")
    if (points := math.prod(len(axis.values) for axis in axes)) > MAX_POINTS:
        raise InputError(f"the grid has {points:,} points. Keep to {MAX_POINTS:,}.")
    return axes


def _check_name(name: str, place: str) -> None:
    if name in _LIVE:
        raise InputError(_NO_PAGE)
    if name in _FIXED:
        raise InputError(f"{place}: {name} holds for the whole sweep, and cannot be varied.")
    if name not in (known := ["topology", *FLAT_NAMES]) and not name.startswith(OPTION_PREFIXES):
        raise InputError(f"{place}: there is no setting {name!r}. {suggest(name, known)}")


def _case_axis(cases: Mapping[str, Mapping[str, Any]], varied: Sequence[str]) -> Axis:
    if not (
        isinstance(cases, Mapping)
        and all(isinstance(name, str) and name.strip() for name in cases)
        and all(isinstance(case, Mapping) for case in cases.values())
    ):
        raise InputError(f'write cases as {{"DDUCB": {{"policy": "dducb"}}}}, not {cases!r:.80}.')
    values = [{normal_name(str(k)): v for k, v in case.items()} for case in cases.values()]
    for label, case in zip(cases, values, strict=True):
        for name in case:
            _check_name(name, f"--case {label}")
            if name in varied:
                raise InputError(f"--case {label}: {name} is varied too. Leave out one of the two.")
    return Axis(CASE, tuple(values), tuple(cases))


def _label(value: Any, number: int) -> str:
    if value is None:
        return NOT_SET
    if isinstance(value, nx.Graph):
        return str(value.name or f"graph {number}")
    if isinstance(value, list | tuple | np.ndarray):
        return ",".join(_label(item, number) for item in value) or NOT_SET
    if isinstance(value, float):
        return repr(float(f"{value:.12g}"))
    if isinstance(value, type):
        return value.__name__
    return str(value).lower() if isinstance(value, bool) else str(value)


def parse_baseline(texts: Iterable[str]) -> dict[str, Any]:
    """From NAME=VALUE."""
    baseline: dict[str, Any] = {}
    for text in texts:
        name, _, value = (part.strip() for part in text.partition("="))
        if not (name and value) or (name := normal_name(name)) in baseline:
            raise InputError(f"--baseline {text}: name a setting once, as in consensus=swap.")
        baseline[name] = value if name == CASE else _value(name, value)
    return baseline


def choose_baseline(baseline: Mapping[str, Any], axes: Sequence[Axis]) -> dict[str, str]:
    """The label of each value that is named. If none is, the first case, if there are cases."""
    if not isinstance(baseline, Mapping):
        raise InputError(f'write the baseline as {{"consensus": "swap"}}, not {baseline!r:.80}.')
    by_name, chosen = {axis.name: axis for axis in axes}, {}
    for given, value in baseline.items():
        if (axis := by_name.get(name := normal_name(given))) is None:
            raise InputError(f"--baseline {name}: it is not varied. {suggest(name, by_name)}")
        same = (each for each, own in zip(axis.labels, axis.values, strict=True) if own is value)
        if (label := next(same, None) or find_label(value, axis.labels)) is None:
            problem = f"--baseline {name}={_label(value, 0)}: the sweep has no such value"
            raise InputError(f"{problem}. Choose from: {listing(axis.labels)}.")
        chosen[name] = label
    return {CASE: by_name[CASE].labels[0]} if CASE in by_name and not chosen else chosen


def find_label(value: Any, labels: Sequence[str]) -> str | None:
    """5.0 finds 5."""
    if (label := _label(value, 0)) in labels:
        return label
    number = as_number(label)
    return next((each for each in labels if number is not None and as_number(each) == number), None)


def point_labels(axes: Sequence[Axis]) -> list[dict[str, str]]:
    """Each point's values as text. The last axis runs fastest."""
    names = [axis.name for axis in axes]
    grid = itertools.product(*(axis.labels for axis in axes))
    return [dict(zip(names, labels, strict=True)) for labels in grid]


def describe(labels: Mapping[str, str]) -> str:
    return ", ".join(f"{name}={label}" for name, label in labels.items())
