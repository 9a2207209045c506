"""The table of settings as a function's keywords, for `help()` and a notebook's completion."""

import functools
import inspect
import textwrap
from collections.abc import Callable
from typing import ParamSpec, TypeVar

from launcher.experiment.settings.table import TABLE

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

#: `json` is about what the command prints.
_ENTRIES = [entry for entry in TABLE.values() if entry.flat != "json"]


def takes_settings(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Spell out the function's `**settings`. Each is None unless given, as a file may set it."""

    @functools.wraps(function)
    def described(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Result:
        return function(*arguments, **keywords)

    signature = inspect.signature(function)
    *own, rest = signature.parameters.values()
    added = [
        inspect.Parameter(entry.flat, inspect.Parameter.KEYWORD_ONLY, default=None)
        for entry in _ENTRIES
    ]
    vars(described)["__signature__"] = signature.replace(parameters=[*own, *added, rest])
    described.__doc__ = f"{inspect.getdoc(function)}\n\n{_settings_help()}"
    return described


@functools.cache
def _settings_help() -> str:
    groups: dict[str, list[str]] = {}
    for entry in sorted(_ENTRIES, key=lambda entry: entry.group != "Run"):
        text = entry.help + (f"  [{entry.shown_default}]" if entry.shown_default else "")
        line = textwrap.fill(
            text, 92, initial_indent=f"  {entry.flat:19} ", subsequent_indent=" " * 22
        )
        groups.setdefault(entry.group, []).append(line)
    return "\n\n".join("\n".join([f"{group}:", *lines]) for group, lines in groups.items())
