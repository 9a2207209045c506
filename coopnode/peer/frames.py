"""The one frame that peers send each other, to bytes and back."""

import hashlib
import json
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from coopnode.errors import BadFrameError
from coopnode.peer.memory import Offer
from coopnode.peer.sums import ROWS, are_sound
from coopnode.wire.frame import Buffer, build, expect, split

#: Apart from the kinds of a run's frames, so that neither takes the other's for its own.
KIND = 64
#: Raised with each change to the frame.
VERSION = 1
NAME_BYTES = 100
_SHOWN_ARMS_BYTES = 300


class Header(NamedTuple):
    #: Drawn at each start. `to` is 0 in an introduction, whose sender does not know who listens.
    sender: int
    to: int
    #: The sender's address, for people to read.
    name: str
    arms_digest: bytes
    agents: int
    talk_every_s: float
    #: 0 for none.
    half_life_s: float
    degree: int = 0
    #: Whether the sender's share has moved of late. If so, its neighbours do not rest.
    news: bool = False
    #: The sender's number for this life of the link, and the receiver's as far as it knows.
    session: int = 0
    your_session: int = 0
    #: The sender's clock, and the last that it heard of the receiver's plus the time since.
    clock_s: float = 0.0
    your_clock_s: float = 0.0


_TYPES = (int, *Header.__annotations__.values(), int)


def digest_of(arms: Sequence[str]) -> bytes:
    return hashlib.blake2b(json.dumps(arms).encode(), digest_size=16).digest()


def largest_frame(arms: int) -> int:
    return 256 + max(_SHOWN_ARMS_BYTES, 8 * arms * (1 + 2 * ROWS))


def introduction(header: Header, arms: Sequence[str]) -> bytes:
    """Its body shows the arms, for the log of a peer that has others."""
    return build((KIND, VERSION, *header, 0), shown(arms).encode())


def shown(arms: Sequence[str]) -> str:
    text = json.dumps(arms)
    return text if len(text) <= _SHOWN_ARMS_BYTES else f"{text[: _SHOWN_ARMS_BYTES - 3]}..."


def encode(header: Header, offer: Offer | None) -> bytes:
    if offer is None:
        return build((KIND, VERSION, *header, 0))
    arrays = (np.asarray(array, "<f8").tobytes() for array in (offer.origin, offer.parts))
    return build((KIND, VERSION, *header, offer.number), *arrays)


def decode(frame: Buffer) -> tuple[Header, int, bytes]:
    """The header, the offer's number or 0, and the body."""
    fields, offset = split(frame)
    if fields[0] != KIND:
        raise BadFrameError("not a peer's")
    if fields[1:2] != (VERSION,):
        raise BadFrameError("from another version of coopnode")
    expect(fields, *_TYPES)
    header, number = Header(*fields[2:-1]), fields[-1]
    sizes = (header.talk_every_s, header.half_life_s, header.degree, header.session, number)
    if not all(0 <= size < 1e100 for size in sizes) or not header.name.isprintable():
        raise BadFrameError("malformed")
    if not abs(header.clock_s) + abs(header.your_clock_s) < 1e100:
        raise BadFrameError("not finite")
    return header, number, bytes(frame[offset:])


def offer_in(number: int, body: bytes, arms: int) -> Offer:
    if len(body) not in (8 * arms * (1 + ROWS), 8 * arms * (1 + 2 * ROWS)):
        raise BadFrameError("of the wrong length")
    values = np.frombuffer(body, "<f8")
    origin, parts = values[:arms], values[arms:].reshape(-1, ROWS, arms)
    if not are_sound(origin, parts):
        raise BadFrameError("not finite, or out of range")
    return Offer(number, origin, parts)


def arms_in(body: bytes) -> str:
    """What an introduction shows, made safe for a log."""
    return "".join(chr(byte) for byte in body[:_SHOWN_ARMS_BYTES] if 32 <= byte < 127)
