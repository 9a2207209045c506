"""Starts the nodes of a local run, by forking after the imports are done.

The launcher writes one JSON object a line to it: each a node to start. It answers
`{"key", "pid"}` for each start, and `{"key", "pid", "status"}` for each exit. When its input ends,
as it does if the launcher is killed, it ends all its nodes.
"""

import contextlib
import ctypes
import gc
import json
import os
import random
import select
import shutil
import signal
import sys
import time
import traceback
from typing import Any, NoReturn

import numpy as np

from coopnode.net.joining import JoinOptions
from coopnode.net.process import end_on, leave, run_node, start_logging, tune_process
from coopnode.transport.security import Keys

_PR_SET_PDEATHSIG = 1
_GRACE_S = 1.0


class ForkServer:
    def __init__(self) -> None:
        self._children: dict[int, int] = {}
        self._wake, self._waker = os.pipe()
        #: Where the nodes' Unix sockets are. A launcher that was killed cannot remove it.
        self._socket_folders: set[str] = set()
        self._libc = ctypes.CDLL(None) if sys.platform == "linux" else None

    def serve(self) -> None:
        os.set_blocking(self._waker, False)
        signal.set_wakeup_fd(self._waker, warn_on_full_buffer=False)
        signal.signal(signal.SIGCHLD, lambda *_: None)
        pending = b""
        try:
            while True:
                ready = select.select([0, self._wake], [], [])[0]
                if self._wake in ready:
                    os.read(self._wake, 4096)
                    self._reap()
                if 0 in ready:
                    if not (data := os.read(0, 2**16)):
                        return
                    *lines, pending = (pending + data).split(b"\n")
                    for line in lines:
                        self._start(json.loads(line))
        finally:
            self._end_all()
            for folder in self._socket_folders:
                shutil.rmtree(folder, ignore_errors=True)

    def _start(self, order: dict[str, Any]) -> None:
        if order["host"].startswith("ipc://"):
            self._socket_folders.add(order["host"].removeprefix("ipc://"))
        parent = os.getpid()
        try:
            pid = os.fork()
        except OSError as error:
            self._tell(key=order["key"], error=error.strerror)
            return
        if pid == 0:
            self._become_node(order, parent)
        self._children[pid] = order["key"]
        self._tell(key=order["key"], pid=pid)

    def _become_node(self, order: dict[str, Any], parent: int) -> NoReturn:
        status = 1
        try:
            if self._libc is not None:
                self._libc.prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))
            signal.set_wakeup_fd(-1)
            signal.signal(signal.SIGCHLD, signal.SIG_DFL)
            end_on(signal.SIGTERM, -signal.SIGTERM)
            # Else every node would inherit one state, and make the same draws.
            np.random.seed()
            random.seed()
            flags = os.O_WRONLY | os.O_CREAT | os.O_APPEND | os.O_NOFOLLOW
            log = os.open(order["log"], flags, 0o666)
            nothing = os.open(os.devnull, os.O_RDONLY)
            for source, target in ((nothing, 0), (log, 1), (log, 2)):
                os.dup2(source, target)
            for descriptor in (nothing, log, self._wake, self._waker):
                os.close(descriptor)
            keys = Keys(*(key.encode() for key in order["keys"])) if order["keys"] else None
            name, ticket = order["name"], bytes.fromhex(order["ticket"])
            options = JoinOptions(
                order["host"], order["port"], order["is_oracle"], name, keys, ticket, parent=parent
            )
            if os.getppid() == parent:
                status = run_node(options)
        except BaseException:
            traceback.print_exc()
        finally:
            leave(status)

    def _reap(self) -> None:
        while self._children:
            pid, status = os.waitpid(-1, os.WNOHANG)
            if not pid:
                return
            self._tell(
                key=self._children.pop(pid), pid=pid, status=os.waitstatus_to_exitcode(status)
            )

    def _tell(self, **news: object) -> None:
        with contextlib.suppress(BrokenPipeError):
            os.write(1, json.dumps(news).encode() + b"\n")

    def _end_all(self) -> None:
        """The launcher has asked those that it could. Next come SIGTERM, and then SIGKILL."""
        for number in (signal.SIGTERM, signal.SIGKILL):
            for pid in self._children:
                os.kill(pid, number)
            # The grace counts from the last exit, since nodes take turns to close their files.
            grace_s, since = _GRACE_S if number == signal.SIGTERM else 30, time.monotonic()
            while (left := len(self._children)) and time.monotonic() < since + grace_s:
                time.sleep(0.002)
                self._reap()
                if len(self._children) < left:
                    since = time.monotonic()


if __name__ == "__main__":
    tune_process()
    start_logging()
    # The collector would otherwise write to every shared page, and make each child copy it.
    gc.freeze()
    ForkServer().serve()
    os._exit(0)
