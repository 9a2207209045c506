"""The nodes of a local run, as children of one fork server."""

import asyncio
import contextlib
import json
import os
import signal
import subprocess
from collections.abc import Callable
from pathlib import Path

from coopnode.wire.control import ORACLE
from launcher.children import start_module
from launcher.errors import RunError
from launcher.results.folder import LOGS, PROCESSES, slug, write_json, writing
from launcher.swarm.registry import Endpoint, Member, Registry

_TAIL_BYTES = 2000


class LocalNodes:
    """`on_exit` is told of each process that ends, and how."""

    def __init__(
        self,
        folder: Path,
        registry: Registry,
        endpoint: Endpoint,
        on_exit: Callable[[Member, str], None],
    ) -> None:
        self._folder, self._registry, self._endpoint, self._on_exit = (
            folder,
            registry,
            endpoint,
            on_exit,
        )
        self._keys = {member: key for key, member in enumerate(registry.members)}
        self._pids: dict[Member, int] = {}
        self._running: set[Member] = set()
        self._starting = 0
        self._news, self._orders = b"", bytearray()
        self._loop = asyncio.get_running_loop()
        with writing(folder / LOGS):
            (folder / LOGS).mkdir(exist_ok=True)
        self._server = start_module("coopnode.net.forkserver")
        assert self._server.stdin is not None
        assert self._server.stdout is not None
        self._stdin, self._stdout = self._server.stdin, self._server.stdout
        os.set_blocking(self._stdin.fileno(), False)
        self._loop.add_reader(self._stdout.fileno(), self._read)

    def log_of(self, member: Member) -> Path:
        """The number keeps apart names that differ only in what a file name cannot hold."""
        if member.index is None:
            return self._folder / LOGS / f"{member.name}.log"
        return self._folder / LOGS / f"agent-{member.index}-{slug(member.name) or 'node'}.log"

    def tail_of(self, member: Member) -> str:
        with contextlib.suppress(OSError), self.log_of(member).open("rb") as log:
            log.seek(max(0, log.seek(0, os.SEEK_END) - _TAIL_BYTES))
            return "\n".join(log.read().decode(errors="replace").splitlines()[-6:])
        return ""

    def start(self, member: Member) -> None:
        keys = self._endpoint.keys
        self._starting += 1
        order = {
            "key": self._keys[member],
            "is_oracle": member.index is None,
            "name": member.name,
            "host": self._endpoint.host,
            "port": self._registry.port,
            "ticket": self._endpoint.ticket.hex(),
            "keys": keys and [keys.server.decode(), keys.client.decode()],
            "log": str(self.log_of(member).absolute()),
        }
        self._orders += json.dumps(order).encode() + b"\n"
        self._loop.add_writer(self._stdin.fileno(), self._write)

    def kill(self, member: Member) -> None:
        """SIGKILL from outside, which also ends a node that is stopped or in an endless loop."""
        if member in self._running:
            with contextlib.suppress(ProcessLookupError):
                os.kill(self._pids[member], signal.SIGKILL)

    def _write(self) -> None:
        with contextlib.suppress(BlockingIOError, BrokenPipeError):
            del self._orders[: os.write(self._stdin.fileno(), self._orders)]
        if not self._orders:
            self._loop.remove_writer(self._stdin.fileno())

    def _read(self) -> None:
        if not (data := os.read(self._stdout.fileno(), 2**16)):
            self._loop.remove_reader(self._stdout.fileno())
            raise RunError(f"the process that starts the nodes {_ended(self._server.wait())}.")
        *lines, self._news = (self._news + data).split(b"\n")
        for news in map(json.loads, lines):
            member = self._registry.members[news["key"]]
            if "error" in news:
                raise RunError(f"cannot start {member}: {news['error']}. Try `coopswarm simulate`.")
            if "status" in news:
                self._running.discard(member)
                self._on_exit(member, _ended(news["status"]))
                continue
            self._pids[member] = news["pid"]
            self._running.add(member)
            self._starting -= 1
            if not self._starting:
                agents, oracles = (
                    {member.name: self._pids[member] for member in members}
                    for members in (self._registry.agents, self._registry.oracles)
                )
                pids = {"oracle": oracles[ORACLE], "oracles": oracles, "agents": agents}
                write_json(self._folder / PROCESSES, pids)

    def close(self) -> None:
        """The end of its input makes the fork server end every node, and then itself."""
        self._loop.remove_reader(self._stdout.fileno())
        self._loop.remove_writer(self._stdin.fileno())
        self._stdin.close()
        self._stdout.close()
        try:
            self._server.wait(10 + len(self._pids) / 20)
        except subprocess.TimeoutExpired:
            os.killpg(self._server.pid, signal.SIGKILL)
            self._server.wait()


def _ended(status: int) -> str:
    if status >= 0:
        return f"exited with status {status}"
    with contextlib.suppress(ValueError):
        return f"was killed by {signal.Signals(-status).name}"
    return f"was killed by signal {-status}"
