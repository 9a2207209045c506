"""A frame between a node and the launcher: a length byte, a msgpack header, padding, and a body.

The header is a short list of scalars, and its first is the frame's kind. The frames of a round are
too many for msgpack, and have the fixed header of `data.py`.
"""

from enum import IntEnum
from typing import Any, TypeAlias

import msgpack

from coopnode.errors import BadFrameError

Buffer: TypeAlias = bytes | memoryview

#: Raised with each change to a frame or a message. HELLO and REFUSAL never change.
PROTOCOL = 3
HEADER_LIMIT = 256

_pack = msgpack.Packer().pack
_LENGTHS = [bytes([n]) for n in range(HEADER_LIMIT)]
_PADDING = [bytes(-(n + 1) % 8) for n in range(HEADER_LIMIT)]


class Kind(IntEnum):
    HELLO = 0
    REFUSAL = 1
    MESSAGE = 2
    BEAT = 3
    PULL = 4
    REWARD = 5
    ROUND = 6
    AGAIN = 7


def build(header: tuple[Any, ...], *body: Any) -> bytes:
    """A frame. The parts of the body are bytes or contiguous arrays."""
    packed = _pack(header)
    return b"".join((_LENGTHS[len(packed)], packed, _PADDING[len(packed)], *body))


def split(frame: Buffer) -> tuple[tuple[Any, ...], int]:
    """The header, and the offset of the body."""
    try:
        end = frame[0] + 1
        # msgpack limits each length to that of its input, so a header allocates little.
        header = msgpack.unpackb(frame[1:end], use_list=False, max_map_len=0, max_ext_len=0)
    except (IndexError, ValueError, TypeError, msgpack.UnpackException):
        raise BadFrameError("malformed") from None
    if type(header) is not tuple or not header or type(header[0]) is not int:
        raise BadFrameError("malformed")
    offset = (end + 7) & ~7
    if offset > len(frame):
        raise BadFrameError("truncated")
    return header, offset


def expect(header: tuple[Any, ...], *types: type) -> None:
    """Check the types of the header's fields after its kind."""
    if tuple(map(type, header[1:])) != types:
        raise BadFrameError("malformed")
