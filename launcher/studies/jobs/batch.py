"""Runs the jobs that a study's folder still lacks: swarms one at a time, simulations abreast."""

import functools
import threading
from collections import deque
from collections.abc import Iterable, Sequence

from coopnode.system.limits import usable_cores
from coopnode.system.signals import SIGNAL_LAG_S, interruption
from launcher.errors import InputError
from launcher.free_memory import free_bytes
from launcher.results.summary import Status
from launcher.studies.jobs.folder import StudyFolder
from launcher.studies.jobs.job import Job, Result, run_job
from launcher.studies.jobs.pool import Pool
from launcher.studies.jobs.watcher import Relay, StudyProgress, StudyWatcher

_UPDATE_S = 0.2


def count_workers(wanted: int | None) -> int:
    """By default, one for each core that this process may use."""
    if wanted is not None and wanted < 1:
        raise InputError(f"--jobs: it must be 1 or more, not {wanted}.")
    return wanted or usable_cores()


def may_join(job: Job, others: Sequence[Job], workers: int, free_bytes: int) -> bool:
    """A swarm has the machine to itself, as its timing may matter."""
    jobs = [job, *others]
    return not others or (
        len(jobs) <= workers
        and all(each.mode == "simulate" for each in jobs)
        and sum(each.memory_bytes for each in jobs) <= free_bytes
    )


def overall(results: Iterable[Result]) -> Status:
    statuses = {result.status for result in results}
    if "interrupted" in statuses:
        return "interrupted"
    return "failed" if "failed" in statuses else "complete"


def run_jobs(
    jobs: Sequence[Job], folder: StudyFolder, workers: int, watcher: StudyWatcher
) -> list[Result]:
    """A result for each job. One that Ctrl-C kept from starting counts as interrupted."""
    batch = _Batch(jobs, folder, watcher)
    try:
        with interruption() as stop:
            batch.run_in_workers(workers, stop)
            batch.run_here(stop)
    finally:
        watcher.close()
    return [
        Result("complete")
        if folder.is_complete(job.name)
        else batch.results.get(job.name, Result("interrupted"))
        for job in jobs
    ]


class _Batch:
    def __init__(self, jobs: Sequence[Job], folder: StudyFolder, watcher: StudyWatcher) -> None:
        self._jobs, self._folder, self._watcher = jobs, folder, watcher
        self.results = {j.name: Result("complete") for j in jobs if folder.is_complete(j.name)}
        self._said: set[str] = set()
        for job in jobs:
            for note in job.experiment.notes:
                self._note(job, note)
            if folder.is_unchecked(job):
                self._note(
                    job, "An earlier release began it, so a change of its code cannot be seen."
                )
        if self.results:
            watcher.note(f"{len(self.results)} of {len(jobs)} runs are already in {folder.path}.")

    def run_in_workers(self, workers: int, stop: threading.Event) -> None:
        waiting = deque(job for job in self._left() if "__main__" not in job.code_homes)
        room = free_bytes()
        with Pool(self._note) as pool:
            while (waiting or pool.under_way) and not stop.is_set():
                others = [job for job, _ in pool.under_way]
                if waiting and may_join(waiting[0], others, workers, room):
                    job = waiting.popleft()
                    pool.start(job, self._folder.order(job))
                    continue
                for job, result in pool.poll(_UPDATE_S):
                    self._record(job, result)
                    if result.status == "interrupted":
                        stop.wait(SIGNAL_LAG_S)
                self._update(pool.under_way)
            pool.interrupt()

    def run_here(self, stop: threading.Event) -> None:
        """No other process can import a class from a script or a notebook."""
        for job in self._left():
            if stop.is_set():
                return
            relay = Relay(functools.partial(self._note, job), functools.partial(self._share, job))
            self._record(job, result := run_job(self._folder.order(job), relay))
            self._update([])
            if result.status == "interrupted":
                return

    def _left(self) -> list[Job]:
        return [job for job in self._jobs if job.name not in self.results]

    def _note(self, job: Job, text: str) -> None:
        """Most notes hold for many jobs, and are said for the first."""
        if text not in self._said:
            self._said.add(text)
            self._watcher.note(f"At {job.label}: {text}")

    def _share(self, job: Job, share: float) -> None:
        self._update([(job, share)])

    def _record(self, job: Job, result: Result) -> None:
        self.results[job.name] = result
        if result.status == "failed":
            self._watcher.note(f"Error at {job.label}: {result.error}")

    def _update(self, under_way: list[tuple[Job, float]]) -> None:
        ended = sum(result.status != "interrupted" for result in self.results.values())
        runs = len(self._jobs)
        share = (ended + sum(share for _, share in under_way)) / runs
        labels = tuple(job.label for job, _ in under_way)
        self._watcher.update(StudyProgress(ended, runs, share, labels))
