"""The commands that print a file which starts the swarm elsewhere."""

import contextlib
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from launcher.cli.options import GroupedCommand, experiment_flags, overrides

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

    experiment = _load(topology, flags)
    if context == "." and not Path("Dockerfile").exists():
        mend = "Save the file in a checkout of coopswarm, or name one with --context."
        click.echo(f"There is no Dockerfile here. {mend}", err=True)
    click.echo(compose_file(experiment, context).encode(), nl=False)


@click.command(cls=GroupedCommand)
@click.argument("topology")
@experiment_flags()
def slurm(topology: str, **flags: Any) -> None:
    """Print an sbatch script that spreads the nodes over an allocation."""
    from launcher.deploy.slurm import sbatch_script

    click.echo(sbatch_script(_load(topology, flags)).encode(), nl=False)


def _load(topology: str, flags: dict[str, Any]) -> "Experiment":
    from launcher.experiment.plan import load_experiment
    from launcher.terminal.progress import ProgressView

    with contextlib.redirect_stdout(sys.stderr):
        experiment = load_experiment(topology, overrides(flags))
        experiment.try_policy()
    for note in experiment.notes:
        ProgressView().note(note)
    return experiment
