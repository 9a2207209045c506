"""The study's side of its worker processes. A worker that dies fails only its own job."""

import json
import time
from collections.abc import Callable
from typing import Any, Self

from coopnode.system.children import Child, with_news
from coopnode.system.signals import describe_exit, was_stopped
from launcher.errors import RunError
from launcher.studies.jobs.job import Job, Result

_GRACE_S = 15.0


class Pool:
    """Workers are started as jobs need them, and then kept for the next job."""

    def __init__(self, on_note: Callable[[Job, str], None]) -> None:
        self._on_note = on_note
        self._workers: list[Child] = []
        #: What each busy worker runs, and the share of its rounds that are done.
        self._jobs: dict[Child, tuple[Job, float]] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for worker in self._workers:
            worker.end()

    @property
    def under_way(self) -> list[tuple[Job, float]]:
        """Each job, and the share of its rounds that are done."""
        return list(self._jobs.values())

    def start(self, job: Job, order: dict[str, Any]) -> None:
        worker = next((worker for worker in self._workers if worker not in self._jobs), None)
        if worker is None:
            try:
                self._workers.append(worker := Child("launcher.studies.jobs.worker"))
            except OSError as error:
                problem = f"cannot start a worker: {error.strerror}"
                raise RunError(f"{problem}. Use fewer --jobs.") from None
        self._jobs[worker] = (job, 0.0)
        worker.send(json.dumps(order).encode())

    def poll(self, timeout_s: float) -> list[tuple[Job, Result]]:
        """The jobs that have ended."""
        return [
            (self._jobs.pop(worker)[0], result)
            for worker in with_news(self._workers, timeout_s)
            if (result := self._read(worker)) is not None and worker in self._jobs
        ]

    def interrupt(self) -> None:
        """Ask each run to write what it has, and give it time to."""
        for worker in self._jobs:
            worker.interrupt()
        deadline = time.monotonic() + _GRACE_S
        while self._jobs and time.monotonic() < deadline:
            self.poll(0.1)

    def _read(self, worker: Child) -> Result | None:
        if (message := worker.receive()) is None:
            self._workers.remove(worker)
            if was_stopped(status := worker.end(grace_s=1)):
                return Result("interrupted")
            return Result("failed", f"the process that ran it {describe_exit(status)}.")
        answer, (job, _) = json.loads(message), self._jobs[worker]
        if "status" in answer:
            return Result(**answer)
        if "share" in answer:
            self._jobs[worker] = (job, answer["share"])
        else:
            self._on_note(job, answer["note"])
        return None
