"""The points of a sweep: from `--vary` to experiments that are all checked."""

import itertools
import math
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import networkx as nx
import numpy as np

from launcher import running
from launcher.errors import InputError
from launcher.experiment.plan import Experiment, load_experiment
from launcher.experiment.settings.notation import option_value
from launcher.experiment.settings.table import FLAT_NAMES, OPTION_PREFIXES
from launcher.experiment.topology import Topology, read_config
from launcher.results.folder import slug
from launcher.results.history import Mode
from launcher.studies.jobs.job import Job
from launcher.wording import listing, suggest

MAX_POINTS = 10_000
NOT_SET = "none"
#: These belong to the sweep as a whole.
_FIXED = ("out", "json", "report")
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
        if (name := _normal(name.strip())) in vary:
            raise InputError(f"--vary {name} is given twice. List all its values once.")
        vary[name] = [_value(name, part) for part in parts]
    return vary


def _normal(name: str) -> str:
    setting, dot, key = name.partition(".")
    return setting.replace("-", "_") + dot + key


def _value(name: str, text: str) -> Any:
    """Settings check text themselves."""
    if text == NOT_SET:
        return None
    return option_value(text) if name.startswith(OPTION_PREFIXES) else text


def make_axes(vary: Mapping[str, Iterable[Any]], settings: Mapping[str, Any]) -> list[Axis]:
    if not isinstance(vary, Mapping):
        raise InputError(f'write what is varied as {{"delay": [0, 5, 20]}}, not {vary!r:.80}.')
    if any(name in vary or settings.get(name) for name in ("live", "live_address")):
        raise InputError("a sweep has no live page. Watch one of its points with `run --live`.")
    axes: list[Axis] = []
    taken = {_normal(name) for name, value in settings.items() if value is not None}
    for given, listed in vary.items():
        name = _normal(given)
        if name in _FIXED:
            raise InputError(f"--vary {name}: it holds for the whole sweep, and cannot be varied.")
        if name not in (known := ["topology", *FLAT_NAMES]) and not name.startswith(
            OPTION_PREFIXES
        ):
            raise InputError(f"--vary {name}: there is no such setting. {suggest(name, known)}")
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
    if not axes:
        raise InputError("nothing is varied. Add a setting and its values: --vary delay=0,5,20.")
    if (points := math.prod(len(axis.values) for axis in axes)) > MAX_POINTS:
        raise InputError(f"the grid has {points:,} points. Keep to {MAX_POINTS:,}.")
    return axes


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
        if not (name and value) or (name := _normal(name)) in baseline:
            raise InputError(f"--baseline {text}: name a setting once, as in consensus=swap.")
        baseline[name] = _value(name, value)
    return baseline


def choose_baseline(baseline: Mapping[str, Any], axes: Sequence[Axis]) -> dict[str, str]:
    """The label of each value that is named."""
    if not isinstance(baseline, Mapping):
        raise InputError(f'write the baseline as {{"consensus": "swap"}}, not {baseline!r:.80}.')
    by_name, chosen = {axis.name: axis for axis in axes}, {}
    for given, value in baseline.items():
        if (axis := by_name.get(name := _normal(given))) is None:
            raise InputError(f"--baseline {name}: it is not varied. {suggest(name, by_name)}")
        label = _label(value, 0)
        number = as_number(label)
        found = [
            each
            for each, own in zip(axis.labels, axis.values, strict=True)
            if own is value or each == label or (number is not None and as_number(each) == number)
        ]
        if not found:
            problem = f"--baseline {name}={label}: the sweep has no such value"
            raise InputError(f"{problem}. Choose from: {listing(axis.labels)}.")
        chosen[name] = label if label in found else found[0]
    return chosen


def point_labels(axes: Sequence[Axis]) -> list[dict[str, str]]:
    """Each point's values as text. The last axis runs fastest."""
    names = [axis.name for axis in axes]
    grid = itertools.product(*(axis.labels for axis in axes))
    return [dict(zip(names, labels, strict=True)) for labels in grid]


def describe(labels: Mapping[str, str]) -> str:
    return ", ".join(f"{name}={label}" for name, label in labels.items())


def plan_jobs(
    topology: "Topology | None",
    axes: Sequence[Axis],
    settings: Mapping[str, Any],
    mode: Mode,
    *,
    plays: bool = True,
) -> list[Job]:
    """Raises `InputError` for the first point that cannot run, and names it."""
    jobs, points = [], point_labels(axes)
    grid = itertools.product(*(axis.values for axis in axes))
    if topology is None and "topology" not in points[0]:
        raise InputError("name a TOPOLOGY, such as paper, or add --vary topology=ring:8,star:8.")
    for number, (labels, values) in enumerate(zip(points, grid, strict=True), 1):
        label = describe(labels)
        try:
            experiment = _load(topology, dict(zip(labels, values, strict=True)), settings)
            if plays:
                running.check(experiment, mode)
        except InputError as error:
            raise InputError(f"at {label}: {error}") from None
        name = f"{number:0{len(str(len(points)))}}-{slug(' '.join(labels.values()))}".rstrip("-")
        jobs.append(Job(name, label, experiment, mode))
    return jobs


def _load(
    base: "Topology | None", point: dict[str, Any], settings: Mapping[str, Any]
) -> Experiment:
    topology, graph = _with_graph(base, point.pop("topology", base))
    point |= {name: [] for name in ("cut", "kill") if name in point and point[name] is None}
    if point.get("tick", "") is None:
        point["tick"] = NOT_SET
    experiment = load_experiment(topology, {**settings, **graph, **point, "report": False})
    for name in (name for name, value in point.items() if value is None):
        setting, _, option = name.partition(".")
        section, key = FLAT_NAMES[setting]
        table = getattr(experiment.settings, section)
        if option in table.options if option else key in table.model_fields_set:
            raise InputError(
                f"{topology} sets {name}, and `{NOT_SET}` cannot undo that. Remove it."
            )
    return experiment


def _with_graph(base: "Topology | None", topology: Any) -> tuple[Topology, dict[str, Any]]:
    """A generator or a graph file takes the place of the graph alone in a TOML experiment."""
    if not isinstance(topology, str | os.PathLike | nx.Graph):
        raise InputError("that is no topology. Name a file, a generator or a shipped topology.")
    if base is None or topology is base or isinstance(topology, nx.Graph):
        return topology, {}
    source = read_config(topology, {})
    if source.origin.text or not read_config(base, {}).origin.text:
        return topology, {}
    return base, source.settings.graph.model_dump(include={"generator", "file"}, exclude_none=True)
