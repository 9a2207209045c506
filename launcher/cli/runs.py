"""The commands that start an experiment, or look at one. Each imports only what it uses."""

import contextlib
import json
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from coopnode.system.shell import command_line
from launcher.cli.options import GroupedCommand, experiment_flags, overrides, serving_flags

if TYPE_CHECKING:
    from launcher.experiment.plan import Experiment
    from launcher.results.run import Run
    from launcher.results.run_events import Mode
    from launcher.watcher import Watcher

_EXIT_STATUS = {"complete": 0, "failed": 1, "interrupted": 130}
_RESUME_FLAGS = ["--json", "--no-report", "--timeout", "--wait", "--max-restarts"]
_RESUME_FLAGS += ["--live", "--live-address"]


@click.command(cls=GroupedCommand)
@click.argument("topology")
@experiment_flags()
def run(topology: str, **flags: Any) -> None:
    """Run a process for each agent, and one for the oracle.

    TOPOLOGY is a TOML experiment, a graph file, a generator such as ring:16, or a shipped name
    such as paper. Flags override the file.
    """
    _start(topology, flags, "run")


@click.command(cls=GroupedCommand)
@click.argument("topology")
@experiment_flags()
def simulate(topology: str, **flags: Any) -> None:
    """Get the same results as `run`, in one process."""
    _start(topology, flags, "simulate")


@click.command(cls=GroupedCommand)
@click.argument("topology")
@serving_flags
@click.option(
    "--or-resume", is_flag=True, help="If --out already holds this experiment, go on with it."
)
@experiment_flags()
def serve(topology: str, or_resume: bool, **flags: Any) -> None:
    """As `run`, but wait for nodes that something else starts."""
    from launcher import running
    from launcher.swarm.serving import Serving

    serving = Serving(**_serving(flags))
    experiment = load(topology, flags)

    def start(view: "Watcher") -> "Run":
        if or_resume:
            return running.serve_or_resume(experiment, view, serving)
        return running.start(experiment, "serve", view, serving)

    _show(start, experiment.settings.run.json_only)


@click.command(cls=GroupedCommand)
@click.argument("folder")
@serving_flags
@click.option(
    "--accept-changes",
    is_flag=True,
    help="Go on although your code or numpy has changed. The summary notes it.",
)
@experiment_flags(only=_RESUME_FLAGS)
def resume(folder: str, accept_changes: bool, **flags: Any) -> None:
    """Finish an interrupted run, from its last checkpoint.

    It goes on the way it was started, and a served run at the address that it had. With --bind,
    any run waits for nodes as `serve` does. It runs the code that the folder names.
    """
    from launcher import running

    serving, given = _serving(flags), overrides(flags)
    _show(lambda view: running.resume(folder, view, serving, given, accept_changes), flags["json"])


@click.command()
@click.argument("folder")
def replay(folder: str) -> None:
    """Repeat a recorded run in one process, and compare."""
    from launcher.simulation.replaying import replay as replay_folder
    from launcher.terminal.printing import say
    from launcher.terminal.progress import ProgressView

    with contextlib.redirect_stdout(sys.stderr):
        result = replay_folder(folder, ProgressView())
    if result.difference is not None:
        say(f"The replay differs. First difference: {result.difference}.")
        sys.exit(1)
    say(f"The replay gives identical results, over {result.rounds} rounds.")


@click.command(cls=GroupedCommand)
@click.argument("topology")
@click.option("--centrality", is_flag=True, help="Compute the constants above 500 nodes too.")
@experiment_flags()
def inspect(topology: str, centrality: bool, **flags: Any) -> None:
    """Show the graph as read, its constants and the bounds on regret."""
    from launcher.inspection import inspect as look_at
    from launcher.terminal.inspection import print_inspection
    from launcher.terminal.progress import ProgressView

    with contextlib.redirect_stdout(sys.stderr):
        found = look_at(topology, centrality=centrality, **overrides(flags))
    for note in found.notes:
        ProgressView().note(note)
    if flags["json"]:
        click.echo(json.dumps(found.to_json(), indent=2))
    else:
        print_inspection(found)


def _serving(flags: dict[str, Any]) -> dict[str, Any]:
    return overrides({name: flags.pop(name) for name in ("bind", "secret_file", "address_file")})


def load(topology: str, flags: dict[str, Any]) -> "Experiment":
    from launcher.experiment.plan import load_experiment

    with contextlib.redirect_stdout(sys.stderr):
        return load_experiment(topology, overrides(flags))


def _start(topology: str, flags: dict[str, Any], mode: "Mode") -> None:
    from launcher import running

    experiment = load(topology, flags)
    _show(lambda view: running.start(experiment, mode, view), experiment.settings.run.json_only)


def _show(start: "Callable[[Watcher], Run]", as_json: bool) -> None:
    from launcher.terminal.printing import print_run
    from launcher.terminal.progress import ProgressView

    view = ProgressView()
    # Whatever a user's policy prints must not get into the results.
    with contextlib.redirect_stdout(sys.stderr), contextlib.closing(view):
        result = start(view)
    if as_json:
        click.echo(json.dumps(result.summary, indent=2))
    elif any(agent["rounds"] for agent in result.summary["agents"]):
        print_run(result)
    if result.status != "complete":
        view.note(
            f"Error: {result.summary['error']}" if result.summary["error"] else "Interrupted."
        )
        again = command_line(["coopswarm", "resume", str(result.folder)])
        view.note(f"The rounds so far are kept. To go on: {again}")
    sys.exit(_EXIT_STATUS[result.status])
