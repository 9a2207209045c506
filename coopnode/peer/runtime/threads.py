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
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from coopnode.core.streams import derive_key
from coopnode.peer.options import Options
from coopnode.peer.replica import Replica
from coopnode.peer.runtime.dns import Lookup, stop_all
from coopnode.peer.runtime.log import Warnings, logger
from coopnode.peer.runtime.sockets import Network, check_descriptors
from coopnode.peer.runtime.state_file import StateFile, snapshot
from coopnode.peer.sharing import frames
from coopnode.peer.sharing.links import Route
from coopnode.transport.addresses import ANYWHERE, join_address
from coopnode.transport.security import Keys

#: Not `monotonic`, which on Windows ticks in steps of 16 ms.
clock = time.perf_counter

_SAVE_EVERY_S = 1.0
# A large table is saved less often, so that saving takes at most this share of a core.
_SAVING_SHARE = 0.03
# Closing waits at most this long for the neighbours to take the last rewards.
_HAND_OVER_S = 1.0
# A peer that closes sooner than this after its start gives its links the time to come up.
_LINKING_S = 0.3
# Tells apart the peers of one process that have no address.
_numbers = itertools.count(1)


@dataclass(frozen=True)
class Surroundings:
    """What the logic never sees. `neighbours` has the host and ports of each entry."""

    bind: tuple[str, range] | None
    neighbours: dict[str, tuple[str, range]]
    secret: bytes | None = field(repr=False)
    state: str | None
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
        self.closed = self.forked = False
        self._warnings = Warnings()
        self._network: Network | None = None
        self._saved_at: float | None = None
        self.thread = threading.Thread(target=self._run, name="coopnode-peer", daemon=True)
        self.thread.start()

    def stop(self) -> None:
        with self.lock:
            self.closed = True
            if not self._stopping.done():
                self._stopping.set_result(None)

    def stats(self) -> dict[str, float]:
        network = self._network
        with self.lock:
            now = clock()
            stats = self.replica.stats(now)
        stats["refused_frames"] = self.replica.sharing.refused + (network.refused if network else 0)
        stats["bytes_sent"] = network.bytes_sent if network else 0
        if self._saved_at is not None:
            stats["save_age_s"] = max(now - self._saved_at, 0.0)
        return stats

    def _run(self) -> None:
        try:
            check_descriptors(bool(self._around.bind or self._around.neighbours))
            # Not `asyncio.run`, which would consult the program's event loop policy.
            with contextlib.closing(asyncio.SelectorEventLoop()) as loop:
                loop.set_exception_handler(self._warn_of)
                loop.run_until_complete(self._serve())
        except BaseException as error:
            if self.started.done():
                logger.exception("The peer has stopped sharing and saving.")
            else:
                self.started.set_exception(error)
        finally:
            self.ended.set_result(None)

    def _warn_of(self, _: object, context: dict[str, Any]) -> None:
        """asyncio would print it, and again in each round."""
        self._warnings.add(f"A step of sharing failed: {context.get('exception', context)!r}")

    async def _serve(self) -> None:
        around, options = self._around, self._options
        # What is opened last is closed first. So the state is free before its port is.
        with contextlib.ExitStack() as stack:
            network, port = None, 0
            if around.bind or around.neighbours:
                keys = Keys.derive(around.secret) if around.secret else None
                network = self._network = Network(keys, self._hear, self._warnings)
                stack.callback(network.close)
            name = f"{socket.gethostname()} (process {os.getpid()}, peer {next(_numbers)})"
            if network and around.bind:
                host, port = around.bind[0], network.listen(*around.bind)
                shown = socket.gethostname() if host in (ANYWHERE, "::") else host
                name = self.address = join_address(shown, port)
            key = secrets.token_bytes(16) if around.seed is None else derive_key(around.seed)
            self.replica = Replica(options, clock(), 1 + secrets.randbits(62), key, name)
            if around.state:
                file = StateFile(Path(around.state.replace("{port}", str(port))).resolve(), options)
                stack.callback(file.close)
                file.open(self.replica, clock(), time.time())
                self._keep(stack, file)
            if network:
                await self._talk(stack, network)
            else:
                self.started.set_result(None)
                await asyncio.wrap_future(self._stopping)

    async def _talk(self, stack: contextlib.ExitStack, network: Network) -> None:
        loop, sharing, around = asyncio.get_running_loop(), self.replica.sharing, self._around
        hosts = {host for host, _ in around.neighbours.values()}
        lookups = {host: Lookup(host, not around.secret, self._warnings) for host in hosts}
        stack.callback(stop_all, list(lookups.values()))
        found: list[list[str]] = []
        wanted: list[Route] = []

        def one_round(say: Callable[[float, list[Route]], list[tuple[Route, bytes]]]) -> None:
            if found != (addresses := [lookup.addresses for lookup in lookups.values()]):
                found[:] = addresses
                wanted[:] = [
                    Route(join_address(address, port), entry)
                    for entry, (host, ports) in around.neighbours.items()
                    for address in lookups[host].addresses
                    for port in ports
                ]
            # Only this thread changes the links, so it may read them without the lock.
            network.dial(wanted, sharing.links.knows)
            with self.lock:
                out = say(clock(), wanted)
            for route, frame in out:
                network.send(route, frame)

        def talk() -> None:
            timers[0] = loop.call_later(self._options.talk_every_s, talk)
            one_round(sharing.talk)

        timers = [loop.call_soon(talk)]
        began = clock()
        self.started.set_result(None)
        await asyncio.wrap_future(self._stopping)
        if lookups and self.replica.reports:
            while clock() < began + _LINKING_S and not sharing.links.by_sender:
                await asyncio.sleep(0.01)
        timers.pop().cancel()
        deadline = clock() + _HAND_OVER_S
        while (now := clock()) < deadline:
            one_round(sharing.leave)
            if sharing.is_handed_over(now):
                break
            await asyncio.sleep(0.01 + (now + _HAND_OVER_S - deadline) / 2)
            if sharing.is_handed_over(clock()):
                break

    def _hear(self, route: Route, frame: bytes) -> bytes | None:
        header, update = frames.decode(frame)
        sharing = self.replica.sharing
        with self.lock:
            answer = sharing.hear(clock(), route, header, update)
        # Outside the lock, since a log's handler may write to a disk.
        while sharing.warnings:
            self._warnings.add(sharing.warnings.pop(0))
        return answer

    def _keep(self, stack: contextlib.ExitStack, file: StateFile) -> None:
        """Save about once a second, and at the end, on a thread that a slow disk may hold up."""
        over, self._saved_at = threading.Event(), clock()

        def keep() -> None:
            last, wait_s, saved = False, _SAVE_EVERY_S, -1
            while not last:
                last, began = over.wait(wait_s), time.thread_time()
                with self.lock:
                    now, changes = clock(), self.replica.table.changes
                    content = snapshot(self.replica, now) if last or changes != saved else None
                try:
                    if content:
                        file.save(content, time.time() - (clock() - now))
                    saved, self._saved_at = changes, now
                except OSError as error:
                    self._warnings.add(
                        f"Cannot save the state {file.path}: {error.strerror}. The peer goes on."
                    )
                del content
                wait_s = max(_SAVE_EVERY_S, (time.thread_time() - began) / _SAVING_SHARE)

        keeper = threading.Thread(target=keep, name="coopnode-state", daemon=True)
        keeper.start()
        stack.callback(keeper.join)
        stack.callback(over.set)


def _future() -> Future[None]:
    """One that a cancelled task cannot cancel."""
    future: Future[None] = Future()
    future.set_running_or_notify_cancel()
    return future
