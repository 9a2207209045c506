"""Runs a replica in real time: its timer, sockets, names and file, on threads of their own.

The caller's threads share only `lock` with these, and nothing waits for a socket or a disk while
it holds that lock.
"""

import asyncio
import contextlib
import itertools
import os
import secrets
import socket
import threading
import time
from concurrent.futures import Future
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from coopnode.core.streams import derive_key
from coopnode.peer.complaints import Complaints, logger
from coopnode.peer.frames import largest_frame
from coopnode.peer.links import Route
from coopnode.peer.names import Lookup, stop_all
from coopnode.peer.network import Network
from coopnode.peer.options import Options
from coopnode.peer.replica import Replica
from coopnode.peer.state import StateFile
from coopnode.transport.addresses import ANYWHERE
from coopnode.transport.security import Keys

_SAVE_EVERY_S = 1.0
# Tells apart the peers of one process that have no address.
_numbers = itertools.count(1)


@dataclass(frozen=True)
class Surroundings:
    """What the logic never sees. `neighbours` has the host and port of each entry."""

    bind: tuple[str, int] | None
    neighbours: dict[str, tuple[str, int]]
    secret: bytes | None = field(repr=False)
    state: Path | None
    seed: int | None


class Service:
    #: There once `started` is done.
    replica: Replica

    def __init__(self, options: Options, surroundings: Surroundings) -> None:
        self._options, self._around = options, surroundings
        self.lock = threading.Lock()
        self.address: str | None = None
        self.started, self.ended = _future(), _future()
        self._stopping = _future()
        self._complaints = Complaints()
        self.thread = threading.Thread(target=self._run, name="coopnode-peer", daemon=True)
        self.thread.start()

    def stop(self) -> None:
        with self.lock:
            if not self._stopping.done():
                self._stopping.set_result(None)

    def _run(self) -> None:
        try:
            # Not `asyncio.run`, which would consult the program's event loop policy.
            with contextlib.closing(asyncio.SelectorEventLoop()) as loop:
                loop.set_exception_handler(self._complain_of)
                loop.run_until_complete(self._serve())
        except BaseException as error:
            if self.started.done():
                logger.exception("The peer has stopped sharing and saving.")
            else:
                self.started.set_exception(error)
        finally:
            self.ended.set_result(None)

    def _complain_of(self, _: object, context: dict[str, Any]) -> None:
        """asyncio would print it, and again in each round."""
        self._complaints.add(f"A step of sharing failed: {context.get('exception', context)!r}")

    async def _serve(self) -> None:
        around, options = self._around, self._options
        with contextlib.ExitStack() as stack:
            network = None
            if around.bind or around.neighbours:
                keys = Keys.derive(around.secret) if around.secret else None
                network = Network(keys, self._hear, self._complaints)
                stack.callback(network.close)
            name = f"{socket.gethostname()} (process {os.getpid()}, peer {next(_numbers)})"
            if network and around.bind:
                host = around.bind[0]
                port = network.listen(*around.bind, largest_frame(len(options.arms)))
                name = self.address = f"{socket.gethostname() if host == ANYWHERE else host}:{port}"
            file = StateFile(around.state, options) if around.state else None
            if file:
                stack.callback(file.close)
            self.replica = Replica(
                options,
                time.monotonic(),
                identity=1 + secrets.randbits(62),
                key=secrets.token_bytes(16) if around.seed is None else derive_key(around.seed),
                name=name,
                learnt=file.load(time.time()) if file else None,
            )
            if file:
                self._keep(stack, file)
            if network:
                self._start_talking(stack, network)
            self.started.set_result(None)
            await asyncio.wrap_future(self._stopping)

    def _start_talking(self, stack: contextlib.ExitStack, network: Network) -> None:
        loop, lookups = asyncio.get_running_loop(), {}
        for entry, (host, port) in self._around.neighbours.items():
            lookups[entry] = Lookup(host, port, not self._around.secret, self._complaints)
        stack.callback(stop_all, list(lookups.values()))
        timers: list[asyncio.Handle] = []

        def talk() -> None:
            timers[0] = loop.call_later(self._options.talk_every_s, talk)
            wanted = [Route(at, entry) for entry, name in lookups.items() for at in name.addresses]
            # Only this thread changes the links, so it may read them without the lock.
            network.dial(wanted, self.replica.links.knows)
            with self.lock:
                frames = self.replica.talk(time.monotonic(), wanted)
            for route, frame in frames:
                network.send(route, frame)

        timers.append(loop.call_soon(talk))
        stack.callback(lambda: timers.pop().cancel())

    def _hear(self, route: Route, frame: bytes) -> bytes | None:
        with self.lock:
            answer = self.replica.hear(time.monotonic(), route, frame)
        # Outside the lock, since a log's handler may write to a disk.
        while self.replica.links.warnings:
            self._complaints.add(self.replica.links.warnings.pop(0))
        return answer

    def _keep(self, stack: contextlib.ExitStack, file: StateFile) -> None:
        """Save about once a second, and at the end, on a thread that a slow disk may hold up."""
        over = threading.Event()

        def keep() -> None:
            last = False
            while not last:
                last = over.wait(_SAVE_EVERY_S)
                with self.lock:
                    learnt = self.replica.learnt(time.monotonic())
                try:
                    file.save(learnt, time.time())
                except OSError as error:
                    self._complaints.add(
                        f"Cannot save the state {file.path}: {error.strerror}. The peer goes on."
                    )

        keeper = threading.Thread(target=keep, name="coopnode-state", daemon=True)
        keeper.start()
        stack.callback(keeper.join)
        stack.callback(over.set)


def _future() -> Future[None]:
    """One that a cancelled task cannot cancel."""
    future: Future[None] = Future()
    future.set_running_or_notify_cancel()
    return future
