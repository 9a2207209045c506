"""The commands that make many runs: `sweep` and `reproduce`."""

import contextlib
import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

import click

from coopnode.system.shell import command_line
from launcher.cli.case_flag import parse_cases
from launcher.cli.options import GroupedCommand, experiment_flags, overrides
from launcher.errors import RunError
from launcher.wording import listing

if TYPE_CHECKING:
    from launcher.studies.jobs.job import Result
    from launcher.studies.sweep.notebook_view import Sweep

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
@click.option(
    "--case",
    metavar="'NAME: FLAGS' ...",
    multiple=True,
    help="A named set of flags, as one more axis called case. Its flags override the others.",
)
@click.option(
    "--baseline",
    metavar="NAME=VALUE",
    multiple=True,
    help="Compare each point with the one that has this value and is otherwise the same.  "
    "[the first case, or the first point]",
)
@click.option("--simulate", is_flag=True, help="Simulate on all cores, and start no swarms.")
@_jobs
@_out
@_json
@click.option(
    "--share", metavar="I/N", help="Run only task I's points, while N tasks share one --out."
)
@click.option("--gather", is_flag=True, help="Run nothing, and sum up what the tasks have run.")
@click.option("--no-report", is_flag=True, help="Make no plot.")
@experiment_flags(without=["--out", "--json", "--no-report", "--wait", "--live", "--live-address"])
def sweep(
    topology: str | None,
    vary: tuple[str, ...],
    case: tuple[str, ...],
    baseline: tuple[str, ...],
    simulate: bool,
    jobs: int | None,
    share: str | None,
    gather: bool,
    as_json: bool,
    **flags: Any,
) -> None:
    """Run a grid of settings, and compare its points.

    Each is compared with a baseline. The results are sweep.csv, a plot, and each point's run.

    \b
    coopswarm sweep paper --vary delay=0,5,20 --vary consensus=swap,last-heard
    coopswarm sweep paper --vary delay=0,5 --case 'swap:' --case 'DDUCB: --policy dducb'
    """
    from launcher.cli.study_tables import print_sweep
    from launcher.studies.jobs.progress import StudyView
    from launcher.studies.sweep import running
    from launcher.studies.sweep.grid import parse_baseline, parse_vary

    if gather and share is not None:
        raise click.UsageError("--gather comes after the tasks. Give it in place of --share.")
    view = StudyView()
    if jobs is not None and jobs > 1 and not simulate:
        view.note("--jobs has no effect without --simulate: swarms run one at a time.")
    # Whatever a user's policy prints must not get into the results.
    with contextlib.redirect_stdout(sys.stderr):
        grid = (topology, parse_vary(vary), overrides(flags), simulate, parse_baseline(baseline))
        plan = running.plan_sweep(*grid, parse_cases(case), runs_here=not gather)
        if share is not None:
            numbers = running.parse_share(share, len(plan.jobs))
            results = running.run_share(plan, numbers, jobs, view)
        else:
            result = running.gather(plan, view) if gather else running.run_sweep(plan, jobs, view)
    if share is not None:
        _end_share(results, Path(str(plan.out)), as_json)
    if as_json:
        click.echo(json.dumps(result.to_json(), indent=2))
    elif any(point.run for point in result.points):
        print_sweep(result)
    if gather:
        _check_gathered(result)
    _leave(result.status, result.folder)


def _end_share(results: "list[Result]", folder: Path, as_json: bool) -> NoReturn:
    from launcher.studies.jobs.batch import overall
    from launcher.terminal.printing import say

    status, done = overall(results), sum(result.status == "complete" for result in results)
    if as_json:
        counts = {"points": len(results), "complete": done}
        click.echo(json.dumps({"status": status, "folder": str(folder), **counts}, indent=2))
    else:
        say(f"Points of this share that are complete in {folder}: {done:,} of {len(results):,}.")
        say("When all tasks have ended, repeat the command with --gather in place of --share.")
    _leave(status, folder)


def _check_gathered(sweep: "Sweep") -> None:
    from launcher.studies.sweep.grid import describe

    missing = [
        f"{number} ({describe(point.settings)})"
        for number, point in enumerate(sweep.points, 1)
        if point.run is None
    ]
    if missing:
        raise RunError(
            f"these points are not complete: {listing(missing)}. Run their tasks again and then "
            "gather, or leave out --gather to run them here."
        )


@click.command(cls=_Repeatable)
@click.option("--quick", is_flag=True, help="Few trials and few graphs, for a look.")
@click.option(
    "--figure",
    "figures",
    metavar="NAME ...",
    multiple=True,
    help="Only this one: 1a, 1b, 1c, policies, delays, delay-cost, bytes or trust.",
)
@_jobs
@_out
@_json
def reproduce(figures: tuple[str, ...], as_json: bool, **flags: Any) -> None:
    """Make the paper's figures, and check its values.

    Figs. 1a and 1b use real processes, and Fig. 1c is simulated on all cores. Five more figures
    compare the policies and the rules: what delay costs, what bytes buy, and agents that differ.
    """
    from launcher.cli.study_tables import print_reproduction
    from launcher.studies.jobs.progress import StudyView
    from launcher.studies.paper import running
    from launcher.studies.paper.cases import FIGURES

    names = [name.strip() for listed in figures for name in listed.split(",")]
    result = running.reproduce(names or FIGURES, watcher=StudyView(), **flags)
    if as_json:
        click.echo(json.dumps(result.to_json(), indent=2))
    elif result.values:
        print_reproduction(result)
    _leave(result.status, result.folder)


def _leave(status: str, folder: Path) -> NoReturn:
    from launcher.terminal.text import printable

    if status != "complete":
        context = click.get_current_context()
        out = ["--out", str(folder)] if context.params["out"] is None else []
        command = command_line(
            ["coopswarm", str(context.info_name), *context.meta[_ARGUMENTS], *out]
        )
        what = "Interrupted." if status == "interrupted" else "Error: a run failed."
        click.echo(printable(f"{what} What is done is kept. To go on: {command}"), err=True)
    sys.exit(_EXIT_STATUS[status])
