"""Starts many children of one module from an event loop: forked from one server, or each anew.

Each start and each exit is reported as `{"key", "pid"}` or `{"key", "status"}`, and a failure to
start as `{"key", "error"}`. The module calls `serve_starter`.
"""

import asyncio
import contextlib
import json
import os
import sys
import time
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

from coopnode.system.children import Child, Parent, run_child, with_news
from coopnode.system.files import open_log
from coopnode.system.limits import usable_cores
from coopnode.system.signals import KILLED, leave, leave_on_stop

Report = Callable[[dict[str, Any]], None]
_FORK = "fork"
_POLL_S, _GRACE_S = 0.02, 2.0


def can_fork(users_code: bool) -> bool:
    """macOS' own libraries crash after a fork, and a user's code reaches them by `urllib`."""
    return sys.platform != "win32" and not (sys.platform == "darwin" and users_code)


class Forker:
    """The end of the fork server itself is reported with the key None."""

    def __init__(self, module: str, report: Report) -> None:
        self._server, self._report = Child(module, _FORK), report
        self._orders: deque[bytes] = deque()
        self._pids: dict[int, int] = {}
        self._loop = asyncio.get_running_loop()
        self._loop.add_reader(self._server.news.fileno(), self._read)

    def start(self, order: dict[str, Any]) -> None:
        self._orders.append(json.dumps(order).encode())
        self._loop.add_writer(self._server.orders.fileno(), self._write)

    def kill(self, key: int) -> None:
        if key in self._pids:
            with contextlib.suppress(ProcessLookupError):
                os.kill(self._pids[key], -KILLED)

    def close(self) -> None:
        self._loop.remove_reader(self._server.news.fileno())
        self._loop.remove_writer(self._server.orders.fileno())
        self._server.end(10 + len(self._pids) / 20)

    def _write(self) -> None:
        """One at a time, which a pipe that has room takes whole."""
        self._server.send(self._orders.popleft())
        if not self._orders:
            self._loop.remove_writer(self._server.orders.fileno())

    def _read(self) -> None:
        if (message := self._server.receive()) is None:
            self._loop.remove_reader(self._server.news.fileno())
            self._report({"key": None, "status": self._server.wait()})
            return
        news = json.loads(message)
        self._pids.pop(news["key"], None)
        if "pid" in news:
            self._pids[news["key"]] = news["pid"]
        self._report(news)


class Spawner:
    """Only a few children load their imports at once, so that the first are soon there."""

    def __init__(self, module: str, report: Report) -> None:
        self._module, self._report = module, report
        self._orders: deque[dict[str, Any]] = deque()
        self._children: dict[int, Child] = {}
        self._loading: set[Child] = set()
        self._most_loading = 2 * usable_cores()
        self._loop = asyncio.get_running_loop()
        self._timer = self._loop.call_soon(self._poll)

    def start(self, order: dict[str, Any]) -> None:
        self._orders.append(order)

    def kill(self, key: int) -> None:
        if key in self._children:
            self._children[key].kill()

    def close(self) -> None:
        self._timer.cancel()
        for child in self._children.values():
            child.release()
        deadline = time.monotonic() + 2 * _GRACE_S + len(self._children) / 20
        for child in self._children.values():
            child.end(max(0, deadline - time.monotonic()))

    def _poll(self) -> None:
        """A loop on Windows watches neither processes nor pipes. It has a turn between starts."""
        self._timer = self._loop.call_later(_POLL_S, self._poll)
        self._loading -= set(with_news(self._loading, 0))
        if self._orders and len(self._loading) < self._most_loading:
            self._report(self._spawn(self._orders.popleft()))
        for key in [key for key, child in self._children.items() if child.status() is not None]:
            self._loading.discard(child := self._children.pop(key))
            self._report({"key": key, "status": child.end()})

    def _spawn(self, order: dict[str, Any]) -> dict[str, Any]:
        try:
            with open(open_log(Path(order["log"])), "ab") as log:
                self._children[order["key"]] = child = Child(self._module, output=log.fileno())
        except OSError as error:
            return {"key": order["key"], "error": error.strerror}
        self._loading.add(child)
        child.send(json.dumps(order).encode())
        return {"key": order["key"], "pid": child.pid}


def serve_starter(work: Callable[[dict[str, Any]], int]) -> NoReturn:
    """Run `work(order)`, which returns an exit status, in a process of its own for each order."""
    if sys.platform != "win32" and _FORK in sys.argv:
        from coopnode.system.fork_server import ForkServer

        ForkServer(work).serve()

    def work_once(parent: Parent) -> None:
        parent.send(b"loaded")
        leave(work(json.loads(parent.receive())))

    leave_on_stop(as_status=False)
    run_child(work_once, _GRACE_S)
