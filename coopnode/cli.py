"""`coopnode agent` and `coopnode oracle`: one node, which joins a launcher."""

import gc
import ipaddress
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from coopnode import __version__
from coopnode.durations import parse_duration
from coopnode.errors import JoinError
from coopnode.transport.addresses import resolve, split_address

#: For the launcher's answer, however long its name and its secret took.
_LEAST_WAIT_S = 5.0


def _own_address(text: str) -> tuple[str, int]:
    host, port = split_address(text, default_port=0)
    try:
        return resolve(host), port
    except OSError:
        raise ValueError(f"the host {host!r} is unknown. Give an address of this host.") from None


def _public_address(text: str) -> tuple[str, int]:
    host, port = _own_address(text)
    address = ipaddress.IPv4Address(host)
    if address.is_unspecified or address.is_multicast or address.is_reserved:
        raise ValueError(
            f"no peer can connect to {host}. Give the address at which the others reach this "
            "host. To listen on every interface, use --bind 0.0.0.0."
        )
    return host, port


def _joining(command: Callable[..., None]) -> Callable[..., None]:
    options = [
        click.option(
            "--join",
            required=True,
            type=split_address,
            metavar="HOST:PORT",
            help="Where `coopswarm serve` listens.",
        ),
        click.option(
            "--secret-file",
            type=click.Path(dir_okay=False, path_type=Path),
            help="The swarm's secret. Else COOPSWARM_SECRET, else the launcher's default file.",
        ),
        click.option(
            "--bind",
            type=_own_address,
            metavar="HOST[:PORT]",
            help="Listen here. By default, on the interface that leads to the launcher.",
        ),
        click.option(
            "--advertise",
            type=_public_address,
            metavar="HOST[:PORT]",
            help="Tell peers to connect here, as behind a port forward.",
        ),
        click.option(
            "--wait",
            type=parse_duration,
            default="5m",
            show_default=True,
            metavar="TIME",
            help="How long to wait for the launcher.",
        ),
        click.option(
            "--supervised",
            is_flag=True,
            help="Exit with 0 if it cannot join, for a supervisor that restarts all that fails.",
        ),
    ]
    for option in reversed(options):
        command = option(command)
    return command


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__)
def coopnode() -> None:
    """One node of a swarm. Start the launcher with `coopswarm serve`, before or after."""


@coopnode.command()
@_joining
@click.option("--name", help="The node of the graph to be. By default, the next free one.")
def agent(**options: Any) -> None:
    """Run one agent."""
    _take_part(is_oracle=False, **options)


@coopnode.command()
@_joining
@click.option("--name", help="oracle, oracle-2 and so on. By default, the next free one.")
def oracle(**options: Any) -> None:
    """Hand out the rewards."""
    _take_part(is_oracle=True, **options)


def _take_part(
    join: tuple[str, int], secret_file: Path | None, wait: float, supervised: bool, **wishes: Any
) -> None:
    from coopnode.net.joining import JoinOptions, wait_for_address, wait_for_keys
    from coopnode.net.process import run_node, start_logging, tune_process
    from coopnode.system.signals import leave, leave_on_stop

    leave_on_stop(as_status=True)
    tune_process()
    start_logging()
    gc.freeze()  # What is loaded by now need not be searched for open files at the end.
    deadline = time.monotonic() + wait
    try:
        host = wait_for_address(join[0], deadline)
        keys = wait_for_keys(secret_file, host, deadline)
        wait = min(wait, max(_LEAST_WAIT_S, round(deadline - time.monotonic(), 1)))
        status = run_node(JoinOptions(host, join[1], keys=keys, wait_s=wait, **wishes))
    except JoinError as error:
        click.echo(f"Error: {error}", err=True)
        status = 0 if supervised else 2
    leave(status)
