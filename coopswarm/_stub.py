"""Writes __init__.pyi, from which an editor completes the settings: `python -m coopswarm._stub`.

An editor runs no code, so it cannot see the names and keywords that are made at run time.
"""

import inspect
import textwrap
from pathlib import Path

import coopnode
import launcher

PATH = Path(__file__).with_name("__init__.pyi")
_OPENING = """\
# Made by `python -m coopswarm._stub`, from the table of settings. Do not edit.
# fmt: off
# isort: skip_file
from typing import Any
"""


def stub() -> str:
    imports, functions = [], []
    for home in (coopnode, launcher):
        for name in home.__all__:
            member = getattr(home, name)
            if inspect.isfunction(member) and hasattr(member, "__signature__"):
                functions.append(_function(name, inspect.signature(member)))
            else:
                imports.append(f"from {home.__name__} import {name} as {name}")
    return "\n".join([_OPENING, *imports, *functions, ""])


def _function(name: str, signature: inspect.Signature) -> str:
    """Settings check their own values, and most take text too, so no type is narrowed here."""
    words: list[str] = []
    for parameter in signature.parameters.values():
        if parameter.kind is parameter.KEYWORD_ONLY and "*" not in words:
            words.append("*")
        stars = "**" * (parameter.kind is parameter.VAR_KEYWORD)
        default = "" if parameter.default is parameter.empty else "~=~..."
        words.append(f"{stars}{parameter.name}:~Any{default}")
    lines = textwrap.indent(textwrap.fill(", ".join(words), 96), "    ").replace("~", " ")
    return f"\ndef {name}(\n{lines}\n) -> {signature.return_annotation.__name__}: ..."


if __name__ == "__main__":
    PATH.write_text(stub(), encoding="utf-8")
