"""The flags of an experiment. Values stay text here: the settings check them, as for a file."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar

import click

from launcher.errors import InputError
from launcher.experiment.settings.notation import option_value
from launcher.experiment.settings.table import TABLE, Entry

_Command = TypeVar("_Command", bound=Callable[..., Any])


def flag_of(entry: Entry) -> str:
    """A switch that is on by default is turned off, and a table of options is set one by one."""
    name = entry.flat.removesuffix("s") if entry.key == "options" else entry.flat
    return ("--no-" if entry.default is True else "--") + name.replace("_", "-")


class _GroupedOption(click.Option):
    def __init__(self, *arguments: Any, group: str, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self.group = group


class GroupedCommand(click.Command):
    """Its help lists the flags of an experiment under their groups."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        groups: dict[str, list[tuple[str, str]]] = {"Options": []}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                groups.setdefault(getattr(parameter, "group", "Options"), []).append(record)
        for title, records in groups.items():
            with formatter.section(title):
                formatter.write_dl(records)


def experiment_flags(
    only: Iterable[str] | None = None, without: Iterable[str] = ()
) -> Callable[[_Command], _Command]:
    """All the flags, or `only` these. `overrides` turns their values into settings."""

    entries = [entry for entry in TABLE.values() if entry.unit is not None]
    entries.sort(key=lambda entry: entry.group != "Run")

    def decorate(command: _Command) -> _Command:
        for entry in reversed(entries):
            flag, text = flag_of(entry), entry.help
            if flag in without or (only is not None and flag not in only):
                continue
            kind: dict[str, Any] = {"is_flag": True}
            if entry.unit:
                kind = {"metavar": entry.unit, "multiple": entry.default in ([], {})}
            if entry.default is True:
                text = f"Do not {text[0].lower()}{text[1:]}"
            elif kind.get("multiple"):
                text += " May repeat."
            elif entry.shown_default:
                text += f"  [{entry.shown_default}]"
            option = click.option(flag, cls=_GroupedOption, group=entry.group, help=text, **kind)
            command = option(command)
        return command

    return decorate


def overrides(flags: dict[str, Any]) -> dict[str, Any]:
    """The flags that were given, by the names that the Python API takes."""
    given = {name: value for name, value in flags.items() if value not in (None, False, ())}
    if given.pop("no_report", False):
        given["report"] = False
    for name in [name for name in given if name.endswith("_option")]:
        for text in given.pop(name):
            key, equals, value = text.partition("=")
            if not (key and equals):
                flag = name.replace("_", "-")
                raise InputError(f"--{flag} {text}: write a name and its value, as in epsilon=0.1.")
            given[f"{name}s.{key}"] = option_value(value)
    return given


def serving_flags(command: _Command) -> _Command:
    file = click.Path(dir_okay=False, path_type=Path)
    for option in (
        click.option("--address-file", type=file, help="Write HOST:PORT here once listening."),
        click.option(
            "--secret-file",
            type=file,
            help="The swarm's secret, made if it is not there. Else COOPSWARM_SECRET, "
            "else a default file.",
        ),
        click.option(
            "--bind",
            metavar="HOST:PORT",
            help="Where to listen. 0.0.0.0:7700 takes other hosts.  [127.0.0.1:7700]",
        ),
    ):
        command = option(command)
    return command
