"""A study's folder: which runs belong in it, and the lock of the one study that writes to it."""

import contextlib
import fcntl
import json
import os
import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Self

from pydantic import BaseModel, ValidationError

from launcher.errors import InputError
from launcher.results.folder import FORMAT, new_folder, write_json
from launcher.results.run import open_run
from launcher.studies.jobs import Job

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
    """A new folder, or one that holds these very jobs. The lock ends with its process."""

    def __init__(
        self, out: str | os.PathLike[str] | None, name: str, kind: str, jobs: Sequence[Job]
    ) -> None:
        entries = [
            _Entry(name=j.name, label=j.label, settings=j.fingerprint, code=j.code_fingerprint)
            for j in jobs
        ]
        manifest = _Manifest(kind=kind, runs=entries)
        self.path = Path(out) if out is not None and os.path.isdir(out) else new_folder(out, name)
        with contextlib.ExitStack() as undo:
            try:
                self._descriptor = os.open(self.path, os.O_RDONLY)
            except OSError as error:
                raise InputError(
                    f"cannot open {self.path}: {error.strerror}. {_ELSEWHERE}"
                ) from None
            undo.callback(os.close, self._descriptor)
            self._lock()
            self._check(manifest)
            write_json(self.path / MANIFEST, manifest.model_dump())
            undo.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        shutil.rmtree(self.path / _SCRATCH, ignore_errors=True)
        os.close(self._descriptor)

    def run_folder(self, name: str) -> Path:
        return self.path / RUNS / name

    def is_complete(self, name: str) -> bool:
        try:
            return open_run(self.run_folder(name)).status == "complete"
        except InputError:
            return False

    def order(self, job: Job) -> dict[str, Any]:
        return job.write_order(self.run_folder(job.name), self.path / _SCRATCH / job.name)

    def _lock(self) -> None:
        try:
            fcntl.flock(self._descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            problem = f"a live sweep or reproduction is using {self.path}"
            raise InputError(f"{problem}. Let it end, or stop it first.") from None
        except OSError:
            pass  # Some cluster file systems have no locks.

    def _check(self, new: _Manifest) -> None:
        path = self.path / MANIFEST
        if not path.exists():
            if set(os.listdir(self.path)) - {f".{MANIFEST}.part"}:
                problem = f"{self.path} is already there, and is never overwritten"
                raise InputError(f"{problem}. {_ELSEWHERE}")
            return
        try:
            old = _Manifest.model_validate(json.loads(path.read_bytes()))
        except (OSError, ValueError, ValidationError, RecursionError):
            raise InputError(f"{path} is damaged. {_ELSEWHERE}") from None
        if old.format > FORMAT:
            raise InputError(f"{self.path} is from a newer coopswarm. Upgrade to go on with it.")
        if difference := self._difference(old, new):
            raise InputError(
                f"{self.path} holds a different {old.kind}: {difference}. "
                "Repeat the command and the files that began it, or choose another --out."
            )

    def _difference(self, old: _Manifest, new: _Manifest) -> str | None:
        if old.kind != new.kind or [r.label for r in old.runs] != [r.label for r in new.runs]:
            return "it has other runs"
        for before, now in zip(old.runs, new.runs, strict=True):
            if before.settings != now.settings:
                return f"the graph, the rewards or a setting has changed for {now.label}"
            # Code may be mended for the sake of a run that failed.
            if before.code != now.code and self.is_complete(now.name):
                return f"the code of the policy or the reward source has changed for {now.label}"
        return None
