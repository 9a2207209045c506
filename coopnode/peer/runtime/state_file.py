"""The file that keeps a peer's table. It is JSON, and is replaced in one step.

    format, version, crc32   "coopnode peer state", 2, and the checksum of `table` as `json.dumps`
                             writes it
    table                    `saved_at` (since 1970), `minimize`, and the fields of `Content`

A row is origin, address, 0, version, the version up to which it was forgotten, when it last ran, 0,
and entries. An entry is version, context, arm, time, count, mean and Σ (r − mean)².
"""

import contextlib
import errno
import hashlib
import itertools
import json
import zlib
from pathlib import Path
from typing import Any, NamedTuple

from coopnode.peer.options import Options
from coopnode.peer.replica import Replica
from coopnode.peer.reward_table import ARCHIVE, Entry, Part, read_part
from coopnode.peer.runtime.log import logger
from coopnode.system.files import replace_file, sync_descriptor
from coopnode.system.locks import LockFile

FORMAT, VERSION = "coopnode peer state", 2
# Written a piece at a time, since `json` keeps all other threads waiting while it works.
_ENTRIES_AT_ONCE = 200


class Content(NamedTuple):
    """The file's `table`. Its times are on a clock that showed `clock_s` when it was saved."""

    clock_s: float
    arms: list[str]
    #: Those that this peer has used, oldest first.
    contexts: list[str]
    #: Its own origins, and the last version of each row that it has dropped.
    own: list[int]
    dropped: list[tuple[int, int]]
    rows: list[Part]


class OtherSenseError(ValueError):
    """The file is whole, but its rewards mean something else."""


def snapshot(replica: Replica, now: float) -> Content:
    table = replica.table
    rows = [
        Part(k, row.name, 0, row.version, row.floor, now if k == table.me else row.ran_at, 0.0, [])
        for k, row in table.rows.items()
    ]
    for part in rows:
        part.entries.extend(table.rows[part.origin].entries.values())
    own, dropped = sorted(table.own & table.rows.keys()), list(table.dropped.items())
    return Content(float(now), list(replica.arms), list(table.used), own, dropped, rows)


def restore(replica: Replica, content: Content, now: float, down_s: float) -> None:
    """A clock that was set back adds nothing."""
    table = replica.table
    table.own.update(content.own)
    for context in content.contexts:
        table.use(context)
    for part in content.rows:
        table.merge(now, part.shifted(now - max(down_s, 0) - content.clock_s))
    table.own &= {*table.rows, ARCHIVE}
    table.dropped.update(content.dropped)
    table.trim(now)


def to_text(content: Content, minimize: bool, saved_at: float) -> str:
    def row_text(part: Part) -> str:
        starts = range(0, len(part.entries), _ENTRIES_AT_ONCE)
        pieces = (json.dumps(part.entries[n : n + _ENTRIES_AT_ONCE])[1:-1] for n in starts)
        return f"{json.dumps(part[:-1])[:-1]}, [{', '.join(pieces)}]]"

    fields = {"saved_at": saved_at, "minimize": minimize, **content._asdict(), "rows": []}
    table = f"{json.dumps(fields)[:-2]}{', '.join(map(row_text, content.rows))}]}}"
    head = json.dumps({"format": FORMAT, "version": VERSION, "crc32": zlib.crc32(table.encode())})
    return f'{head[:-1]}, "table": {table}}}\n'


def from_text(text: bytes, options: Options) -> tuple[Content, float]:
    """The content, and the time of day at which it was saved. Raises ValueError."""
    try:
        stored = json.loads(text)
        if stored["format"] != FORMAT:
            raise ValueError("it is another kind of file")
        if stored["version"] not in (1, VERSION):
            raise ValueError(f"it has version {stored['version']!r}, and this is {VERSION}")
        table = _from_version_1(stored) if stored["version"] == 1 else _checked(stored)
        content = Content(
            float(table["clock_s"]),
            list(map(str, table["arms"])),
            list(map(str, table["contexts"])),
            list(map(int, table["own"])),
            [(int(origin), int(version)) for origin, version in table["dropped"]],
            list(map(read_part, table["rows"])),
        )
        saved_at, minimize = float(table["saved_at"]), table.get("minimize", options.minimize)
        if not abs(saved_at) + abs(content.clock_s) < 1e99:
            raise ValueError("its numbers are out of range")
    except (json.JSONDecodeError, UnicodeError, RecursionError):
        raise ValueError("it is not whole JSON") from None
    except (KeyError, TypeError, OverflowError, AttributeError):
        raise ValueError("it lacks the fields of a peer's state") from None
    if minimize != options.minimize:
        raise OtherSenseError(f"it has minimize={minimize}, and this peer {options.minimize}")
    if options.reward_range:
        low, high = options.reward_range
        for mean in (entry[5] for part in content.rows for entry in part.entries):
            if not low - 1e-9 * abs(low) <= mean <= high + 1e-9 * abs(high):
                raise OtherSenseError(f"it has a mean of {mean}, outside reward_range={low, high}")
    return content, saved_at


def _checked(stored: dict[str, Any]) -> dict[str, Any]:
    if stored["crc32"] != zlib.crc32(json.dumps(stored["table"]).encode()):
        raise ValueError("its checksum is wrong")
    table: dict[str, Any] = stored["table"]
    return table


def _from_version_1(stored: dict[str, Any]) -> dict[str, Any]:
    """It held the peer's share of all rewards. The peers' shares add up to all, so each is a row.

    A part of an arm is an origin c, then Σ 1, Σ (r − c) and Σ (r − c)² over the rewards r.
    """
    content = {"saved_at": stored["saved_at"], "arms": stored["arms"]}
    text = json.dumps(content, sort_keys=True).encode()
    if stored["crc32"] != zlib.crc32(text):
        raise ValueError("its checksum is wrong")
    entries: list[Entry] = []
    for arm, parts in stored["arms"].items():
        count = mean = scatter = 0.0
        for centre, n, total, squares in (parts["share"], parts["unshared"]):
            if n > 0:
                step = centre + total / n - mean
                rest = step * count / (count + n)
                scatter += max(squares - total * total / n, 0) + n * step * rest
                count, mean = count + n, centre + total / n - rest
        if count:
            entries.append((len(entries) + 1, "", arm, 0.0, count, mean, scatter))
    # From the content, so that copies of one file count once.
    origin = 1 + int.from_bytes(hashlib.blake2b(text, digest_size=7).digest())
    row = Part(origin, "a state of version 1", 0, len(entries), 0, 0.0, 0.0, entries)
    return {
        **content,
        "clock_s": 0,
        "contexts": [""],
        "own": [origin],
        "dropped": [],
        "rows": [row],
    }


class StateFile:
    """Held by one peer at a time, or each would write over the other's rewards."""

    def __init__(self, path: Path, options: Options) -> None:
        self.path, self._options = path, options
        if path.exists() and not path.is_file():
            raise OSError(f"The state {path} is not a file. Name a file for the peer to write.")
        try:
            self._lock = LockFile(self._beside("lock"))
        except BlockingIOError:
            raise OSError(
                f"The state {path} is in use by another peer. Give each peer its own file, "
                "as with {port} in its name."
            ) from None
        except OSError as error:
            raise self._cannot_keep(error) from None

    def open(self, replica: Replica, now: float, wall_s: float) -> None:
        """Load the file, and save it at once, so that one that cannot be saved fails the start."""
        try:
            loaded = self._load(replica, now, wall_s)
            self.save(snapshot(replica, now), wall_s, sync=loaded)
        except OSError as error:
            raise self._cannot_keep(error) from None

    def save(self, content: Content, wall_s: float, sync: bool = True) -> None:
        draft = self._beside("new")
        try:
            with draft.open("w", encoding="utf-8") as out:
                out.write(to_text(content, self._options.minimize, wall_s))
                out.flush()
                if sync:
                    sync_descriptor(out.fileno())
            replace_file(draft, self.path)
        except OSError:
            with contextlib.suppress(OSError):
                draft.unlink()
            raise

    def close(self) -> None:
        self._lock.close()

    def _load(self, replica: Replica, now: float, wall_s: float) -> bool:
        try:
            content, saved_at = from_text(self.path.read_bytes(), self._options)
        except FileNotFoundError:
            return False
        except ValueError as error:
            kind = "refused" if isinstance(error, OtherSenseError) else "damaged"
            names = (self._beside(f"{kind}-{n}") for n in itertools.count(1))
            replace_file(self.path, aside := next(name for name in names if not name.exists()))
            logger.warning(
                "Cannot use the state %s: %s. It is set aside as %s, and the peer starts afresh.",
                *(self.path, error, aside.name),
            )
            return False
        restore(replica, content, now, wall_s - saved_at)
        if gone := sorted(set(content.arms) - set(replica.arms)):
            logger.warning("The state %s has the arms %s, which this peer lacks.", self.path, gone)
        return True

    def _cannot_keep(self, error: OSError) -> OSError:
        if error.errno in (errno.EBUSY, errno.EXDEV):
            fix = "A file that is mounted on its own cannot be replaced. Mount its folder instead."
        else:
            fix = (
                "Name a file in a folder that exists and can be written. "
                "In a container, mount the folder and not the file."
            )
        return type(error)(f"Cannot keep the state in {self.path}: {error.strerror}. {fix}")

    def _beside(self, suffix: str) -> Path:
        return self.path.with_name(f"{self.path.name}.{suffix}")
