"""The one way to run a child process: a module of ours, with a pipe of messages each way.

The parent holds a `Child`, and the module calls `run_child`. No child outlives its parent, and
Ctrl-C reaches only the parent.
"""

import contextlib
import os
import queue
import signal
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterable, Sequence
from multiprocessing import connection
from pathlib import Path
from typing import Any, NoReturn

from coopnode.system.limits import ONE_BLAS_THREAD
from coopnode.system.memory import tune_allocator
from coopnode.system.signals import end_now, stop_self
from coopnode.system.streams import fill_closed_streams

if sys.platform == "win32":
    from multiprocessing.connection import PipeConnection as Pipe

    from coopnode.system import windows
else:
    import fcntl
    from multiprocessing.connection import Connection as Pipe

_INTERRUPT = b""
#: Windows waits for at most 64 handles at once, and Python needs some of those.
_MOST_HANDLES = 60


class Child:
    """It imports what this process would. Raises `OSError` if it cannot be started."""

    def __init__(
        self,
        module: str,
        *arguments: str,
        inherited: Sequence[int] = (),
        output: int | None = None,
    ) -> None:
        """`inherited` are descriptors, on Unix alone. What it prints goes to `output` or stderr."""
        fill_closed_streams()
        (orders, self.orders), (self.news, news) = connection.Pipe(False), connection.Pipe(False)
        with orders, news:
            ends = [orders.fileno(), news.fileno()]
            command = [sys.executable, "-P", "-u", "-m", module, *arguments, *map(str, ends)]
            env = os.environ | ONE_BLAS_THREAD | {"PYTHONPATH": os.pathsep.join(_search_path())}
            streams: Any = {"stdin": subprocess.DEVNULL, "stdout": output, "stderr": output}
            self._process: subprocess.Popen[bytes]
            if sys.platform == "win32":
                self._process = windows.start_process(command, env, ends, streams)
            else:
                self._process = subprocess.Popen(
                    command,
                    env=env,
                    pass_fds=[*ends, *inherited],
                    start_new_session=True,
                    **streams,
                )
        self.pid = self._process.pid

    def buffer_news(self, size: int) -> None:
        """Let it send this many bytes before it has to wait, where that can be set."""
        if sys.platform == "linux":
            with contextlib.suppress(OSError):
                fcntl.fcntl(self.news, fcntl.F_SETPIPE_SZ, size)

    def send(self, message: bytes) -> None:
        with contextlib.suppress(OSError):  # It has ended, which `receive` reports.
            self.orders.send_bytes(message)

    def receive(self) -> bytes | None:
        """None if it has ended."""
        try:
            return self.news.recv_bytes()
        except (EOFError, OSError):
            return None

    def interrupt(self) -> None:
        """As SIGTERM, on any platform."""
        self.send(_INTERRUPT)

    def status(self) -> int | None:
        """None while it runs."""
        status = self._process.poll()
        if sys.platform == "win32" and status is not None:
            return windows.signed_status(status)
        return status

    def wait(self) -> int:
        self._process.wait()
        return self.status() or 0

    def kill(self) -> None:
        if sys.platform == "win32":
            windows.kill_process(self._process)
        else:
            self._process.kill()

    def release(self) -> None:
        """Close the pipes, at which it ends by itself."""
        self.orders.close()
        self.news.close()

    def end(self, grace_s: float = 0.0) -> int:
        """Release it, and kill it if it has not ended in time. Returns the exit status."""
        self.release()
        try:
            self._process.wait(grace_s)
        except subprocess.TimeoutExpired:
            if grace_s and sys.platform != "win32":
                os.killpg(self.pid, signal.SIGKILL)  # It is stuck, and cannot end its own children.
            self.kill()
        return self.wait()


def with_news(children: Iterable[Child], timeout_s: float) -> list[Child]:
    """Those whose `receive` will not wait."""
    by_pipe: dict[Any, Child] = {child.news: child for child in children}
    pipes = list(by_pipe)
    size = _MOST_HANDLES if sys.platform == "win32" else len(pipes) + 1
    groups = [pipes[at : at + size] for at in range(0, len(pipes), size)]
    return [by_pipe[p] for group in groups for p in connection.wait(group, timeout_s / len(groups))]


def _search_path() -> list[str]:
    # Python itself passes over entries that are not text, such as a Path.
    entries = [entry or os.curdir for entry in sys.path if isinstance(entry, str)]
    # A folder with a launcher.py of the user's must not come before this package.
    for at, entry in enumerate(entries):
        if any(os.path.isfile(f"{entry}/launcher{end}") for end in (".py", "/__init__.py")):
            return [*entries[:at], str(Path(__file__).parents[2]), *entries[at:]]
    return entries


class Parent:
    """A child's side of the pipes."""

    def __init__(self) -> None:
        *sys.argv, orders, news = sys.argv
        self.orders: Pipe[Any, Any] = Pipe(int(orders), writable=False)
        self.news: Pipe[Any, Any] = Pipe(int(news), readable=False)
        if sys.platform != "win32":
            for pipe in (self.orders, self.news):
                os.set_inheritable(pipe.fileno(), False)
        os.dup2(2, 1)
        self._waiting: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def send(self, message: bytes) -> None:
        with contextlib.suppress(OSError):  # It has ended, and so will this process.
            self.news.send_bytes(message)

    def receive(self) -> bytes:
        """The next message that `listen` has read."""
        return self._waiting.get()

    def listen(self, grace_s: float) -> NoReturn:
        with contextlib.suppress(EOFError, OSError):
            while True:
                if (message := self.orders.recv_bytes()) == _INTERRUPT:
                    stop_self()
                else:
                    self._waiting.put(message)
                del message  # It may be large, and the next one far off.
        if grace_s:
            stop_self()
            time.sleep(grace_s)
        os._exit(0)


def run_child(work: Callable[[Parent], object], grace_s: float = 0.0) -> NoReturn:
    """Do `work` and exit, or exit when the parent lets go: at once, or `grace_s` after SIGTERM."""
    try:
        tune_allocator()
        parent = Parent()
        threading.Thread(target=parent.listen, args=(grace_s,), daemon=True).start()
        work(parent)
    except KeyboardInterrupt:
        end_now(-signal.SIGINT)
    except BaseException:
        traceback.print_exc()
        os._exit(1)
    os._exit(0)
