"""A run's folder: its file names, its lock, and writes that never leave half a file.

No write here follows a symbolic link, since a folder may have come from somebody else.
"""

import contextlib
import errno
import itertools
import json
import os
import re
import secrets
import shutil
import time
import unicodedata
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO, Self

from coopnode.system.files import (
    open_descriptor,
    open_log,
    replace_file,
    sync_descriptor,
    sync_path,
)
from coopnode.system.locks import lock_file
from launcher.errors import InputError, RunError

#: The version of the folder's layout, in summary.json and in each checkpoint.
FORMAT = 3

EXPERIMENT = "experiment.toml"
SUMMARY = "summary.json"
REGRET = "regret.csv"
GROUP = "group.csv"
FINAL_REGRET = "final_regret.npy"
TRACE = "trace.npz"
SCHEDULE = "schedule.jsonl"
DEPENDENCIES = "dependencies.json"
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
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        fix = "Make room there" if full else "Check the folder and its permissions"
        raise RunError(f"cannot write {path}: {error.strerror}. {fix}.") from None


def sync(path: Path) -> None:
    """Wait until a file, or a folder's list of names, is on the disk."""
    with writing(path):
        sync_path(path)


@contextlib.contextmanager
def replacing(path: Path, *, durable: bool = True, mode: int = 0o666) -> Iterator[BinaryIO]:
    """A new file, which takes the place of `path` once it is whole.

    Readers see the old file or the new one. If it is `durable`, they do after a power cut too.
    """
    partial = path.with_name(f".{path.name[:50]}.{secrets.token_hex(4)}.part")
    with writing(path):
        # Exclusive, so that whatever has this name is neither followed nor overwritten.
        descriptor = open_descriptor(partial, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode)
        try:
            with open(descriptor, "wb") as file:
                yield file
                if durable:
                    file.flush()
                    sync_descriptor(descriptor)
            replace_file(partial, path)
        finally:
            partial.unlink(missing_ok=True)


def is_partial(name: str) -> bool:
    """Whether `replacing` is writing a file of this name, or was when it was killed."""
    return name.startswith(".") and name.endswith(".part")


def write_whole(path: Path, *parts: bytes, durable: bool = True, mode: int = 0o666) -> None:
    with replacing(path, durable=durable, mode=mode) as file:
        file.writelines(parts)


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


def refuse_links(folder: Path) -> None:
    """Raise `InputError` if what a run changes in place is not the folder's own."""
    paths = [folder / name for name in (REGRET, GROUP, SCHEDULE, CHECKPOINTS, LOGS)]
    for path in [*paths, *folder.glob(f"{CHECKPOINTS}/*"), *folder.glob(f"{LOGS}/*")]:
        if path.is_symlink() or (path.exists() and not (path.is_file() or path.is_dir())):
            kind = "a symbolic link" if path.is_symlink() else "no ordinary file"
            raise InputError(
                f"{path} is {kind}, and a run writes to nothing outside its folder. "
                "Put a copy in its place, or delete it."
            )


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
            lock_file(self._file.fileno(), path / EXPERIMENT)
        except BlockingIOError:
            self._file.close()
            raise InputError(f"a live run is using {path}. Let it end, or stop it first.") from None
        if experiment_toml is not None:
            with writing(path / EXPERIMENT):
                self._file.write(experiment_toml.encode())
                self._file.flush()
                sync_descriptor(self._file.fileno())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()


class GrowingFile:
    """A file that is appended to without a buffer, and cut back when the swarm goes back."""

    def __init__(self, path: Path) -> None:
        self.path = path
        #: The CRC-32 of all that it holds, by which a checkpoint knows it again.
        self.crc = 0
        with writing(path):
            if path.is_file() and path.lstat().st_nlink > 1:
                # As after `cp -al`: the file's other name must keep what it has.
                with path.open("rb") as shared, replacing(path) as own:
                    shutil.copyfileobj(shared, own)
            self._file = open(open_log(path), "ab", buffering=0)  # noqa: SIM115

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
                self._file.truncate(size)
                raise
        self.crc = zlib.crc32(data, self.crc)

    def cut(self, size: int, crc: int) -> None:
        with writing(self.path):
            self._file.truncate(size)
        self.crc = crc

    def pieces(self, size: int) -> Iterator[bytes]:
        """Its first `size` bytes."""
        with self.path.open("rb") as file:
            while piece := file.read(min(size - file.tell(), 2**20)):
                yield piece

    def sync(self) -> None:
        with writing(self.path):
            sync_descriptor(self._file.fileno())

    def close(self) -> None:
        self._file.close()
