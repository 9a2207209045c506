"""A consensus rule: what agents tell each other, and what they make of it.

A round is one `learn`, one `send` for each link that talks, a `receive` for each copy that is due
(by link, then by the round that it was sent in), and one `estimates`.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from coopnode.core.arrays import Arms, Array, Floats, Message
from coopnode.core.links import Faults
from coopnode.core.saving import Saveable
from coopnode.core.setting import Setting
from coopnode.core.streams import Stream

__all__ = ["Consensus", "Message", "Place"]


@dataclass(frozen=True)
class Place:
    """An agent's number and its row of P. Links are numbered from 0, in the order of neighbours."""

    agent: int
    neighbours: tuple[int, ...]
    weights: tuple[float, ...]
    home_weight: float
    #: For each link: whether a message that is sent may fail to arrive, and each way's faults.
    lossy: tuple[bool, ...] = ()
    inbound: tuple[Faults, ...] = field(default=(), repr=False)
    outbound: tuple[Faults, ...] = field(default=(), repr=False)
    #: Seeds the rule's `rng`.
    key: bytes = field(default=bytes(16), repr=False)
    #: For each link: whether it leads to the neighbour, and from it. Both hold unless the graph is
    #: directed.
    sends: tuple[bool, ...] = ()
    hears: tuple[bool, ...] = ()

    def __post_init__(self) -> None:
        for name in ("sends", "hears"):
            object.__setattr__(self, name, getattr(self, name) or (True,) * len(self.neighbours))


class Consensus(Saveable, ABC):
    """Keeps an agent's estimates. Keyword options follow `setting` and `place`."""

    #: The most that the arrays of one message may hold. A receiver takes no more.
    max_message_bytes = 16 * 2**20
    #: Whether the rule follows `setting.discount`. If not, `--discount` is refused.
    discounts = False

    def __init__(self, setting: Setting, place: Place) -> None:
        self.setting, self.place = setting, place
        #: Seeded anew each round. Draw from it alone, and runs repeat.
        self.rng: Generator = Stream(place.key).at(0)

    @abstractmethod
    def learn(self, t: int, arms: Arms, rewards: Floats) -> None:
        """The agent's own pull, [trials] each. Both are empty while the first reward is late."""

    @abstractmethod
    def send(self, t: int, link: int) -> Message | None:
        """Named arrays with trials first, taken as they stand now. None keeps silent."""

    @abstractmethod
    def receive(self, t: int, link: int, message: Message, arrived: Array) -> None:
        """A message, read-only. It counts only in the trials where `arrived` is true."""

    @abstractmethod
    def estimates(self, t: int) -> tuple[ArrayLike, ArrayLike]:
        """End the round with n̂ and ŝ, [trials, arms] each."""

    def reset(self, link: int) -> None:
        """In real time: the link begins anew, because one of its ends has restarted."""

    def pull(self, arms: Arms, rewards: Floats) -> Floats:
        """A pull as the paper's u, [trials, 2, arms]: 1 and the reward at its arm, else 0."""
        u, trials = np.zeros((self.setting.trials, 2, self.setting.arms)), np.arange(len(arms))
        u[trials, 0, arms], u[trials, 1, arms] = 1, rewards
        return u

    @classmethod
    def usual_message_bytes(cls, setting: Setting) -> int:
        """For the check, before a run, that its messages fit in memory."""
        return 16 * setting.arms * setting.trials
