"""A child that forks once for each order, so that all its own children share its imports.

An order is JSON with `key`, `log` and `folder`. It answers `{"key", "pid"}` for each start, and
`{"key", "status"}` for each exit. When its parent lets go or is killed, it ends all its children.
"""

import ctypes
import gc
import json
import os
import select
import shutil
import signal
import sys
import time
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

from coopnode.system.children import Parent
from coopnode.system.files import open_log
from coopnode.system.signals import ignore_stops, leave, leave_on_stop

assert sys.platform != "win32"

_PR_SET_PDEATHSIG = 1
_GRACE_S = 1.0


class ForkServer:
    def __init__(self, work: Callable[[dict[str, Any]], int]) -> None:
        self._work, self._parent = work, Parent()
        self._children: dict[int, int] = {}
        self._wake, self._waker = os.pipe()
        #: Where the children's Unix sockets are. A parent that was killed cannot remove it.
        self._folder: str | None = None
        self._libc = ctypes.CDLL(None) if sys.platform == "linux" else None

    def serve(self) -> NoReturn:
        ignore_stops()  # Its parent decides when the run ends.
        # The collector would otherwise write to every shared page, and make each child copy it.
        gc.freeze()
        os.set_blocking(self._waker, False)
        signal.set_wakeup_fd(self._waker, warn_on_full_buffer=False)
        signal.signal(signal.SIGCHLD, lambda *_: None)
        orders, poll = self._parent.orders, select.poll()
        for descriptor in (orders.fileno(), self._wake):
            poll.register(descriptor, select.POLLIN)
        try:
            while True:
                for descriptor, _ in poll.poll():
                    if descriptor == self._wake:
                        os.read(self._wake, 4096)
                        self._reap()
                    else:
                        self._start(json.loads(orders.recv_bytes()))
        except EOFError:
            pass
        finally:
            self._end_all()
            if self._folder is not None:
                shutil.rmtree(self._folder, ignore_errors=True)
        os._exit(0)

    def _start(self, order: dict[str, Any]) -> None:
        self._folder, parent = order["folder"], os.getpid()
        try:
            pid = os.fork()
        except OSError as error:
            self._tell(key=order["key"], error=error.strerror)
            return
        if pid == 0:
            self._become_child(order, parent)
        self._children[pid] = order["key"]
        self._tell(key=order["key"], pid=pid)

    def _become_child(self, order: dict[str, Any], parent: int) -> NoReturn:
        status = 1
        try:
            if self._libc is not None:
                self._libc.prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))
            signal.set_wakeup_fd(-1)
            signal.signal(signal.SIGCHLD, signal.SIG_DFL)
            leave_on_stop(as_status=False)
            log = open_log(Path(order["log"]))
            for stream in (1, 2):
                os.dup2(log, stream)
            for descriptor in (log, self._wake, self._waker):
                os.close(descriptor)
            self._parent.orders.close()
            self._parent.news.close()
            if os.getppid() == parent:
                status = self._work(order)
        except BaseException:
            traceback.print_exc()
        finally:
            leave(status)

    def _reap(self) -> None:
        while self._children:
            pid, status = os.waitpid(-1, os.WNOHANG)
            if not pid:
                return
            self._tell(key=self._children.pop(pid), status=os.waitstatus_to_exitcode(status))

    def _tell(self, **news: object) -> None:
        self._parent.send(json.dumps(news).encode())

    def _end_all(self) -> None:
        """The parent has asked those that it could. Next come SIGTERM, and then SIGKILL."""
        for number in (signal.SIGTERM, signal.SIGKILL):
            for pid in self._children:
                os.kill(pid, number)
            # The grace counts from the last exit, since children take turns to close their files.
            grace_s, since = _GRACE_S if number == signal.SIGTERM else 30, time.monotonic()
            while (left := len(self._children)) and time.monotonic() < since + grace_s:
                time.sleep(0.002)
                self._reap()
                if len(self._children) < left:
                    since = time.monotonic()
