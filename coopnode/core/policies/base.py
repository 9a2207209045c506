"""What a policy is told, and what it must answer."""

import math
from abc import ABC, abstractmethod
from collections import deque
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from coopnode.core.arrays import Arms, Floats
from coopnode.core.streams import Stream


@dataclass(frozen=True)
class Prior:
    """N(mean, covariance). A covariance [arms] is a diagonal, in which infinity means flat."""

    mean: Floats
    covariance: Floats


@dataclass(frozen=True)
class Setting:
    """What an agent knows before the first round. `agents` is M, and 1 for a policy alone."""

    agents: int
    arms: int
    trials: int
    sigma: float
    gamma: float = 1.01
    eta: float = 0.1
    f_is_zero: bool = False
    epsilon_c: float | None = None
    prior: Prior | None = None

    @cached_property
    def g(self) -> float:
        """G = 1 − η²/16."""
        return 1 - self.eta**2 / 16

    def f(self, tau: int) -> float:
        """f(τ) = √ln τ, or zero."""
        return 0.0 if self.f_is_zero else math.sqrt(math.log(tau))


class Knowledge:
    """What an agent knows when it chooses in round `t`. Arrays are [trials, arms]."""

    __slots__ = ("_generator", "_stream", "n_hat", "s_hat", "t")

    def __init__(self, t: int, n_hat: Floats, s_hat: Floats, stream: Stream) -> None:
        self.t = t
        self.n_hat = n_hat
        self.s_hat = s_hat
        self._stream = stream
        self._generator: Generator | None = None

    @property
    def rng(self) -> Generator:
        """This agent's seeded generator for this round. Draw from it alone, and runs repeat."""
        if self._generator is None:
            self._generator = self._stream.at(self.t)
        return self._generator


class Policy(ABC):
    """Scores the arms. The agent pulls the best one, and breaks ties at random."""

    #: Whether n̂ and ŝ are mixed with the neighbours'. If not, they count the agent's own pulls.
    cooperative = True
    #: Whether round t = 1…N pulls arm t, and an arm with n̂ = 0 then has an infinite index.
    sweeps = True
    #: Whether `setting.epsilon_c` must be filled in. It costs the launcher O(M³).
    needs_epsilon_c = False

    def __init__(self, setting: Setting) -> None:
        self.setting = setting

    @abstractmethod
    def index(self, now: Knowledge) -> ArrayLike:
        """The score of each arm in each trial, [trials, arms]."""

    def observe(self, arms: Arms, rewards: Floats) -> None:  # noqa: B027
        """Called with this agent's own pull of each round, as two arrays [trials]."""

    def save(self) -> dict[str, Any]:
        """The state for a checkpoint: by default, each attribute that is plain data."""
        return {name: value for name, value in vars(self).items() if _is_plain(value)}

    def restore(self, state: dict[str, Any]) -> None:
        """Take up what `save` returned, on an object that is newly made."""
        for name, value in state.items():
            fresh = getattr(self, name, None)
            if isinstance(fresh, dict) and isinstance(value, dict):
                # In place, so that a Counter or a defaultdict stays one.
                fresh.clear()
                dict.update(fresh, value)
            else:
                setattr(self, name, value)


def _is_plain(value: object) -> bool:
    if isinstance(value, np.ndarray | np.generic):
        return value.dtype.kind in "biuf"
    if isinstance(value, dict):
        return all(map(_is_plain, value.items()))
    if isinstance(value, list | tuple | set | deque):
        return all(map(_is_plain, value))
    return value is None or isinstance(value, int | float | str | bytes)
