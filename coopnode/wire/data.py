"""The frames of a round: pulls and rewards, and what neighbours send each other.

    PULL    token, agent, round                   arms, uint16 [trials]
    REWARD  token, round                          rewards, float64 [trials]
    ROUND   token, epoch, sender, round, parts,   [numbers, int64 [trials]], then `parts` arrays
            number (−1: one for each trial)       float64 [2, arms, trials]: content, previous
    AGAIN   token, epoch, sender, round           nothing: "send me that round once more"

A ROUND of no parts only marks the round. Arrays are little-endian.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from coopnode.core.arrays import Arms, Array, Floats
from coopnode.core.consensus.base import Offer
from coopnode.errors import BadFrameError
from coopnode.wire.frame import HEADER_LIMIT, Buffer, Kind, build, split

_PULL, _REWARD, _ROUND, _AGAIN = map(int, (Kind.PULL, Kind.REWARD, Kind.ROUND, Kind.AGAIN))
_F8, _I8, _U2 = np.dtype("<f8"), np.dtype("<i8"), np.dtype("<u2")


class PeerFrame(NamedTuple):
    """A neighbour's round, or with `again` its request for ours."""

    epoch: int
    sender: int
    round: int
    offer: Offer | None
    again: bool


def largest_frame(arms: int, trials: int) -> int:
    return HEADER_LIMIT + 8 * trials * (1 + 4 * arms)


class DataCodec:
    """Encodes and checks the frames of one run. A bad one raises `BadFrameError`."""

    def __init__(self, token: bytes, arms: int, trials: int, rounds: int) -> None:
        self._token, self._arms, self._trials, self._rounds = token, arms, trials, rounds
        self._shape, self._part_bytes = (2, arms, trials), 16 * arms * trials

    def pull(self, agent: int, t: int, arms: Arms) -> bytes:
        return build((_PULL, self._token, agent, t), np.asarray(arms, _U2))

    def read_pull(self, frame: Buffer, agents: int) -> tuple[int, int, Arms]:
        (_, _, agent, t), offset = self._open(frame, _PULL, 4)
        if type(agent) is not int or not 0 <= agent < agents:
            raise BadFrameError("unknown sender")
        self._check(t, len(frame) - offset, 2 * self._trials)
        arms: Arms = np.ndarray(self._trials, _U2, frame, offset)
        if arms.item(arms.argmax()) >= self._arms:
            raise BadFrameError("no such arm")
        return agent, t, arms

    def reward(self, t: int, rewards: Floats) -> bytes:
        return build((_REWARD, self._token, t), np.asarray(rewards, _F8))

    def read_reward(self, frame: Buffer) -> tuple[int, Floats]:
        (_, _, t), offset = self._open(frame, _REWARD, 3)
        self._check(t, len(frame) - offset, 8 * self._trials)
        return t, _finite(np.ndarray(self._trials, _F8, frame, offset))

    def round(self, epoch: int, sender: int, t: int, offer: Offer | None) -> bytes:
        if offer is None:
            return build((_ROUND, self._token, epoch, sender, t, 0, 0))
        parts = [np.asarray(offer.content, _F8, "C")]
        if offer.previous is not None:
            parts.append(np.asarray(offer.previous, _F8, "C"))
        if isinstance(offer.number, int):
            return build((_ROUND, self._token, epoch, sender, t, len(parts), offer.number), *parts)
        header = (_ROUND, self._token, epoch, sender, t, len(parts), -1)
        return build(header, np.asarray(offer.number, _I8), *parts)

    def again(self, epoch: int, sender: int, t: int) -> bytes:
        return build((_AGAIN, self._token, epoch, sender, t, 0, 0))

    def read_peer(self, frame: Buffer) -> PeerFrame:
        (kind, _, epoch, sender, t, parts, number), offset = self._open(frame, None, 7)
        if not type(epoch) is type(sender) is type(parts) is type(number) is int:
            raise BadFrameError("malformed")
        if not 0 <= parts <= 2 or not -1 <= number <= self._rounds or kind not in (_ROUND, _AGAIN):
            raise BadFrameError("malformed")
        numbers_bytes = 8 * self._trials if number < 0 else 0
        self._check(t, len(frame) - offset, numbers_bytes + parts * self._part_bytes)
        if not parts:
            return PeerFrame(epoch, sender, t, None, kind == _AGAIN)
        if numbers_bytes:
            number = np.frombuffer(frame, _I8, self._trials, offset)
        offset += numbers_bytes
        content, previous = _finite(np.ndarray(self._shape, _F8, frame, offset)), None
        if parts == 2:
            previous = _finite(np.ndarray(self._shape, _F8, frame, offset + self._part_bytes))
        return PeerFrame(epoch, sender, t, Offer(number, content, previous), kind == _AGAIN)

    def _open(self, frame: Buffer, kind: int | None, length: int) -> tuple[tuple[Any, ...], int]:
        header, offset = split(frame)
        if len(header) != length or (kind is not None and header[0] != kind):
            raise BadFrameError("malformed")
        if header[1] != self._token:
            raise BadFrameError("wrong token")
        return header, offset

    def _check(self, t: object, body_bytes: int, expected_bytes: int) -> None:
        if type(t) is not int or not 1 <= t <= self._rounds:
            raise BadFrameError("round out of range")
        if body_bytes != expected_bytes:
            raise BadFrameError("truncated" if body_bytes < expected_bytes else "oversized")


def _finite(array: Array) -> Floats:
    # A sum is finite only if each term is, and it is the quicker test unless it overflows.
    total = sum(array.ravel().tolist()) if array.size <= 64 else np.vdot(array, array)
    if not (math.isfinite(total) or np.isfinite(array).all()):
        raise BadFrameError("not finite")
    return array
