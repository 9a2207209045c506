"""The two ways to have a swarm: start its nodes here, or wait for them with a secret."""

import asyncio
import contextlib
import os
import secrets
import socket
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, replace
from pathlib import Path

from coopnode.net.process import tune_process
from coopnode.system.event_loop import new_event_loop
from coopnode.system.files import remove_file, socket_folder
from coopnode.transport.addresses import ANYWHERE, IPC, LOOPBACK, resolve, split_address
from coopnode.transport.security import (
    SECRET_VARIABLE,
    SHORTEST_SECRET,
    Keys,
    default_secret_file,
    find_secret,
)
from launcher.errors import InputError
from launcher.experiment.resources import forks_nodes
from launcher.results.folder import write_whole
from launcher.results.recorder import Recorder
from launcher.results.summary import Ending
from launcher.swarm.coordinator import Coordinator
from launcher.swarm.registry import Endpoint
from launcher.watcher import Watcher

DEFAULT_PORT = 7700
#: On Windows, a wait without a time limit is deaf to Ctrl-C.
_SIGNALS_EVERY_S = 0.1


@dataclass(frozen=True)
class Serving:
    """The options of `serve`. `address_file` receives HOST:PORT once the launcher listens."""

    bind: str = f"{LOOPBACK}:{DEFAULT_PORT}"
    secret_file: Path | None = None
    address_file: Path | None = None


def serving_endpoint(serving: Serving, note: Callable[[str], None]) -> Endpoint:
    """Check the address and find the secret, or make one."""
    try:
        host, port = split_address(serving.bind, DEFAULT_PORT)
        host = resolve(host)
        # Now, so that a port that is taken leaves no folder behind.
        socket.create_server((host, port)).close()
    except ValueError as error:
        raise InputError(f"--bind: {error}") from None
    except OSError as error:
        unknown = isinstance(error, socket.gaierror) or not error.strerror
        problem = "the host is unknown" if unknown else str(error.strerror).partition(" (while")[0]
        raise InputError(
            f"--bind: cannot listen on {serving.bind}: {problem}. Choose another."
        ) from None
    if (path := serving.address_file) and (path.is_dir() or not os.access(path.parent, os.W_OK)):
        raise InputError(f"--address-file: cannot write {path}. Name a file in a folder of yours.")
    file = serving.secret_file or default_secret_file(host)
    try:
        if find_secret(serving.secret_file, host) is None:
            make_secret(file)
            note(
                f"Made a secret in {file}. Give it to each node with --secret-file or "
                f"{SECRET_VARIABLE}; a node that sees the file at that path needs neither."
            )
        secret = find_secret(serving.secret_file, host) or b""
    except OSError as error:
        raise InputError(f"{file}: {error.strerror}. Name another --secret-file.") from None
    if len(secret) < SHORTEST_SECRET:
        raise InputError(
            f"the secret, from {SECRET_VARIABLE} or {file}, has fewer than {SHORTEST_SECRET} "
            "characters. Give a longer one, or give none and the launcher makes it."
        )
    return Endpoint(host, port, Keys.derive(secret))


def make_secret(file: Path, mode: int = 0o600) -> None:
    """A waiting node sees the file whole or not at all, and one that is there is kept."""
    file.parent.mkdir(parents=True, exist_ok=True)
    partial = file.with_name(f".{file.name}.{secrets.token_hex(4)}")
    with open(partial, "xb", opener=lambda path, flags: os.open(path, flags, mode)) as out:
        out.write(secrets.token_urlsafe(32).encode() + b"\n")
    try:
        os.link(partial, file)
    except FileExistsError:
        pass
    finally:
        remove_file(partial)


def local_endpoint(encrypt: bool) -> Endpoint:
    """A free port on loopback, and a ticket that only this run's nodes are given."""
    return Endpoint(LOOPBACK, 0, Keys.derive(os.urandom(32)) if encrypt else None, os.urandom(16))


def lead_swarm(
    recorder: Recorder,
    watcher: Watcher,
    stop: threading.Event,
    endpoint: Endpoint,
    serving: Serving | None,
    meanwhile: Callable[[], None],
) -> Ending:
    """In a thread of its own, since the caller's may already run a loop, as a notebook's does.

    The caller's thread would be idle, and does `meanwhile`.
    """

    async def lead() -> Ending:
        coordinator = Coordinator(recorder, watcher, stop, endpoint, local=serving is None)
        if serving is not None:
            recorder.listens_on(coordinator.registry.port)
            host = socket.gethostname() if endpoint.host == ANYWHERE else endpoint.host
            address = f"{host}:{coordinator.registry.port}"
            watcher.note(
                f"Listening on {endpoint.host}:{coordinator.registry.port}. Start `coopnode oracle "
                f"--join {address}`, and `coopnode agent --join {address}` for each agent."
            )
            if serving.address_file is not None:
                write_whole(serving.address_file, address.encode(), b"\n")
        return await coordinator.run()

    def in_thread() -> Ending:
        with asyncio.Runner(loop_factory=new_event_loop) as runner:
            return runner.run(lead())

    tune_process()
    experiment = recorder.experiment
    # Only a fork server is there to remove the sockets' folder after a launcher that was killed.
    tcp = serving is not None or experiment.settings.run.tcp or not forks_nodes(experiment)
    sockets = contextlib.nullcontext() if tcp else socket_folder()
    with sockets as folder, ThreadPoolExecutor(1, "coopswarm") as pool:
        if folder is not None:
            endpoint = replace(endpoint, host=IPC + folder)
        try:
            ending = pool.submit(in_thread)
            meanwhile()
            while not ending.done():
                wait([ending], _SIGNALS_EVERY_S)
            return ending.result()
        finally:
            stop.set()
