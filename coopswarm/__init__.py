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


def _package(name: str) -> ModuleType:
    """A user's own launcher.py comes first on the path, and must not be run by mistake."""
    found = getattr(find_spec(name), "origin", None)
    if found and Path(found).resolve().parent != Path(__file__).resolve().parents[1] / name:
        raise ImportError(f"{found} hides coopswarm's own package {name!r}. Give it another name.")
    return import_module(name)


@functools.cache
def _homes() -> dict[str, ModuleType]:
    return {name: home for home in map(_package, ("coopnode", "launcher")) for name in home.__all__}


def __dir__() -> list[str]:
    return sorted(_homes())


def __getattr__(name: str) -> Any:
    if name == "__all__":
        return __dir__()
    if name not in _homes():
        raise AttributeError(f"module 'coopswarm' has no attribute {name!r}")
    return getattr(_homes()[name], name)
