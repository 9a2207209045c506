"""An experiment as a TOML file that needs nothing else, but for a reward table and users' code."""

from typing import Any

import tomli_w

from launcher.experiment.plan import Experiment
from launcher.experiment.settings import BanditSettings, NetworkSettings

TABLE_FILE = "rewards.csv"
_PERFECT_LINKS = {
    "delay": 0,
    "duplicate": 0.0,
    "talk_every": 1,
    "latency": "0s",
    "jitter": "0s",
}


def resolve(experiment: Experiment) -> dict[str, Any]:
    """Every setting. A reward table is named as its copy in a run's folder."""
    data = experiment.settings.model_dump(by_alias=True, exclude_none=True)
    data["graph"] = _graph(experiment)
    bandit, arms = data["bandit"], experiment.bandit
    bandit.update(arms=len(arms.names), sigma=arms.sigma)
    if arms.table is not None:
        bandit.update(rewards=TABLE_FILE, layout="wide")
        bandit.pop("arm_column", None)
        bandit.pop("reward_column", None)
    elif "source" not in bandit:
        bandit["kind"] = arms.source
    if arms.means is not None or arms.source != "gaussian":
        del bandit["mean_center"], bandit["mean_spread"]
    data["bandit"] = {key: bandit[key] for key in BanditSettings.model_fields if key in bandit}
    loss = {} if "gilbert_elliott" in data["network"] else {"loss": 0.0}
    links = _PERFECT_LINKS | loss | data["network"]
    data["network"] = {key: links[key] for key in NetworkSettings.model_fields if key in links}
    # These belong to one invocation: a repeat must not aim at the same folder or port.
    for key in ("out", "json", "live", "live_address"):
        data["run"].pop(key, None)
    for section in (data["bandit"], data["policy"], data["network"], *data["network"]["links"]):
        for key in [key for key, value in section.items() if value in ({}, [])]:
            del section[key]
    return data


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


def _graph(experiment: Experiment) -> dict[str, Any]:
    graph, wanted = experiment.graph.graph, sorted(experiment.network.attributes)
    edges: list[list[Any]] = []
    for a, b, data in graph.edges(data=True):
        kept = {key: data[key] for key in wanted if key in data}
        edges.append([a, b, kept] if kept else [a, b])
    table: dict[str, Any] = {"nodes": list(graph), "edges": edges}
    table["weights"] = experiment.settings.graph.weights
    if experiment.graph.kappa is not None:
        table["kappa"] = experiment.graph.kappa
    positions = {
        name: [float(data["latitude"]), float(data["longitude"])]
        for name, data in graph.nodes(data=True)
        if "latitude" in data and "longitude" in data
    }
    return table | ({"positions": positions} if positions else {})
