"""A study's folder: which runs belong in it, and which of them this process may write."""

import contextlib
import json
import os
import shutil
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Self

from pydantic import BaseModel, ValidationError

from launcher.errors import InputError
from launcher.results.dependencies import Dependencies
from launcher.results.folder import FORMAT, REGRET, SUMMARY, is_partial, new_folder, write_json
from launcher.results.run import open_run
from launcher.resuming import complete_run
from launcher.studies.jobs.job import Job, Result
from launcher.studies.jobs.locks import LOCK, StudyLocks

MANIFEST = "study.json"
RUNS = "runs"
_SCRATCH = ".orders"
_ELSEWHERE = "Choose another --out."


class _Entry(BaseModel):
    name: str
    label: str
    settings: str
    code: str


class _Manifest(BaseModel):
    format: int = FORMAT
    kind: str
    runs: list[_Entry]


class StudyFolder:
    """A new folder, or one that holds these very jobs.

    With `share`, the numbers of some jobs, other processes may run the rest at the same time.
    While one `gathers`, others wait for it and are not refused.
    """

    def __init__(
        self,
        out: str | os.PathLike[str] | None,
        name: str,
        kind: str,
        jobs: Sequence[Job],
        note: Callable[[str], None],
        share: range | None = None,
        gathers: bool = False,
    ) -> None:
        entries = [
            _Entry(name=j.name, label=j.label, settings=j.fingerprint, code=j.code_fingerprint)
            for j in jobs
        ]
        self._dependencies: dict[tuple[str, ...], Dependencies] = {}
        self.path = new_folder(None, name) if out is None else _own_folder(Path(out))
        mine = jobs if share is None else [jobs[number] for number in share]
        scratch = self.path / _SCRATCH
        self._scratches = [scratch] if share is None else [scratch / job.name for job in mine]
        with contextlib.ExitStack() as held:
            locks = StudyLocks(self.path, held)
            locks.take_list(note)
            locks.take_runs(share)
            self._refuse_links(mine)
            self._list(_Manifest(kind=kind, runs=entries))
            if not gathers:
                locks.release_list()
            self._check_dependencies(jobs)
            self._clear_scratch()
            self._held = held.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._clear_scratch()
        self._held.close()

    def run_folder(self, name: str) -> Path:
        return self.path / RUNS / name

    def result(self, name: str) -> Result:
        """How the run stands on disk. One that has not begun counts as interrupted."""
        if not ((path := self.run_folder(name)) / SUMMARY).exists():
            return Result("interrupted")
        try:
            summary = (complete_run(path) or open_run(path)).summary
        except InputError:
            return Result("interrupted")
        return Result(summary["status"], summary.get("error"))

    def is_complete(self, name: str) -> bool:
        return self.result(name).status == "complete"

    def order(self, job: Job) -> dict[str, Any]:
        order = job.write_order(self.run_folder(job.name), self.path / _SCRATCH / job.name)
        return order | {"dependencies": self._depends(job).model_dump()}

    def is_unchecked(self, job: Job) -> bool:
        """Whether it has begun with code of which an earlier release kept no record."""
        path, unfiled = (
            self.run_folder(job.name),
            any(not h.endswith(".py") for h in job.code_homes),
        )
        return unfiled and (path / REGRET).exists() and Dependencies.read(path) is None

    def _depends(self, job: Job) -> Dependencies:
        """As they were when the study began. Most jobs share their classes."""
        key = tuple(job.experiment.config.own_classes.values())
        if key not in self._dependencies:
            self._dependencies[key] = Dependencies.of(job.experiment)
        return self._dependencies[key]

    def _check_dependencies(self, jobs: Sequence[Job]) -> None:
        """Code may be fixed for the sake of an unfinished run, which is then run anew."""
        for job in jobs:
            now, before = self._depends(job), Dependencies.read(self.run_folder(job.name))
            if before and (changes := before.changes(now)) and self.is_complete(job.name):
                raise InputError(
                    f"since {job.label} was run in {self.path}, {' and '.join(changes)}. "
                    "To go on would mix two experiments. Undo that, or choose another --out."
                )

    def _clear_scratch(self) -> None:
        for path in self._scratches:
            shutil.rmtree(path, ignore_errors=True)

    def _refuse_links(self, jobs: Sequence[Job]) -> None:
        """A folder from someone else must not steer a write to the user's own files."""
        for job in jobs:
            scratch, run = self.path / _SCRATCH / job.name, self.run_folder(job.name)
            links = [p for p in (scratch.parent, scratch, run.parent, run) if p.is_symlink()]
            if links and (links[0] == scratch.parent or not self.is_complete(job.name)):
                problem = f"{links[0]} is a symbolic link, and nothing is written through one"
                raise InputError(f"{problem}. Remove it, or put what it points to in its place.")

    def _list(self, new: _Manifest) -> None:
        if (old := self._read()) is not None and (difference := self._difference(old, new)):
            raise InputError(
                f"{self.path} holds a different {old.kind}: {difference}. "
                "Repeat the command and the files that began it, or choose another --out."
            )
        if old is not None and new.kind == "sweep" and not (self.path / RUNS).is_symlink():
            for before, now in zip(old.runs, new.runs, strict=True):
                if self._is_old_and_edited(before, now):
                    shutil.rmtree(self.run_folder(now.name), ignore_errors=True)
        if old != new:
            write_json(self.path / MANIFEST, new.model_dump())

    def _read(self) -> _Manifest | None:
        if not (path := self.path / MANIFEST).exists():
            return None
        try:
            manifest = _Manifest.model_validate(json.loads(path.read_bytes()))
        except (OSError, ValueError, ValidationError, RecursionError):
            raise InputError(f"{path} is damaged. {_ELSEWHERE}") from None
        if manifest.format > FORMAT:
            raise InputError(f"{self.path} is from a newer coopswarm. Upgrade to go on with it.")
        return manifest

    def _difference(self, old: _Manifest, new: _Manifest) -> str | None:
        planned = {run.name: run for run in new.runs}
        same = [r.label for r in old.runs] == [r.label for r in new.runs]
        # A reproduction may gain figures, and a figure may have gained runs since it began.
        grown = new.kind == "reproduction" and all(run.name in planned for run in old.runs)
        if old.kind != new.kind or not (same or grown):
            return "it has other runs"
        for number, before in enumerate(old.runs):
            now = new.runs[number] if same else planned[before.name]
            if before.settings != now.settings:
                return f"the graph, the rewards or a setting has changed for {now.label}"
            if self._is_old_and_edited(before, now) and self.is_complete(now.name):
                return f"the code of the policy or the reward source has changed for {now.label}"
        return None

    def _is_old_and_edited(self, before: _Entry, now: _Entry) -> bool:
        """A run of format 1 has no record of its own, so only the list of runs can tell."""
        path = self.run_folder(now.name)
        return before.code != now.code and (path / REGRET).exists() and not Dependencies.read(path)


def _own_folder(path: Path) -> Path:
    """It is new, empty or a study's. Another task may be making it at this moment."""
    try:
        path.mkdir(parents=True, exist_ok=True)
        names = os.listdir(path)
        if MANIFEST not in names and not all(n == LOCK or is_partial(n) for n in names):
            raise FileExistsError
    except FileExistsError:
        raise InputError(
            f"{path} is already there, and is never overwritten. {_ELSEWHERE}"
        ) from None
    except OSError as error:
        raise InputError(f"cannot use the folder {path}: {error.strerror}. {_ELSEWHERE}") from None
    return path
