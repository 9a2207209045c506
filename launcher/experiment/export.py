"""An experiment as a TOML file that needs nothing else, but for its data files and users' code."""

from pathlib import Path
from typing import Any

import tomli_w

from launcher.experiment.graph.weighted import Direction, WeightedGraph
from launcher.experiment.plan import Experiment
from launcher.experiment.settings.table import BanditSettings, NetworkSettings
from launcher.readers.rewards.reward_table import AGENT_COLUMNS, write_rewards

TABLE_FILE, TRACE_FILE = "rewards.csv", "links.npz"
_WEIGHT = "mixing"
#: By name: what each measures, and its value in each direction.
_Attributes = dict[str, tuple[str, dict[Direction, float]]]
_PERFECT_LINKS = {
    "delay": 0,
    "duplicate": 0.0,
    "talk_every": 1,
    "latency": "0s",
    "jitter": "0s",
}


def resolve(experiment: Experiment) -> dict[str, Any]:
    """Every setting. Reward tables and link traces are named as their copies in a run's folder."""
    data = experiment.settings.model_dump(by_alias=True, exclude_none=True)
    data["graph"] = _graph(experiment, _rename_attributes(experiment, data["network"]))
    if experiment.network.trace is not None:
        data["network"]["link_trace"] = TRACE_FILE
    bandit, arms = data["bandit"], experiment.bandit
    bandit.update(arms=len(arms.names), sigma=arms.sigma)
    if arms.table is not None and arms.table.agents is not None:
        columns = zip(("agent_column", "arm_column", "reward_column"), AGENT_COLUMNS, strict=True)
        bandit.update(columns, rewards=TABLE_FILE, layout="long")
    elif arms.table is not None:
        bandit.update(rewards=TABLE_FILE, layout="wide")
        bandit.pop("arm_column", None)
        bandit.pop("reward_column", None)
    elif "source" not in bandit:
        bandit["kind"] = arms.source
    if arms.means is not None or arms.source != "gaussian":
        del bandit["mean_center"], bandit["mean_spread"]
    data["bandit"] = {key: bandit[key] for key in BanditSettings.model_fields if key in bandit}
    loss = {} if data["network"].keys() & {"gilbert_elliott", "delivery"} else {"loss": 0.0}
    links = _PERFECT_LINKS | loss | data["network"]
    data["network"] = {key: links[key] for key in NetworkSettings.model_fields if key in links}
    # These belong to one invocation: a repeat must not aim at the same folder or port.
    for key in ("out", "json", "live", "live_address"):
        data["run"].pop(key, None)
    for section in (data["bandit"], data["policy"], data["network"], *data["network"]["links"]):
        for key in [key for key, value in section.items() if value in ({}, [])]:
            del section[key]
    return data


def write_data_files(experiment: Experiment, folder: Path) -> list[Path]:
    """The copies that `resolve` names, in a folder that is new. Raises OSError."""
    written = []
    if experiment.bandit.table is not None:
        written.append(folder / TABLE_FILE)
        write_rewards(experiment.bandit.table, written[-1])
    if experiment.network.trace is not None:
        written.append(folder / TRACE_FILE)
        written[-1].write_bytes(experiment.network.trace.to_bytes())
    return written


def to_toml(data: dict[str, Any]) -> str:
    """tomli-w gives each item of a nested list a line. Edges read better with a line each."""
    graph = dict(data["graph"])
    lines = ["[graph]", f"nodes = {_inline(graph.pop('nodes'))}", "edges = ["]
    lines += [f"    {_inline(edge)}," for edge in graph.pop("edges")]
    lines.append("]")
    lines += [f"{key} = {_inline(value)}" for key, value in graph.items()]
    rest = {section: table for section, table in data.items() if section != "graph"}
    return "\n".join(lines) + "\n\n" + tomli_w.dumps(rest)


def _inline(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    if isinstance(value, dict):
        return f"{{{', '.join(f'{_inline(k)} = {_inline(v)}' for k, v in value.items())}}}"
    return tomli_w.dumps({"v": value})[len("v = ") : -1]


def _rename_attributes(experiment: Experiment, network: dict[str, Any]) -> _Attributes:
    """The edges' values by the names that they are kept under, which `network` then uses.

    A name such as pdr or loss_percent says how to read a value, so it cannot stand for the result.
    """
    attributes: _Attributes = {}
    if (weights := experiment.graph.own_weights) is not None:
        attributes[_WEIGHT] = "weight", weights
    for (kind, setting), values in sorted(experiment.network.edge_values.items()):
        fault = "loss" if kind == "delivery" else kind  # Its values are already shares lost.
        name = setting.removeprefix("edge:") if kind == "latency" else fault
        name += f" {len(attributes)}" * (name in attributes)
        attributes[name] = kind, values
        for table in (network, *network["links"]):
            if table.get(kind) == setting:
                del table[kind]
                table[fault] = f"edge:{name}"
    return attributes


def _graph(experiment: Experiment, attributes: _Attributes) -> dict[str, Any]:
    weighted, graph, index = experiment.graph, experiment.graph.graph, experiment.graph.index
    edges: list[list[Any]] = []
    for edge in graph.edges:
        ways = weighted.both_ways([(index[edge[0]], index[edge[1]])])
        for row in [[way] for way in ways] if weighted.absent else [ways]:
            edges.append(_edge(weighted, row, attributes))
    table: dict[str, Any] = {"nodes": list(graph), "edges": edges}
    table |= {"directed": True} if weighted.absent else {}
    own = weighted.own_weights is not None
    table["weights"] = f"edge:{_WEIGHT}" if own else experiment.settings.graph.weights
    if experiment.graph.kappa is not None:
        table["kappa"] = experiment.graph.kappa
    positions = {
        name: [float(data["latitude"]), float(data["longitude"])]
        for name, data in graph.nodes(data=True)
        if "latitude" in data and "longitude" in data
    }
    return table | ({"positions": positions} if positions else {})


def _edge(graph: WeightedGraph, ways: list[Direction], attributes: _Attributes) -> list[Any]:
    """A row of `edges`, for one direction or for both."""
    a, b = (graph.names[end] for end in ways[0])
    data, kept = graph.graph.edges[a, b], {}
    for name, (kind, values) in attributes.items():
        pair: list[Any] = [values[way] for way in ways if way in values]
        if kind == "delay":
            pair = list(map(round, pair))
        elif kind == "latency":
            as_given = all(data.get(name) == ms for ms in pair)
            pair = [data[name] if as_given else f"{ms!r}ms" for ms in pair]
        if pair:
            kept[name] = pair[0] if pair[0] == pair[-1] else pair
    return [a, b, kept] if kept else [a, b]
