"""The commands that print a file which starts the swarm elsewhere."""

import contextlib
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from launcher.cli.case_flag import parse_cases
from launcher.cli.options import GroupedCommand, experiment_flags, overrides
from launcher.cli.runs import load

if TYPE_CHECKING:
    from launcher.experiment.plan import Experiment


@click.command(cls=GroupedCommand)
@click.argument("topology")
@click.option(
    "--context",
    default=".",
    metavar="DIR",
    help="The checkout of coopswarm to build from, as seen from the Compose file.  [.]",
)
@experiment_flags()
def compose(topology: str, context: str, **flags: Any) -> None:
    """Print a Compose file with a container for each node."""
    from launcher.deploy.compose import compose_file

    experiment = _checked(topology, flags)
    if context == "." and not Path("Dockerfile").exists():
        fix = "Save the file in a checkout of coopswarm, or name one with --context."
        click.echo(f"There is no Dockerfile here. {fix}", err=True)
    _print(compose_file(experiment, context))


@click.command(cls=GroupedCommand)
@click.argument("topology", required=False)
@click.option(
    "--vary", metavar="NAME=A,B,C ...", multiple=True, help="Make it a sweep, as for `sweep`."
)
@click.option("--case", metavar="'NAME: FLAGS' ...", multiple=True, help="As for `sweep`.")
@click.option("--baseline", metavar="NAME=VALUE", multiple=True, help="As for `sweep`.")
@click.option("--simulate", is_flag=True, help="Simulate a sweep's points, and start no swarms.")
@click.option(
    "--tasks",
    type=click.IntRange(1),
    metavar="N",
    help="The tasks that share a sweep's points.  [one a point, up to 100]",
)
@experiment_flags()
def slurm(topology: str | None, tasks: int | None, **flags: Any) -> None:
    """Print an sbatch script that spreads the nodes over an allocation.

    With --vary or --case it is a job array for a sweep, whose last task writes sweep.csv.
    """
    from launcher.deploy.slurm import sbatch_script

    if flags["vary"] or flags["case"]:
        _print(_array(topology, tasks, flags))
        return
    for name, value in {"tasks": tasks, **flags}.items():
        if value and name in ("tasks", "baseline", "simulate"):
            raise click.UsageError(
                f"--{name} is for a sweep. Add --vary or --case, or leave it out."
            )
    if topology is None:
        raise click.UsageError("name a TOPOLOGY, such as paper.")
    _print(sbatch_script(_checked(topology, flags)))


def _array(topology: str | None, tasks: int | None, flags: dict[str, Any]) -> str:
    from launcher import running
    from launcher.deploy.slurm_array import MAX_TASKS, array_script
    from launcher.studies.sweep.grid import parse_baseline, parse_vary
    from launcher.studies.sweep.running import plan_sweep

    # A path that begins with a dash must not be taken for a flag.
    arguments = [] if topology is None else ["./" * topology.startswith("-") + topology]
    for name, given in flags.items():
        flag = "--" + name.replace("_", "-")
        if given and name in ("wait", "live", "live_address"):
            raise click.UsageError(f"a sweep takes no {flag}. Leave it out.")
        if given not in (None, False) and name != "out":
            values = given if isinstance(given, tuple) else [given]
            arguments += [flag if value is True else f"{flag}={value}" for value in values]
    vary, baseline = parse_vary(flags.pop("vary")), parse_baseline(flags.pop("baseline"))
    cases, simulate = parse_cases(flags.pop("case")), flags.pop("simulate")
    with contextlib.redirect_stdout(sys.stderr):
        settings = overrides(flags)
        plan = plan_sweep(topology, vary, settings, simulate, baseline, cases, runs_here=False)
        for job in plan.jobs:
            running.check_text(job.experiment)
            job.experiment.try_policy()
    if min(tasks or 0, len(plan.jobs)) > MAX_TASKS:
        limit = f"Slurm's arrays end at {MAX_TASKS:,} by default"
        click.echo(f"{limit}, so that many tasks share the {len(plan.jobs):,} points.", err=True)
    return array_script(plan, arguments, tasks)


def _checked(topology: str, flags: dict[str, Any]) -> "Experiment":
    from launcher.results.notes import notes_before_run
    from launcher.terminal.progress import ProgressView

    experiment = load(topology, flags)
    with contextlib.redirect_stdout(sys.stderr):
        experiment.try_policy()
    for note in (*experiment.notes, *notes_before_run(experiment)):
        ProgressView().note(note)
    return experiment


def _print(text: str) -> None:
    """As UTF-8 whatever the terminal's encoding, and with a path's own bytes."""
    click.echo(text.encode(errors="surrogateescape"), nl=False)
