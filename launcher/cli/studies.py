"""The commands that play many runs: `sweep` and `reproduce`."""

import contextlib
import json
import shlex
import sys
from pathlib import Path
from typing import Any

import click

from launcher.cli.options import GroupedCommand, experiment_flags, overrides

_EXIT_STATUS = {"complete": 0, "failed": 1, "interrupted": 130}
_ARGUMENTS = "coopswarm.arguments"

_jobs = click.option("--jobs", type=int, metavar="N", help="Simulations at once.  [one a core]")
_out = click.option(
    "--out", metavar="DIR", help="A new folder, or an unfinished one to go on with.  [under runs/]"
)
_json = click.option("--json", "as_json", is_flag=True, help="Print JSON, and nothing else.")


class _Repeatable(GroupedCommand):
    """Keeps its arguments, to print the command that goes on."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.meta[_ARGUMENTS] = list(args)
        return super().parse_args(ctx, args)


@click.command(cls=_Repeatable)
@click.argument("topology", required=False)
@click.option(
    "--vary",
    metavar="NAME=A,B,C ...",
    multiple=True,
    help="A setting, or topology, and its values. Put ; between values that hold commas. "
    "`none` leaves the setting unset.",
)
@click.option("--simulate", is_flag=True, help="Simulate on all cores, and start no swarms.")
@_jobs
@_out
@_json
@click.option("--no-report", is_flag=True, help="Make no plot.")
@experiment_flags(without=["--out", "--json", "--no-report", "--wait"])
def sweep(
    topology: str | None,
    vary: tuple[str, ...],
    simulate: bool,
    jobs: int | None,
    as_json: bool,
    **flags: Any,
) -> None:
    """Run a grid of settings, and compare its points.

    Each is compared with the first. The results are sweep.csv, a plot, and each point's run.

    \b
    coopswarm sweep paper --vary delay=0,5,20 --vary consensus=swap,last-heard
    """
    from launcher.cli.study_tables import StudyView, print_sweep
    from launcher.studies.grid import parse_vary
    from launcher.studies.sweeping import play_sweep

    view = StudyView()
    if jobs is not None and jobs > 1 and not simulate:
        view.note("--jobs has no effect without --simulate: swarms run one at a time.")
    # Whatever a user's policy prints must not get into the results.
    with contextlib.redirect_stdout(sys.stderr):
        result = play_sweep(topology, parse_vary(vary), overrides(flags), simulate, jobs, view)
    if as_json:
        click.echo(json.dumps(result.to_json(), indent=2))
    elif any(point.run for point in result.points):
        print_sweep(result)
    _leave(result.status, result.folder)


@click.command(cls=_Repeatable)
@click.option("--quick", is_flag=True, help="Few trials and few graphs, for a look.")
@click.option(
    "--figure",
    "figures",
    metavar="NAME ...",
    multiple=True,
    help="Only this one: 1a, 1b, 1c, policies or delays.",
)
@_jobs
@_out
@_json
def reproduce(figures: tuple[str, ...], as_json: bool, **flags: Any) -> None:
    """Make the paper's figures, and check its values.

    Figs. 1a and 1b use real processes, and Fig. 1c is simulated on all cores. Two more figures
    show the other policies, and regret against delay.
    """
    from launcher.cli.study_tables import StudyView, print_reproduction
    from launcher.studies import reproducing
    from launcher.studies.paper import FIGURES

    names = [name.strip() for listed in figures for name in listed.split(",")]
    result = reproducing.reproduce(names or FIGURES, watcher=StudyView(), **flags)
    if as_json:
        click.echo(json.dumps(result.to_json(), indent=2))
    elif result.values:
        print_reproduction(result)
    _leave(result.status, result.folder)


def _leave(status: str, folder: Path) -> None:
    from launcher.terminal.text import printable

    if status != "complete":
        context = click.get_current_context()
        out = ["--out", str(folder)] if context.params["out"] is None else []
        command = shlex.join(["coopswarm", str(context.info_name), *context.meta[_ARGUMENTS], *out])
        what = "Interrupted." if status == "interrupted" else "Error: a run failed."
        click.echo(printable(f"{what} What is done is kept. To go on: {command}"), err=True)
    sys.exit(_EXIT_STATUS[status])
