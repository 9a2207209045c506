"""The nodes of a local run."""

import asyncio
import contextlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from coopnode.system.signals import SIGNAL_LAG_S, describe_exit, was_stopped
from coopnode.system.spawning import Forker, Spawner
from coopnode.transport.addresses import IPC
from coopnode.wire.control import ORACLE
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
        fork: bool,
    ) -> None:
        self._folder, self._registry, self._endpoint, self._on_exit = (
            folder,
            registry,
            endpoint,
            on_exit,
        )
        self._keys = {member: key for key, member in enumerate(registry.members)}
        self._pids: dict[Member, int] = {}
        self._starting = 0
        with writing(folder / LOGS):
            (folder / LOGS).mkdir(exist_ok=True)
        self._starter = (Forker if fork else Spawner)("coopnode.net.local_node_main", self._on_news)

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
        host, keys = self._endpoint.host, self._endpoint.keys
        self._starting += 1
        order = {
            "key": self._keys[member],
            "is_oracle": member.index is None,
            "name": member.name,
            "host": host,
            "port": self._registry.port,
            "ticket": self._endpoint.ticket.hex(),
            "keys": keys and [keys.server.decode(), keys.client.decode()],
            "log": str(self.log_of(member).absolute()),
            "folder": host.removeprefix(IPC) if host.startswith(IPC) else None,
        }
        self._starter.start(order)

    def kill(self, member: Member) -> None:
        """From outside, which also ends a node that is stopped or in an endless loop."""
        self._starter.kill(self._keys[member])

    def close(self) -> None:
        """End every node."""
        self._starter.close()

    def _on_news(self, news: dict[str, Any]) -> None:
        if was_stopped(news.get("status", 0)):
            asyncio.get_running_loop().call_later(SIGNAL_LAG_S, self._act_on, news)
        else:
            self._act_on(news)

    def _act_on(self, news: dict[str, Any]) -> None:
        if news["key"] is None:
            raise RunError(f"the process that starts the nodes {describe_exit(news['status'])}.")
        member = self._registry.members[news["key"]]
        if "error" in news:
            raise RunError(f"cannot start {member}: {news['error']}. Try `coopswarm simulate`.")
        if "status" in news:
            self._on_exit(member, describe_exit(news["status"]))
            return
        self._pids[member] = news["pid"]
        self._starting -= 1
        if not self._starting:
            agents, oracles = (
                {member.name: self._pids[member] for member in members}
                for members in (self._registry.agents, self._registry.oracles)
            )
            pids = {"oracle": oracles[ORACLE], "oracles": oracles, "agents": agents}
            write_json(self._folder / PROCESSES, pids)
