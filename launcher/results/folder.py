"""A run's folder: its file names, its lock, and writes that never leave half a file."""

import contextlib
import fcntl
import itertools
import json
import os
import re
import time
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Self

from launcher.errors import InputError, RunError

#: The version of the folder's layout, in summary.json and in each checkpoint.
FORMAT = 1

EXPERIMENT = "experiment.toml"
SUMMARY = "summary.json"
REGRET = "regret.csv"
GROUP = "group.csv"
FINAL_REGRET = "final_regret.npy"
TRACE = "trace.npz"
SCHEDULE = "schedule.jsonl"
PROCESSES = "processes.json"
LOGS = "logs"
#: Holds all that only `resume` needs. It goes when the run is complete.
CHECKPOINTS = "checkpoints"


def slug(name: str) -> str:
    """The part of a name that is safe in any file name."""
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return re.sub(r"[^A-Za-z0-9_]+", "-", plain).strip("-")[:40]


@contextlib.contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn a failure to write, such as a full disk, into a failed run."""
    try:
        yield
    except OSError as error:
        raise RunError(f"cannot write {path}: {error.strerror}. Make room there.") from None


def write_whole(path: Path, *parts: bytes) -> None:
    """Readers see the old file or the new one."""
    partial = path.with_name(f".{path.name}.part")
    with writing(path):
        try:
            with partial.open("wb") as file:
                file.writelines(parts)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)


def write_json(path: Path, data: Any) -> None:
    write_whole(path, json.dumps(data, indent=2, allow_nan=False).encode(), b"\n")


def new_folder(out: str | os.PathLike[str] | None, name: str) -> Path:
    """`out` if it is new or empty, and by default a new folder under runs/."""
    try:
        if out is not None:
            path = Path(out)
            path.mkdir(parents=True, exist_ok=True)
            if any(path.iterdir()):
                raise FileExistsError
            return path
        stem = f"{slug(name) or 'run'}-{time.strftime('%Y%m%d-%H%M%S')}"
        Path("runs").mkdir(exist_ok=True)
        for number in itertools.count(1):
            path = Path("runs", stem if number == 1 else f"{stem}-{number}")
            try:
                path.mkdir()
                break
            except FileExistsError:
                continue
        return path
    except FileExistsError:
        raise InputError(_taken(out or "runs")) from None
    except OSError as error:
        problem = f"cannot make the folder {out or 'runs'}: {error.strerror}"
        raise InputError(f"{problem}. Choose another with --out.") from None


def _taken(path: str | os.PathLike[str]) -> str:
    resume = Path(path, CHECKPOINTS).is_dir()
    other = f", or finish that run with `coopswarm resume {path}`" if resume else ""
    return f"{path} is already there, and is never overwritten. Choose another --out{other}."


class LockedFolder:
    """Held by the one launcher that writes to the folder. The lock ends with its process."""

    def __init__(self, path: Path, experiment_toml: str | None = None) -> None:
        """With `experiment_toml` the run is new, and without it the run is resumed."""
        self.path = path
        try:
            self._file = (path / EXPERIMENT).open("r+b" if experiment_toml is None else "xb")
        except FileExistsError:
            raise InputError(_taken(path)) from None
        except OSError as error:
            raise InputError(f"cannot write to {path}: {error.strerror}.") from None
        try:
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            self._file.close()
            raise InputError(f"a live run is using {path}. Let it end, or stop it first.") from None
        except OSError:
            pass  # Some cluster file systems have no locks.
        if experiment_toml is not None:
            with writing(path / EXPERIMENT):
                self._file.write(experiment_toml.encode())
                self._file.flush()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()


class GrowingFile:
    """A file that is appended to without a buffer, and cut back when the swarm goes back."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with writing(path):
            self._file = path.open("ab", buffering=0)

    @property
    def size(self) -> int:
        return os.fstat(self._file.fileno()).st_size

    def append(self, data: bytes) -> None:
        """All of it or, on a full disk, none."""
        size, rest = self.size, memoryview(data)
        with writing(self.path):
            try:
                while rest:
                    rest = rest[self._file.write(rest) :]
            except OSError:
                self.cut(size)
                raise

    def cut(self, size: int) -> None:
        self._file.truncate(size)

    def close(self) -> None:
        self._file.close()
