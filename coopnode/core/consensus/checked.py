"""Stands between the agent and a rule that is written on the public class alone.

It holds the rule to its contract, and gives it the same arrays in every driver: a message that
never left the process looks just like one that came over the wire.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from coopnode.core.arrays import Arms, Array, Floats, Mask
from coopnode.core.consensus.base import Consensus, Message, Place
from coopnode.core.setting import Setting
from coopnode.core.streams import Stream
from coopnode.errors import PluginError
from coopnode.limits import MAX_ARRAYS, MAX_NAME_LENGTH


class Checked:
    """To the agent it looks like a `Running` rule. `most_bytes` is what receivers take."""

    def __init__(self, rule: Consensus, setting: Setting, place: Place, most_bytes: int) -> None:
        self._rule, self._trials, self._stream = rule, setting.trials, Stream(place.key)
        self._most_bytes = most_bytes
        self.x: Floats = np.zeros((2, setting.arms, setting.trials))
        self._last: Message | None = None
        self.swaps = [0] * len(place.weights)

    def _broken(self, method: str, t: int, problem: str) -> PluginError:
        return PluginError(f"{type(self._rule).__name__}.{method} in round {t}: {problem}")

    def learn(self, t: int, arms: Arms, rewards: Floats) -> None:
        self._rule.rng, self._last = self._stream.at(t), None
        self._rule.learn(t, arms.copy(), rewards.copy())

    def send(self, t: int, link: int) -> Message | None:
        if (message := self._rule.send(t, link)) is None:
            return None
        if self._last is not None and self._repeats(message, self._last):
            return self._last
        if problem := self._problem(message):
            raise self._broken("send", t, problem)
        self._last = {str(name): _frozen(array) for name, array in message.items()}
        return self._last

    @staticmethod
    def _repeats(message: object, last: Message) -> bool:
        """Whether it equals the round's last message, which is checked, copied and encoded once.

        The bytes are compared, since a rule may change an array in place between two links.
        """
        return (
            type(message) is dict
            and list(message) == list(last)
            and all(map(_has_same_bytes, message.values(), last.values()))
        )

    def _problem(self, message: object) -> str | None:
        if not isinstance(message, Mapping):
            return f'it returned a {type(message).__name__}. Return {{"name": array}}, or None.'
        if len(message) > MAX_ARRAYS:
            return f"it returned {len(message):,} arrays. Keep to {MAX_ARRAYS}: stack them."
        for name, array in message.items():
            if not (isinstance(name, str) and name.isprintable() and len(name) <= MAX_NAME_LENGTH):
                return f"{name!r:.80} is no name. Use text of {MAX_NAME_LENGTH} characters at most."
            if not isinstance(array, np.ndarray) or np.ma.isMaskedArray(array):
                return (
                    f"{name!r} is a {type(array).__name__}. Send a numpy array with trials first."
                )
            if array.dtype.kind not in "biufc":
                return f"{name!r} has the type {array.dtype}. Send numbers or booleans."
            if array.shape[:1] != (self._trials,):
                return (
                    f"{name!r} has the shape {array.shape}. "
                    f"Its first axis must be the {self._trials} trials."
                )
        most = min(self._rule.max_message_bytes, self._most_bytes)
        if (size := sum(array.nbytes for array in message.values())) > most:
            return (
                f"the message holds {size:,} bytes, and the limit is {most:,}. "
                "Send less, or raise the class's max_message_bytes."
            )
        return None

    def receive(self, t: int, link: int, message: Message, arrived: Mask) -> None:
        mask = np.full(self._trials, arrived)
        self._rule.receive(t, link, {name: _readable(a) for name, a in message.items()}, mask)

    def settle(self, t: int) -> None:
        returned, shape = self._rule.estimates(t), self.x.shape[:0:-1]
        fix = f"Return n̂ and ŝ, each of the shape (trials, arms): {shape}."
        try:
            parts = [np.asarray(part) for part in returned]
        except (TypeError, ValueError):
            problem = f"it returned a {type(returned).__name__} that is not two arrays. {fix}"
            raise self._broken("estimates", t, problem) from None
        if [part.shape for part in parts] != [shape, shape]:
            shapes = ", ".join(str(part.shape) for part in parts[:3]) + ", …" * (len(parts) > 3)
            raise self._broken("estimates", t, f"it returned the shapes {shapes}. {fix}")
        if not all(part.dtype.kind in "biuf" and np.isfinite(part).all() for part in parts):
            raise self._broken("estimates", t, "n̂ and ŝ must be finite, real numbers, and are not.")
        self.x = np.empty(self.x.shape)
        self.x[0], self.x[1] = parts[0].T, parts[1].T

    def reset(self, link: int) -> None:
        self._rule.reset(link)

    def save(self) -> dict[str, Any]:
        return {"x": self.x, "rule": self._rule.save()}

    def restore(self, state: dict[str, Any]) -> None:
        self.x = state["x"]
        self._rule.restore(state["rule"])


def _frozen(array: Array) -> Array:
    """A copy that is backed by bytes, which cannot change and are quick to compare.

    An array that is read-only and no view of another cannot change either, and needs no copy.
    """
    dtype, flags = array.dtype.newbyteorder("<"), array.flags
    is_fixed = flags.owndata and flags.c_contiguous and not flags.writeable
    if is_fixed and type(array) is np.ndarray and array.dtype == dtype:
        return array
    return np.ndarray(array.shape, dtype, np.asarray(array, dtype).tobytes())


def _has_same_bytes(array: object, frozen: Array) -> bool:
    held = frozen.base
    if type(array) is not np.ndarray or not isinstance(held, bytes):
        return array is frozen
    same_form = array.dtype == frozen.dtype and array.shape == frozen.shape
    return same_form and held.startswith(np.ascontiguousarray(array).data)


def _readable(array: Array) -> Array:
    # numpy sums an array that is not aligned in another order.
    view = array.view() if array.flags.aligned else array.copy()
    view.flags.writeable = False
    return view
