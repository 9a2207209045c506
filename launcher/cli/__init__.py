"""The `coopswarm` command. It parses, calls one function and prints."""

import sys
from typing import Any

import click

from coopnode import __version__
from launcher.cli import deploy, reports, runs, studies
from launcher.errors import InputError, RunError


def _in_words(error: Exception) -> str:
    """The machine can run out, or refuse, anywhere."""
    if isinstance(error, MemoryError):
        return "the memory ran out. Use fewer --trials, --arms or agents, or allow more memory."
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."
    return str(error)


class _Commands(click.Group):
    """Lists commands in the order of use, and turns errors into messages and exit statuses."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def invoke(self, ctx: click.Context) -> Any:
        from launcher.free_memory import load_under_ulimit

        try:
            load_under_ulimit()
            return super().invoke(ctx)
        except (InputError, RunError, OSError, MemoryError) as error:
            from launcher.terminal.text import printable

            click.echo(f"Error: {printable(_in_words(error), lines=True)}", err=True)
            sys.exit(2 if isinstance(error, InputError) else 1)
        except KeyboardInterrupt as interrupt:
            click.echo(f"Interrupted. {interrupt}".strip(), err=True)
            sys.exit(130)


@click.group(
    cls=_Commands,
    commands=[
        runs.run,
        runs.simulate,
        runs.inspect,
        runs.serve,
        deploy.compose,
        deploy.slurm,
        studies.sweep,
        studies.reproduce,
        reports.report,
        runs.resume,
        runs.replay,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__)
def coopswarm() -> None:
    """Cooperative bandits as a real distributed system. Try: coopswarm run paper"""
