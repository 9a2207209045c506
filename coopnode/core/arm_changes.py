"""Arms that change. Each phase's means follow from a key, so the oracle and the launcher agree."""

from dataclasses import dataclass

import numpy as np

from coopnode.core.arrays import Array, Floats
from coopnode.core.streams import Stream


@dataclass(frozen=True)
class Changes:
    """Phase p, from 0, is the rounds p·`every` + 1 onward. Each trial changes in its own way.

    Means that are `drawn` are drawn anew: from N(center, spread²), or without these evenly from 0
    to 1. Others are shuffled among the arms.
    """

    every: int
    key: bytes
    drawn: bool
    normal: tuple[float, float] | None = None

    def phase(self, t: int) -> int:
        return (t - 1) // self.every

    def means(self, phase: int, trials: int, arms: int) -> Floats:
        rng, shape = Stream(self.key).at(phase), (trials, arms)
        return rng.random(shape) if self.normal is None else rng.normal(*self.normal, shape)

    def order(self, phase: int, trials: int, arms: int) -> Array:
        """[trials, arms]: the arm of phase 0 that each arm stands for."""
        order = np.tile(np.arange(arms, dtype=np.uint16), (trials, 1))
        return Stream(self.key).at(phase).permuted(order, axis=1) if phase else order
