"""The frames of a round: pulls and rewards, and what neighbours send each other.

Each has a header of 40 bytes: kind (4), the layout's length (4), the run's random token (16), epoch
(4), sender (4) and round (8). A REWARD has 0 as its epoch and its sender. Then:

    PULL    arms, uint16 [trials]
    REWARD  rewards, float64 [trials]
    ROUND   a message, as in `layouts.py`. With no layout, the frame only marks the round.
    AGAIN   nothing: "send me that round once more"

All numbers are little-endian.
"""

import functools
import math
import struct
from dataclasses import dataclass
from typing import Any

import numpy as np

from coopnode.core.arrays import Arms, Array, Floats, Message
from coopnode.errors import BadFrameError
from coopnode.wire import layouts
from coopnode.wire.frame import Buffer, Kind

_PULL, _REWARD, _ROUND, _AGAIN = map(int, (Kind.PULL, Kind.REWARD, Kind.ROUND, Kind.AGAIN))
_F8, _U2 = np.dtype("<f8"), np.dtype("<u2")
_HEADER = struct.Struct("<II16sIIQ")
_BODY = _HEADER.size
_WHOLE = struct.Struct("<Q").unpack_from
#: In the top 16 bits of a float32. NaN and infinity fill them.
_EXPONENT_16 = 0x7F80
_SMALL_BYTES = 2048
#: Room for the layout and the whole numbers of a `Running` rule.
_RUNNING_LAYOUT_BYTES = 256


@dataclass(slots=True)
class NeighbourFrame:
    """A neighbour's round, or with `again` its request for ours."""

    epoch: int
    sender: int
    round: int
    message: Message | None
    again: bool
    size: int


def largest_frame(arms: int, trials: int, message_bytes: int | None = None) -> int:
    if message_bytes is None:
        return _BODY + _RUNNING_LAYOUT_BYTES + 8 * trials * (1 + 4 * arms)
    return _BODY + layouts.MAX_LAYOUT_BYTES + max(message_bytes, 8 * trials)


class DataCodec:
    """Encodes and checks the frames of one run. A bad one raises `BadFrameError`.

    With `message_bytes`, a message is any arrays with trials first, up to that size. Without it, a
    message has the form that `Running` rules send.
    """

    def __init__(
        self, token: bytes, arms: int, trials: int, rounds: int, message_bytes: int | None = None
    ) -> None:
        self._token, self._arms, self._trials, self._rounds = token, arms, trials, rounds
        self._message_bytes = message_bytes
        check = self._check_running if message_bytes is None else self._check_any
        self._layout = functools.lru_cache(16)(functools.partial(layouts.read, check=check))

    def pull(self, epoch: int, agent: int, t: int, arms: Arms) -> bytes:
        header = _HEADER.pack(_PULL, 0, self._token, epoch, agent, t)
        return header + np.asarray(arms, _U2).tobytes()

    def read_pull(self, frame: Buffer, agents: int) -> tuple[int, int, int, Arms]:
        kind, _, _, epoch, agent, t = self._open(frame)
        if kind != _PULL:
            raise BadFrameError("malformed")
        if agent >= agents:
            raise BadFrameError("unknown sender")
        _check_length(frame, _BODY + 2 * self._trials)
        arms: Arms = np.ndarray(self._trials, _U2, frame, _BODY)
        if arms.item(0 if self._trials == 1 else arms.argmax()) >= self._arms:
            raise BadFrameError("no such arm")
        return epoch, agent, t, arms

    def reward(self, t: int, rewards: Floats) -> bytes:
        return _HEADER.pack(_REWARD, 0, self._token, 0, 0, t) + np.asarray(rewards, _F8).tobytes()

    def read_reward(self, frame: Buffer) -> tuple[int, Floats]:
        kind, _, _, _, _, t = self._open(frame)
        if kind != _REWARD:
            raise BadFrameError("malformed")
        _check_length(frame, _BODY + 8 * self._trials)
        rewards: Floats = np.ndarray(self._trials, _F8, frame, _BODY)
        _check_finite(rewards, frame, _BODY, len(frame))
        return t, rewards

    def round(self, epoch: int, sender: int, t: int, message: Message | None) -> bytes:
        return b"".join(self.round_in_pieces(epoch, sender, t, message))

    def round_in_pieces(
        self, epoch: int, sender: int, t: int, message: Message | None
    ) -> list[Any]:
        """Buffers that make the frame, one after another. The arrays are not copied."""
        pieces = [b""] if message is None else layouts.write(message)
        pieces[0] = _HEADER.pack(_ROUND, len(pieces[0]), self._token, epoch, sender, t) + pieces[0]
        return pieces

    def again(self, epoch: int, sender: int, t: int) -> bytes:
        return _HEADER.pack(_AGAIN, 0, self._token, epoch, sender, t)

    def read_neighbour(self, frame: Buffer) -> NeighbourFrame:
        kind, layout_bytes, _, epoch, sender, t = self._open(frame)
        if kind not in (_ROUND, _AGAIN) or layout_bytes > layouts.MAX_LAYOUT_BYTES:
            raise BadFrameError("malformed")
        if not layout_bytes:
            _check_length(frame, _BODY)
            return NeighbourFrame(epoch, sender, t, None, kind == _AGAIN, _BODY)
        start = _BODY + layout_bytes
        parts, body_bytes = self._layout(bytes(frame[_BODY:start]))
        _check_length(frame, size := start + body_bytes)
        message: dict[str, Any] = {}
        for name, dtype, shape, offset, nbytes in parts:
            offset += start
            if dtype is None:
                message[name] = whole = _WHOLE(frame, offset)[0]
                if whole > self._rounds:
                    raise BadFrameError("malformed")
            else:
                message[name] = array = np.ndarray(shape, dtype, frame, offset)
                if self._message_bytes is None and name != "number":
                    _check_finite(array, frame, offset, offset + nbytes)
        return NeighbourFrame(epoch, sender, t, message, kind == _AGAIN, size)

    def _open(self, frame: Buffer) -> tuple[Any, ...]:
        try:
            header = _HEADER.unpack_from(frame)
        except struct.error:
            raise BadFrameError("malformed") from None
        if header[2] != self._token:
            raise BadFrameError("wrong token")
        if not 1 <= header[5] <= self._rounds:
            raise BadFrameError("round out of range")
        return header

    def _check_any(self, layout: layouts.Layout) -> None:
        if any(part.dtype is None or part.shape[:1] != (self._trials,) for part in layout.parts):
            raise BadFrameError("wrong shape")
        if sum(part.nbytes for part in layout.parts) > (self._message_bytes or 0):
            raise BadFrameError("oversized")

    def _check_running(self, layout: layouts.Layout) -> None:
        contents = [(kind, (2, self._arms, self._trials)) for kind in ("<f8", "<f4", "<u2")]
        allowed: dict[str, list[Any]] = {"content": contents, "previous": contents}
        allowed |= {"round": [None], "number": [None, ("<i8", (self._trials,))]}
        forms = {p.name: None if p.dtype is None else (p.dtype.str, p.shape) for p in layout.parts}
        if not forms.keys() >= {"number", "content"}:
            raise BadFrameError("malformed")
        if any(form not in allowed.get(name, ()) for name, form in forms.items()):
            raise BadFrameError("wrong shape")


def _check_length(frame: Buffer, expected_bytes: int) -> None:
    if len(frame) != expected_bytes:
        raise BadFrameError("truncated" if len(frame) < expected_bytes else "oversized")


def _check_finite(array: Array, frame: Buffer, start: int, end: int) -> None:
    """`array` lies in the frame from `start` to `end`."""
    if end - start < _SMALL_BYTES and array.itemsize == 8 and type(frame) is bytes:
        # Each number's last byte holds the top of its exponent, which NaN and infinity fill.
        tops = frame[start + 7 : end : 8]
        if 0x7F not in tops and 0xFF not in tops:
            return
    if array.itemsize == 2:
        is_finite = (array & _EXPONENT_16).max() < _EXPONENT_16
    else:
        # A sum is finite only if each term is, and it is the quicker test unless it overflows.
        is_finite = math.isfinite(np.vdot(array, array)) or np.isfinite(array).all()
    if not is_finite:
        raise BadFrameError("not finite")
