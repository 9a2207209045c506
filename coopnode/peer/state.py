"""The file that keeps what a peer has learnt. It is JSON, and is replaced in one step."""

import contextlib
import itertools
import json
import os
import sys
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from coopnode.peer.complaints import logger
from coopnode.peer.memory import Learnt
from coopnode.peer.options import Options
from coopnode.peer.sums import ROWS, Sums, are_sound

FORMAT, VERSION = "coopnode peer state", 1


def to_text(arms: tuple[str, ...], learnt: Learnt, saved_at: float) -> str:
    """For each arm and each part of `learnt`: the origin, then the three sums about it."""
    rows = np.array([np.vstack((sums.origin, sums.x)) for sums in learnt]).transpose(2, 0, 1)
    entries = (dict(zip(Learnt._fields, parts, strict=True)) for parts in rows.tolist())
    content = {"saved_at": saved_at, "arms": dict(zip(arms, entries, strict=True))}
    return json.dumps({"format": FORMAT, "version": VERSION, **content, "crc32": _crc(content)})


def from_text(text: bytes, options: Options, wall_s: float) -> tuple[Learnt, list[str]]:
    """What is left of it at this time of day, and the arms that are gone. Raises ValueError."""
    try:
        stored = json.loads(text)
        if stored["format"] != FORMAT:
            raise ValueError("it is another kind of file")
        if stored["version"] != VERSION:
            raise ValueError(f"it has version {stored['version']!r}, and this is {VERSION}")
        saved_at, arms = stored["saved_at"], stored["arms"]
        if stored["crc32"] != _crc({"saved_at": saved_at, "arms": arms}):
            raise ValueError("its checksum is wrong")
        parts, fading = [], options.fading(wall_s - saved_at)
        for part in Learnt._fields:
            rows = [arms[arm][part] if arm in arms else [0] * (1 + ROWS) for arm in options.arms]
            table = np.array(rows, np.float64).reshape(len(rows), 1 + ROWS).T
            parts.append(Sums(table[0], table[1:]) * fading)
        if not all(are_sound(sums.origin, sums.x) for sums in parts):
            raise ValueError("its numbers are out of range")
    except (json.JSONDecodeError, UnicodeError, RecursionError):
        raise ValueError("it is not whole JSON") from None
    except (KeyError, TypeError, OverflowError):
        raise ValueError("it lacks the fields of a peer's state") from None
    return Learnt(*parts), sorted(set(arms) - set(options.arms))


def _crc(content: dict[str, Any]) -> int:
    return zlib.crc32(json.dumps(content, sort_keys=True).encode())


class StateFile:
    """Held by one peer at a time: two that took up the same share would count it twice."""

    def __init__(self, path: Path, options: Options) -> None:
        self.path, self._options = path, options
        if path.exists() and not path.is_file():
            raise OSError(f"The state {path} is not a file. Name a file for the peer to write.")
        try:
            self._lock = self._beside("lock").open("ab")
        except OSError as error:
            raise type(error)(
                f"Cannot keep the state in {path}: {error.strerror}. "
                "Name a file in a folder that exists and can be written."
            ) from None
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                self._lock.close()
                raise OSError(
                    f"The state {path} is in use by another peer. Give each peer its own file."
                ) from None

    def load(self, wall_s: float) -> Learnt | None:
        try:
            learnt, gone = from_text(self.path.read_bytes(), self._options, wall_s)
        except FileNotFoundError:
            return None
        except ValueError as error:
            names = (self._beside(f"damaged-{n}") for n in itertools.count(1))
            aside = self.path.rename(next(name for name in names if not name.exists()))
            logger.warning(
                "Cannot use the state %s: %s. It is set aside as %s, and the peer starts afresh.",
                *(self.path, error, aside.name),
            )
            return None
        if gone:
            logger.warning(
                "Dropped the arms %s from %s: the peer has them no more.", gone, self.path
            )
        return learnt

    def save(self, learnt: Learnt, wall_s: float) -> None:
        draft = self._beside("new")
        with draft.open("w", encoding="ascii") as out:
            out.write(to_text(self._options.arms, learnt, wall_s) + "\n")
            out.flush()
            os.fsync(out.fileno())
        draft.replace(self.path)

    def close(self) -> None:
        with self._lock, contextlib.suppress(OSError):
            self._beside("lock").unlink()

    def _beside(self, suffix: str) -> Path:
        return self.path.with_name(f"{self.path.name}.{suffix}")
