"""The study's side of its worker processes. A worker that dies fails only its own job."""

import contextlib
import json
import os
import selectors
import time
from collections.abc import Callable
from typing import Any, Self

from launcher.children import start_module
from launcher.errors import RunError
from launcher.studies.jobs.job import Job, Result

_GRACE_S = 15.0


class _Worker:
    def __init__(self) -> None:
        try:
            self.process = start_module("launcher.studies.jobs.worker")
        except OSError as error:
            raise RunError(f"cannot start a worker: {error.strerror}. Use fewer --jobs.") from None
        assert self.process.stdin is not None
        assert self.process.stdout is not None
        self.orders, self.answers = self.process.stdin, self.process.stdout
        self.job: Job | None = None
        self.share = 0.0
        self.unread = b""

    def end(self) -> int:
        self.process.kill()
        with contextlib.suppress(BrokenPipeError):
            self.orders.close()
        self.answers.close()
        return self.process.wait()


class Pool:
    """Workers are started as jobs need them, and then kept for the next job."""

    def __init__(self, on_note: Callable[[Job, str], None]) -> None:
        self._on_note = on_note
        self._workers: list[_Worker] = []
        self._selector = selectors.DefaultSelector()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for worker in self._workers:
            worker.end()
        self._selector.close()

    @property
    def under_way(self) -> list[tuple[Job, float]]:
        """Each job, and the share of its rounds that are played."""
        return [(worker.job, worker.share) for worker in self._workers if worker.job is not None]

    def start(self, job: Job, order: dict[str, Any]) -> None:
        worker = next((worker for worker in self._workers if worker.job is None), None)
        if worker is None:
            self._workers.append(worker := _Worker())
            self._selector.register(worker.answers, selectors.EVENT_READ, worker)
        worker.job, worker.share = job, 0.0
        with contextlib.suppress(BrokenPipeError):  # `poll` reports its death.
            worker.orders.write(json.dumps(order).encode() + b"\n")
            worker.orders.flush()

    def poll(self, timeout_s: float) -> list[tuple[Job, Result]]:
        """The jobs that have ended."""
        ended = []
        for key, _ in self._selector.select(timeout_s):
            worker: _Worker = key.data
            if (result := self._read(worker)) is not None and worker.job is not None:
                ended.append((worker.job, result))
                worker.job = None
        return ended

    def interrupt(self) -> None:
        """Ask each run to write what it has played, and give it time to."""
        for worker in self._workers:
            worker.process.terminate()
        deadline = time.monotonic() + _GRACE_S
        while self.under_way and time.monotonic() < deadline:
            self.poll(0.1)

    def _read(self, worker: _Worker) -> Result | None:
        if not (data := os.read(worker.answers.fileno(), 2**16)):
            self._selector.unregister(worker.answers)
            self._workers.remove(worker)
            status = worker.end()
            how = f"exited with status {status}" if status >= 0 else f"got signal {-status}"
            return Result("failed", f"the process that played it {how}.")
        *lines, worker.unread = (worker.unread + data).split(b"\n")
        for answer in map(json.loads, lines):
            if "status" in answer:
                return Result(**answer)
            if "share" in answer:
                worker.share = answer["share"]
            elif worker.job is not None:
                self._on_note(worker.job, answer["note"])
        return None
