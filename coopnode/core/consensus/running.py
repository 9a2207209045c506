"""What the rules that pass on (n̂, ŝ) itself share: the state, and short and noisy messages.

These rules are the project's own, so the agent steps them without the checks and copies that
`Checked` puts around any other. Their arrays have trials last, and nobody writes to one that was
sent. A message has a `number`, which orders those of a link, and a `content` shaped like x. It may
have the `previous` content, and under a discount it has its `round`. A content is float64, float32,
or under `--bits 16` the top half of a float32 as uint16.
"""

from abc import abstractmethod
from typing import Any

import numpy as np

from coopnode.core.arrays import Arms, Array, Floats, Mask
from coopnode.core.consensus.base import Consensus, Message, Place
from coopnode.core.setting import Setting
from coopnode.core.streams import Stream

_FLOAT32 = np.finfo(np.float32)


def narrow(x: Array, bits: int) -> Array:
    """The top 32 or 16 bits of a float32, cut toward zero, so that a count never grows."""
    if bits == 64 or x.itemsize != 8:
        return x
    with np.errstate(over="ignore"):
        short = (x.view(np.int64) & -(1 << 29)).view(np.float64).astype(np.float32)
    size = np.abs(short)
    if size.max() > _FLOAT32.max:
        np.clip(short, -_FLOAT32.max, _FLOAT32.max, out=short)
    if size.min() <= _FLOAT32.tiny:
        short *= np.abs(x) >= _FLOAT32.tiny
    return short if bits == 32 else (short.view(np.uint32) >> 16).astype(np.uint16)


def widen(content: Array) -> Floats:
    """The numbers that `narrow` kept."""
    if content.itemsize == 2:
        content = np.left_shift(content, 16, dtype=np.uint32).view(np.float32)
    return content if content.itemsize == 8 else content.astype(np.float64)


class Running(Consensus):
    """Holds x = (n̂, ŝ) as an array [2, arms, trials]."""

    discounts = True

    def __init__(self, setting: Setting, place: Place) -> None:
        super().__init__(setting, place)
        self.x: Floats = np.zeros((2, setting.arms, setting.trials))
        self._columns = np.arange(setting.trials)
        #: For each link, the swaps that were finished, summed over the trials.
        self.swaps = [0] * len(place.weights)
        self._bits = [faults.bits for faults in place.outbound] or [64] * len(place.weights)
        self._noise = [faults.noise for faults in place.inbound] or [0.0] * len(place.weights)
        self._stream = Stream(place.key) if any(self._noise) else None
        #: Whether there is a discount or noise. Most runs have neither, and skip the calls.
        self._alters = self.setting.discount != 1 or self._stream is not None

    @abstractmethod
    def receive(self, t: int, link: int, message: Message, arrived: Mask) -> None:
        """`arrived` may be True, for all trials."""

    @abstractmethod
    def scale(self, factor: float) -> None:
        """Multiply all that the agent holds, between two rounds."""

    @abstractmethod
    def settle(self, t: int) -> None:
        """End the round: x becomes the new estimate."""

    def estimates(self, t: int) -> tuple[Floats, Floats]:
        self.settle(t)
        return self.x[0].T, self.x[1].T

    def _begin(self, t: int) -> None:
        if self.setting.discount != 1:
            self.scale(self.setting.discount)
        if self._stream is not None:
            self.rng = self._stream.at(t)

    def _add_pull(self, own: Floats, arms: Arms, rewards: Floats, share: float = 1) -> None:
        """Add this share of u in place."""
        if share != 1:
            rewards = share * rewards
        if len(rewards) == 1:
            # Scalars are several times quicker than arrays of one.
            values: Any = own.data
            arm = arms.item()
            values[0, arm, 0] += share
            values[1, arm, 0] += rewards.item()
        elif len(rewards):
            cells = arms * np.intp(len(rewards)) + self._columns
            rows = own.reshape(len(own), -1)
            rows[0][cells] += share
            rows[1][cells] += rewards

    def _message(
        self, t: int, link: int, number: Any, content: Array, previous: Floats | None = None
    ) -> Message:
        """`content` may have been narrowed already."""
        bits = self._bits[link]
        message = {"number": number, "content": content if bits == 64 else narrow(content, bits)}
        if previous is not None:
            message["previous"] = narrow(previous, bits)
        if self.setting.discount != 1:
            message["round"] = t
        return message

    def _read(self, t: int, message: Message, name: str = "content") -> Floats:
        """A content as it counts in round t: one that is d rounds old is multiplied by λ^d."""
        content = widen(message[name])
        if "round" in message:
            return content * self.setting.discount ** max(0, t - int(message["round"]))
        return content

    def _noisy(self, link: int, content: Floats) -> Floats:
        """With N(0, S²) on each ŝ. It is drawn when a content is used, as no other is ever seen."""
        if self._noise[link]:
            content = content.copy()
            content[1] += self.rng.normal(0, self._noise[link], content[1].shape)
        return content
