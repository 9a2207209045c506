"""Cooperative bandits as a real distributed system. Try: coopswarm.run("paper", trials=100)

These are the public names of `launcher`, which runs experiments, and of `coopnode`, which holds all
that runs in a node. Each is imported when it is first used, so a program with a `Peer` stays light.
"""

import functools
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Any

#: In this order, so that a name of `coopnode` loads nothing of `launcher`.
_HOMES = ("coopnode", "launcher")


@functools.cache
def _package(name: str) -> ModuleType:
    """A user's own launcher.py comes first on the path, and must not be run by mistake."""
    found = getattr(find_spec(name), "origin", None)
    if found and Path(found).resolve().parent != Path(__file__).resolve().parents[1] / name:
        raise ImportError(f"{found} hides coopswarm's own package {name!r}. Give it another name.")
    return import_module(name)


def __dir__() -> list[str]:
    return sorted(name for home in map(_package, _HOMES) for name in home.__all__)


def __getattr__(name: str) -> Any:
    if name == "__all__":
        return __dir__()
    for home in map(_package, _HOMES):
        if name in home.__all__:
            return getattr(home, name)
    raise AttributeError(f"module 'coopswarm' has no attribute {name!r}")
