"""From TOPOLOGY and flags to checked settings. Flags override the file."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

import networkx as nx
import numpy as np
from pydantic import ValidationError

from launcher.errors import InputError
from launcher.experiment.graph.generators import GENERATORS
from launcher.experiment.settings.config import CLASSES, COLUMN_KEYS, Config
from launcher.experiment.settings.origin import Origin
from launcher.experiment.settings.table import FLAT_NAMES, OPTION_PREFIXES, Settings
from launcher.readers.text.toml import read_toml
from launcher.wording import suggest

Topology: TypeAlias = "str | os.PathLike[str] | nx.Graph[Any]"

#: A flag also sets aside the file's keys that belong to the choice which it replaces.
_TABLE = ("rewards", "arm_column", "reward_column", "agent_column", "layout")
_REPLACES = {
    "means": ("arms", *_TABLE, "source", "options"),
    "rewards": ("arms", "kind", "means", "sigma", *_TABLE, "source", "options"),
    "source": ("arms", "kind", "means", "sigma", *_TABLE, "options"),
    "kind": ("sigma",),
    "policy": ("options",),
    "consensus": ("options",),
    "weights": ("kappa",),
    "prior_variance": ("prior_covariance",),
    "prior_covariance": ("prior_variance", "prior_positions", "prior_length_scale"),
    "loss": ("gilbert_elliott",),
    "generator": ("edges", "nodes", "positions", "file", "format", *COLUMN_KEYS),
    "file": ("edges", "nodes", "positions", "generator", "format", *COLUMN_KEYS),
}
_PATHS = (("graph", "file"), ("bandit", "rewards"), ("network", "link_trace"), ("run", "out"))
_USERS_KEYS = ("options", "positions", "edges")


def shipped_topologies() -> dict[str, Path]:
    """A wheel has them inside the package, and a checkout beside it."""
    package = Path(__file__).parents[1]
    folder = next(f for f in (package / "topologies", package.parent / "topologies") if f.is_dir())
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def read_config(topology: Topology, overrides: Mapping[str, Any]) -> Config:
    graph = topology if isinstance(topology, nx.Graph) else None
    if isinstance(topology, nx.Graph):
        name, label, raw, text = "graph", "the graph", dict[str, Any](graph={}), ""
    elif not isinstance(topology, str | os.PathLike):
        raise InputError(
            f"a {type(topology).__name__} is no topology. Give a file, a name such as ring:16, or "
            "a networkx graph: nx.Graph(…) makes one of edges or of a matrix."
        )
    else:
        label = os.fspath(topology)
        name, raw, text = _read_topology(label)
    flags: dict[tuple[str, str], str] = {}
    given = {_flat_name(key): value for key, value in overrides.items() if value is not None}
    for flat in given:
        if flat not in FLAT_NAMES and not flat.startswith(OPTION_PREFIXES):
            raise InputError(f"there is no setting {flat!r}. {suggest(flat, FLAT_NAMES)}")
    # A class comes before its options, since it sets aside those of the file's class.
    for flat, value in sorted(given.items(), key=lambda item: "." in item[0]):
        section, key = FLAT_NAMES[flat.partition(".")[0]]
        table = raw.setdefault(section, {})
        if not isinstance(table, dict):
            continue  # Validation reports the section itself.
        value = _anchor((section, key), _plain(value, graph if key == "links" else None), Path())
        if table.get(key) != value:
            for replaced in _REPLACES.get(flat, ()):
                if (section, replaced) not in flags:
                    table.pop(replaced, None)
        table[key] = {**table.get(key, {}), flat.partition(".")[2]: value} if "." in flat else value
        flag = flat.partition(".")[0].replace("_options", "_option")
        flags[section, key] = "--" + flag.replace("_", "-")
    if isinstance(network := raw.get("network"), dict) and network.get("tick") == "none":
        del network["tick"]
    origin = Origin(label, text, flags)
    try:
        return Config(name, Settings.model_validate(raw), origin, graph)
    except ValidationError as error:
        raise origin.explain(error) from None


def _flat_name(given: str) -> str:
    name, dot, option = given.partition(".")
    return name.replace("-", "_") + dot + option


def _read_topology(label: str) -> tuple[str, dict[str, Any], str]:
    """A name for the run, the raw settings, and the file's text if it is TOML."""
    path, shipped = Path(label), shipped_topologies()
    # A folder named like a topology must not hide it. Pipes count as files.
    is_file = os.path.exists(label) and not os.path.isdir(label)
    if not is_file and label.removesuffix(".toml") in shipped:
        path, is_file = shipped[label.removesuffix(".toml")], True
    if not is_file and label.partition(":")[0] in GENERATORS:
        return label.replace(":", "-"), {"graph": {"generator": label}}, ""
    if os.path.isdir(label) and not is_file:
        run = path / "experiment.toml"
        fix = f"To repeat that run, name {run}." if run.is_file() else "Name a file in it."
        raise InputError(f"{label} is a folder, not a topology. {fix}")
    if not is_file and (path.suffix[1:].isalpha() or os.sep in label):
        raise InputError(f"{label}: there is no such file. Check the path.")
    if not is_file:
        known = [*shipped, *(generator.example for generator in GENERATORS.values())]
        raise InputError(
            f"{label} is no file, no generator and no shipped topology. {suggest(label, known, 30)}"
        )
    if path.suffix.lower() != ".toml":
        return path.stem, {"graph": {"file": label}}, ""
    raw, text = read_toml(path)
    raw = _underscored(raw)
    for section, key in (*_PATHS, *CLASSES.values()):
        if isinstance(table := raw.get(section), dict) and key in table:
            table[key] = _anchor((section, key), table[key], path.parent)
    return path.stem, raw, text


def _underscored(value: Any) -> Any:
    """talk-every and talk_every are one key. Keys that users make up stay as they are."""
    if isinstance(value, list):
        return [_underscored(item) for item in value]
    if not isinstance(value, dict):
        return value
    table = {}
    for key, item in value.items():
        if key == "agents" and isinstance(item, dict):
            item = {name: _underscored(prior) for name, prior in item.items()}
        elif key not in _USERS_KEYS:
            item = _underscored(item)
        normal = key.replace("-", "_")
        table[key if normal != key and normal in value else normal] = item
    return table


def _anchor(place: tuple[str, str], value: Any, folder: Path) -> Any:
    """A file's paths are relative to it. Code gets an absolute path, which nodes can follow."""
    if isinstance(value, str) and place in _PATHS:
        return str(folder / os.path.expanduser(value))
    if isinstance(value, str) and place in CLASSES.values():
        file, _, name = value.rpartition(":")
        if file.endswith(".py"):
            return f"{os.path.abspath(folder / os.path.expanduser(file))}:{name}"
    return value


def _plain(value: Any, graph: "nx.Graph[Any] | None") -> Any:
    """What Python callers pass, as a TOML file would have it. A node of `graph` is its name."""
    if graph is not None and isinstance(value, tuple) and value in graph:
        return str(value)
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple | range):
        return [_plain(item, graph) for item in value]
    if isinstance(value, dict):
        return {str(key): _plain(item, graph) for key, item in value.items()}
    if isinstance(value, type):
        if "." in value.__qualname__:
            raise InputError(
                f"{value.__name__} is defined inside a function or a class, where it cannot be "
                "found again by its name. Move it to the top level, and give it options."
            )
        return f"{value.__module__}:{value.__qualname__}"
    return os.fspath(value) if isinstance(value, os.PathLike) else value
