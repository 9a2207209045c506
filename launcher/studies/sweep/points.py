"""The points of a sweep as jobs: each an experiment that is checked."""

import itertools
import os
from collections.abc import Mapping, Sequence
from typing import Any

import networkx as nx

from launcher import running
from launcher.errors import InputError
from launcher.experiment.load_settings import Topology, read_config
from launcher.experiment.plan import Experiment, load_experiment
from launcher.experiment.settings.table import FLAT_NAMES, TABLE
from launcher.experiment.user_code.classes import load_policy
from launcher.results.folder import slug
from launcher.results.run_events import Mode
from launcher.studies.jobs.job import Job
from launcher.studies.sweep.grid import CASE, NOT_SET, Axis, describe, point_labels


def plan_jobs(
    topology: "Topology | None",
    axes: Sequence[Axis],
    settings: Mapping[str, Any],
    mode: Mode,
    *,
    runs_here: bool = True,
) -> list[Job]:
    """Raises `InputError` for the first point that cannot run, and names it."""
    jobs, points = [], point_labels(axes)
    grid = itertools.product(*(axis.values for axis in axes))
    for number, (labels, values) in enumerate(zip(points, grid, strict=True), 1):
        label = describe(labels)
        try:
            experiment = _load(topology, dict(zip(labels, values, strict=True)), settings)
            if runs_here:
                running.check(experiment, mode)
        except InputError as error:
            hint = ""
            if "rule of its own" in str(error) and labels.keys() & {"policy", CASE}:
                hint = " To compare algorithms, name each with --case, and put its rule there."
            raise InputError(f"at {label}: {error}{hint}") from None
        name = f"{number:0{len(str(len(points)))}}-{slug(' '.join(labels.values()))}".rstrip("-")
        jobs.append(Job(name, label, experiment, mode))
    return jobs


def _load(
    base: "Topology | None", point: dict[str, Any], settings: Mapping[str, Any]
) -> Experiment:
    case = point.pop(CASE, {})
    point |= case
    topology, graph = _with_graph(base, point.pop("topology", base))
    point |= {name: [] for name in ("cut", "kill", "broken") if point.get(name, []) is None}
    if point.get("tick", "") is None:
        point["tick"] = NOT_SET
    shared = _kept_by(case, settings)
    if "policy" in case and "consensus" not in point and _brings_rule(topology, case["policy"]):
        shared = {name: v for name, v in shared.items() if not name.startswith("consensus")}
        point["consensus"] = TABLE["consensus"].default
    experiment = load_experiment(topology, {**shared, **graph, **point, "report": False})
    for name in (name for name, value in point.items() if value is None):
        setting, _, option = name.partition(".")
        section, key = FLAT_NAMES[setting]
        table = getattr(experiment.settings, section)
        if option in table.options if option else key in table.model_fields_set:
            raise InputError(
                f"{topology} sets {name}, and `{NOT_SET}` cannot undo that. Remove it."
            )
    return experiment


def _brings_rule(topology: Topology, policy: object) -> bool:
    """Such a case sets aside the rule that the others inherit."""
    return load_policy(read_config(topology, {"policy": policy})).consensus is not None


def _kept_by(case: Mapping[str, Any], settings: Mapping[str, Any]) -> dict[str, Any]:
    """A case that names another class sets aside the options of the sweep's."""
    roles = ("policy", "consensus", "source")
    replaced = [
        f"{r}_options" for r in roles if settings.get(r) and case.get(r, settings[r]) != settings[r]
    ]
    return {name: v for name, v in settings.items() if name.partition(".")[0] not in replaced}


def _with_graph(base: "Topology | None", topology: Any) -> tuple[Topology, dict[str, Any]]:
    """A generator or a graph file takes the place of the graph alone in a TOML experiment."""
    if topology is None and base is None:
        raise InputError("name a TOPOLOGY, such as paper, or add --vary topology=ring:8,star:8.")
    if not isinstance(topology, str | os.PathLike | nx.Graph):
        raise InputError("that is no topology. Name a file, a generator or a shipped topology.")
    if base is None or topology is base or isinstance(topology, nx.Graph):
        return topology, {}
    source = read_config(topology, {})
    if source.origin.text or not read_config(base, {}).origin.text:
        return topology, {}
    return base, source.settings.graph.model_dump(include={"generator", "file"}, exclude_none=True)
