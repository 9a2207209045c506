"""Checkpoint files: `COOPSWARM`, the format and a CRC-32 (both uint32), then msgpack.

One file holds every agent's state at the end of one round, and the launcher's own. So a node can
come back on any host, and a checkpoint is whole or absent. The last two are kept, and the last that
was synced to the disk.
"""

import math
import struct
import time
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

from coopnode.errors import BadFrameError
from coopnode.system.files import remove_file
from coopnode.wire.values import decode, encode
from launcher.results.folder import FORMAT, GrowingFile, sync, write_whole, writing
from launcher.results.regret import Totals

_MAGIC = b"COOPSWARM"
_HEAD = struct.Struct(f"<{len(_MAGIC)}sII")
#: A sync takes milliseconds, and checkpoints may come faster than that.
_SYNC_EVERY_S = 1.0


@dataclass(frozen=True)
class _FirstFormat:
    round: int
    states: tuple[bytes, ...]
    totals: Totals
    #: The length of each growing file at that round.
    sizes: dict[str, int]


@dataclass(frozen=True)
class Checkpoint(_FirstFormat):
    #: The CRC-32 of each growing file at that round. A power cut can leave zeros, at full length.
    crcs: dict[str, int]


class Checkpoints:
    """Those in `folder`. Each counts on the first part of each of the growing `files`."""

    def __init__(self, folder: Path, files: Mapping[str, GrowingFile]) -> None:
        self._folder, self._files = folder, files
        self._synced: Path | None = None
        self._synced_at = -math.inf
        #: Those that this process wrote, whose files it need not read again.
        self._written: set[Path] = set()

    def write(self, t: int, states: tuple[bytes, ...], totals: Totals) -> None:
        sizes = {name: file.size for name, file in self._files.items()}
        crcs = {name: file.crc for name, file in self._files.items()}
        body = encode(Checkpoint(t, states, totals, sizes, crcs))
        path = self._folder / f"round-{t:010d}.ckpt"
        if durable := time.monotonic() - self._synced_at >= _SYNC_EVERY_S:
            for file in self._files.values():
                file.sync()
        write_whole(path, _HEAD.pack(_MAGIC, FORMAT, zlib.crc32(body)), body, durable=durable)
        if durable:
            sync(self._folder)
            sync(self._folder.parent)
            self._synced, self._synced_at = path, time.monotonic()
        self._written.add(path)
        for old in self._paths()[2:]:
            if old != self._synced:
                self._remove(old)

    def sync(self) -> None:
        """Make the newest one safe too, once its files are."""
        if (paths := self._paths()) and paths[0] != self._synced:
            sync(paths[0])
            sync(self._folder)

    def newest(self, shape: tuple[int, int], note: Callable[[str], None]) -> Checkpoint | None:
        """The last that is whole, of [agents, trials] and true to the files. Later ones go."""
        for path in self._paths():
            found = _read(path)
            if found is None or found.totals.regret.shape != shape:
                note(f"{path} is damaged. Going back further.")
            elif damaged := self._damaged_file(found, trusted=path in self._written):
                note(f"{damaged} is damaged before round {found.round}. Going back further.")
            else:
                return found
            self._remove(path)
        return None

    def _damaged_file(self, checkpoint: Checkpoint, trusted: bool) -> Path | None:
        """Format 1 has no CRCs, so they are filled in. There, a zero byte gives away a text."""
        for name, file in self._files.items():
            if file.size < (size := checkpoint.sizes.get(name, 2**63)):
                return file.path
            if trusted:
                continue
            crc, is_unchecked_text = 0, name not in checkpoint.crcs and bool(file.path.suffix)
            for piece in file.pieces(size):
                if is_unchecked_text and b"\0" in piece:
                    return file.path
                crc = zlib.crc32(piece, crc)
            if checkpoint.crcs.setdefault(name, crc) != crc:
                return file.path
        return None

    def _paths(self) -> list[Path]:
        """Newest first."""
        return sorted(self._folder.glob("round-*.ckpt"), reverse=True)

    def _remove(self, path: Path) -> None:
        self._written.discard(path)
        with writing(path):
            remove_file(path)


def _read(path: Path) -> Checkpoint | None:
    try:
        data = memoryview(path.read_bytes())
        (magic, version, crc), body = _HEAD.unpack_from(data), data[_HEAD.size :]
        if (magic, crc) != (_MAGIC, zlib.crc32(body)) or not 1 <= version <= FORMAT:
            return None
        if version == 1:
            return Checkpoint(**vars(decode(_FirstFormat, body)), crcs={})
        return decode(Checkpoint, body)
    except (OSError, struct.error, BadFrameError):
        return None
