"""Checkpoint files: `COOPSWARM`, the format and a CRC-32 (both uint32), then msgpack.

One file holds every agent's state at the end of one round, and the launcher's own. So a node can
come back on any host, and a checkpoint is whole or absent. The last two are kept.
"""

import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from coopnode.errors import BadFrameError
from coopnode.wire.values import decode, encode
from launcher.results.folder import FORMAT, write_whole
from launcher.results.ledger import Totals

_MAGIC = b"COOPSWARM"
_HEAD = struct.Struct(f"<{len(_MAGIC)}sII")


@dataclass(frozen=True)
class Checkpoint:
    round: int
    states: tuple[bytes, ...]
    totals: Totals
    #: The length of each growing file at that round.
    sizes: dict[str, int]


def _paths(folder: Path) -> list[Path]:
    return sorted(folder.glob("round-*.ckpt"), reverse=True)


def write_checkpoint(folder: Path, checkpoint: Checkpoint) -> None:
    body = encode(checkpoint)
    path = folder / f"round-{checkpoint.round:010d}.ckpt"
    write_whole(path, _HEAD.pack(_MAGIC, FORMAT, zlib.crc32(body)), body)
    for old in _paths(folder)[2:]:
        old.unlink()


def read_checkpoints(folder: Path) -> Iterator[tuple[Path, Checkpoint | None]]:
    """Newest first. A damaged one is None."""
    for path in _paths(folder):
        try:
            data = memoryview(path.read_bytes())
            head, body = _HEAD.unpack_from(data), data[_HEAD.size :]
            whole = head == (_MAGIC, FORMAT, zlib.crc32(body))
            checkpoint = decode(Checkpoint, body) if whole else None
        except (OSError, struct.error, BadFrameError):
            checkpoint = None
        yield path, checkpoint
