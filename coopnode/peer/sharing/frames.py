"""The two frames that peers send each other, to bytes and back: a greeting, and an update."""

from typing import Any, NamedTuple

import msgpack

from coopnode.errors import BadFrameError
from coopnode.peer.options import Options
from coopnode.peer.reward_table import Part, read_part
from coopnode.wire.frame import Buffer, build, expect, split

#: Apart from the kinds of a run's frames, so that neither takes the other's for its own.
KIND = 64
#: Raised with each change to the update.
VERSION = 2
NAME_BYTES = 100
#: In one frame, so that taking it holds up the program's calls for a few milliseconds at most.
MOST_ENTRIES = 500
LARGEST_FRAME = 2**22

# A greeting never changes. It has the layout of version 1, whose peers answer it and log its body.
_GREETING = (int, int, int, str, bytes, int, float, float, int, bool, int, int, float, float, int)
_GREETING_BODY = b"unknown ones, since it runs a later version of coopnode and cannot share"
_MARK = b"terms:"


class Header(NamedTuple):
    #: Drawn at each start. `to` is 0 in a greeting, whose sender does not know who listens.
    sender: int
    to: int
    #: The sender's address, for people to read.
    name: str
    #: What two peers must agree on.
    terms: bytes
    talk_every_s: float
    #: 0 for none.
    half_life_s: float
    #: This frame's number, and that of the one before it on this link. So a loss shows.
    serial: int = 0
    previous: int = 0
    #: Whether the sender has missed a frame, and needs all versions again.
    missed: bool = False
    #: Whether this answers the receiver's `wants`.
    answers: bool = False
    leaving: bool = False
    #: The sender's clock, which the times in `parts` are on, and the last it heard of ours.
    clock_s: float = 0.0
    your_clock_s: float = -1e99


class Update(NamedTuple):
    #: By origin: the versions that the sender has, and those above which it wants the entries.
    versions: dict[int, int]
    wants: dict[int, int]
    parts: list[Part]
    #: With each sign of life: the origins that the sender hears directly.
    near: tuple[int, ...] | None = None


_TYPES = (int, *Header.__annotations__.values())


def terms_of(options: Options) -> bytes:
    return _MARK + _pack((VERSION, options.minimize, options.reward_range))


def disagreement(theirs: bytes, options: Options) -> str:
    """How other terms differ from this peer's, and the fix."""
    try:
        version, minimize, ends = _unpack(theirs.removeprefix(_MARK))
    except (BadFrameError, TypeError, ValueError):
        version = None
    if version != VERSION or not theirs.startswith(_MARK):
        return "runs another version of coopnode. They share once both run the same"
    name, value = ("minimize", minimize) if minimize != options.minimize else ("reward_range", ends)
    ours = getattr(options, name)
    return f"has {name}={value!r}, where this peer has {ours}. Give all peers the same"


def greeting(header: Header) -> bytes:
    sender, _, name, terms, talk_every_s, half_life_s = header[:6]
    fields = (sender, 0, name, terms, 1, talk_every_s, half_life_s, 0, False, 0, 0, 0.0, 0.0, 0)
    return build((KIND, 1, *fields), _GREETING_BODY)


def body(update: Update) -> bytes:
    return _pack(update)


def encode(header: Header, packed_body: bytes) -> bytes:
    return build((KIND, VERSION, *header), packed_body)


def decode(frame: Buffer) -> tuple[Header, Update | None]:
    """A greeting has no update. Raises BadFrameError."""
    fields, offset = split(frame)
    if fields[0] != KIND:
        raise BadFrameError("not a peer's")
    if fields[1:2] == (1,):
        expect(fields, *_GREETING)
        header, update = Header(fields[2], 0, fields[4], fields[5], fields[7], fields[8]), None
    elif fields[1:2] == (VERSION,):
        expect(fields, *_TYPES)
        header, update = Header(*fields[2:]), _update_in(frame[offset:])
    else:
        raise BadFrameError("from another version of coopnode")
    if not (0 < header.talk_every_s < 1e100 and 0 <= header.half_life_s < 1e100):
        raise BadFrameError("malformed")
    if not header.name.isprintable() or len(header.name.encode()) > NAME_BYTES:
        raise BadFrameError("malformed")
    if not abs(header.clock_s) + abs(header.your_clock_s) < 1e100:
        raise BadFrameError("not finite")
    return header, update


def _update_in(packed: Buffer) -> Update:
    try:
        versions, wants, parts, near = _unpack(packed)
        for number in (*versions, *versions.values(), *wants, *wants.values(), *(near or ())):
            if type(number) is not int or not 0 <= number < 2**63:
                raise BadFrameError("malformed")
        return Update(versions, wants, list(map(read_part, parts)), near)
    except (TypeError, ValueError, AttributeError):
        raise BadFrameError("not finite, or out of range") from None


def _pack(value: Any) -> bytes:
    # Any Python string is a name, even one that UTF-8 cannot hold.
    return bytes(msgpack.packb(value, unicode_errors="surrogatepass"))


def _unpack(packed: Buffer) -> Any:
    try:
        return msgpack.unpackb(
            packed, use_list=False, strict_map_key=False, unicode_errors="surrogatepass"
        )
    except (ValueError, TypeError, msgpack.UnpackException):
        raise BadFrameError("malformed") from None
