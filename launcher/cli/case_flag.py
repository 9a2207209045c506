"""`--case 'NAME: FLAGS'`: a named set of an experiment's flags, for `sweep` and `slurm`."""

import os
import shlex
from collections.abc import Iterable
from typing import Any

import click

from launcher.cli.options import experiment_flags, overrides
from launcher.errors import InputError

_EXAMPLE = "--case 'DDUCB: --policy dducb'"


@click.command(add_help_option=False)
@click.argument("topology", nargs=-1)
@experiment_flags()
def _case(**_: Any) -> None:
    """It is only parsed, and never run."""


def parse_cases(texts: Iterable[str]) -> dict[str, dict[str, Any]]:
    cases: dict[str, dict[str, Any]] = {}
    for text in texts:
        name, colon, rest = (part.strip() for part in text.partition(":"))
        if not (name and colon) or name.startswith("--") or " --" in name:
            raise InputError(f"--case {text!r}: write a name, a colon and flags, as in {_EXAMPLE}.")
        if name in cases:
            raise InputError(f"--case {name} is given twice. Give each case its own name.")
        try:
            flags = _case.make_context(name, _words(rest)).params
            if len(topologies := flags.pop("topology")) > 1:
                raise InputError(f"{topologies[1]!r} belongs to no flag. Write it as {_EXAMPLE}.")
            cases[name] = overrides(flags | {"topology": next(iter(topologies), None)})
        except click.UsageError as error:
            raise InputError(f"--case {name}: {error.format_message()}") from None
        except InputError as error:
            raise InputError(f"--case {name}: {error}") from None
    return cases


def _words(text: str) -> list[str]:
    """As a shell parts them. Where paths have backslashes, those are kept."""
    words = shlex.shlex(text, posix=True)
    words.whitespace_split, words.commenters = True, ""
    words.escape = words.escape.replace(os.sep, "")
    try:
        return list(words)
    except ValueError:
        raise InputError("a quotation mark is not closed, or a backslash ends it.") from None
