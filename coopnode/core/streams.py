"""Random streams that depend on a key and a round, and on nothing that happened before.

A stream has no state to save, and no order of arrival can change a draw.
"""

import hashlib

import numpy as np
from numpy.random import Generator, Philox


def derive_key(parent: int | bytes, *purpose: str | int) -> bytes:
    """A 128-bit key for one purpose. It does not reveal the seed or key that it came from."""
    return hashlib.blake2b(repr((parent, *purpose)).encode(), digest_size=16).digest()


class Stream:
    """Philox under one key, with the round in its counter."""

    def __init__(self, key: bytes) -> None:
        self._bits = Philox(key=np.frombuffer(key, "<u8"))
        self._generator = Generator(self._bits)
        self._state = self._bits.state
        self._counter = self._state["state"]["counter"]

    def at(self, t: int) -> Generator:
        """The generator at the start of round t's draws. It is valid until the next call."""
        self._counter[2] = t
        self._bits.state = self._state
        return self._generator
