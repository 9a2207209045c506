"""The flags of an experiment. Values stay text here: the settings check them, as for a file."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar

import click

from launcher.readers.graphs.formats import FORMATS

_Command = TypeVar("_Command", bound=Callable[..., Any])

#: Each group's flags as (flag and its value, help). "..." marks one that may repeat.
GROUPS: dict[str, list[tuple[str, str]]] = {
    "Run": [
        ("--rounds T", "Rounds to play.  [500]"),
        ("--trials N", "Independent trials, which ride together.  [100]"),
        ("--seed N", "Seed of every random draw.  [0]"),
        ("--out DIR", "A new or empty folder for the results.  [runs/NAME-TIME]"),
        ("--trace", "Keep every pull and the final n̂ and ŝ, in trace.npz."),
        ("--no-report", "Make no report.html and no regret.png."),
        ("--json", "Print the summary as JSON, and nothing else."),
        ("--timeout TIME", "How long a node may stall before the run fails.  [30s]"),
        ("--wait TIME", "How long `serve` waits for a node.  [--timeout if given, else 5m]"),
        ("--encrypt", "Use CURVE in a local run too, as `serve` always does."),
    ],
    "Graph": [
        ("--weights KIND", "laplacian or metropolis.  [laplacian]"),
        ("--kappa K", "Step size of laplacian weights, in (0, 1].  [d_max/(d_max+1)]"),
        ("--largest-component", "Leave out the nodes that are cut off from the largest part."),
        ("--format NAME", f"The graph file's format: {', '.join(FORMATS)}."),
    ],
    "Bandit": [
        ("--arms N", "Number of arms, with means drawn for each trial.  [10]"),
        ("--means A,B,C", "Fixed means."),
        ("--kind KIND", "gaussian or bernoulli.  [gaussian]"),
        ("--sigma S", "Deviation of a reward.  [30; Bernoulli 0.5; a table's own]"),
        ("--rewards FILE", "Resample a table of measured rewards."),
        ("--arm-column NAME", "The table's column of arms."),
        ("--reward-column NAME", "The table's column of rewards."),
        ("--layout KIND", "wide (a column for each arm) or long (rows of arm and reward)."),
        ("--source CLASS", "Your own reward source: file.py:Class or module:Class."),
        ("--minimize", "The rewards are costs: lower is better."),
    ],
    "Policy": [
        (
            "--policy NAME",
            "coop-ucb2, coop-ucb, coop-ucl, coop-thompson, coop-bayes-ucb, ucb, ucl, "
            "or your own file.py:Class or module:Class.  [coop-ucb2]",
        ),
        ("--gamma G", "γ, above 1.  [1.01]"),
        ("--eta E", "η, in [0, 4).  [0.1]"),
        ("--f NAME", "f(t): sqrt-log or zero.  [sqrt-log]"),
        ("--prior-mean M", "One mean for all arms, or A,B,C."),
        ("--prior-variance V", "One variance for all arms, or A,B,C.  [flat]"),
    ],
    "Links, in rounds": [
        ("--consensus RULE", "swap or last-heard.  [swap]"),
        ("--delay ROUNDS", "5, a range 2..8, or a tail geometric:5 or 2+geometric:5."),
        ("--loss P", "Share of messages that are lost."),
        ("--burst N", "Losses come in bursts of this mean length."),
        ("--duplicate P", "Share of messages that arrive twice."),
        ("--cut WHAT@A..B ...", "Cut off a node, an edge A--B, a direction A->B or a set A,B,C."),
        ("--talk-every K", "Send only in every Kth round."),
    ],
    "Links, in time": [
        ("--latency TIME", "20ms, geo (from the nodes' positions) or edge:ATTRIBUTE (in ms)."),
        ("--jitter TIME", "Latency varies evenly by up to this much either way."),
        ("--tick TIME", "Real time: play a round each tick, and wait for nobody."),
    ],
    "Crashes": [
        ("--kill NAME@ROUND ...", "SIGKILL an agent, or the oracle, at that round."),
        ("--checkpoint-every N", "Rounds between checkpoints.  [200, more with delay]"),
        ("--max-restarts N", "Restarts of a node that gets no further.  [3]"),
    ],
}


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

    def decorate(command: _Command) -> _Command:
        for group, flags in reversed(GROUPS.items()):
            for usage, text in reversed(flags):
                flag, *value = usage.split()
                if flag in without or (only is not None and flag not in only):
                    continue
                kind: dict[str, Any] = {"is_flag": True}
                if value:
                    kind = {"metavar": value[0], "multiple": len(value) > 1}
                option = click.option(flag, cls=_GroupedOption, group=group, help=text, **kind)
                command = option(command)
        return command

    return decorate


def overrides(flags: dict[str, Any]) -> dict[str, Any]:
    """The flags that were given, by the names that the Python API takes."""
    given = {name: value for name, value in flags.items() if value not in (None, False, ())}
    if given.pop("no_report", False):
        given["report"] = False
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
