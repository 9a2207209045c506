"""What a consensus rule does in a round: it makes offers, then mixes in those that came."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from coopnode.core.arrays import Count, Floats, Mask


class Offer(NamedTuple):
    """What an agent tells a neighbour. Nobody writes to its arrays.

    `number` orders the offers of a link. `previous` is the content of offer `number` − 1.
    """

    number: Count
    content: Floats
    previous: Floats | None = None

    @property
    def nbytes(self) -> int:
        numbers = 0 if isinstance(self.number, int) else self.number.nbytes
        return numbers + self.content.nbytes * (1 if self.previous is None else 2)


@dataclass(frozen=True)
class Row:
    """An agent's row of P. For each link, `lossy` says whether an offer may fail to arrive."""

    home: float
    weights: tuple[float, ...]
    lossy: tuple[bool, ...]


class Consensus(ABC):
    """Holds the state x = (n̂, ŝ), as an array [2, arms, trials]."""

    def __init__(self, row: Row, arms: int, trials: int) -> None:
        self.row = row
        self.x: Floats = np.zeros((2, arms, trials))
        self.swaps = [0] * len(row.weights)

    @property
    def own(self) -> Floats:
        """The array to which the agent adds its pull u, in place, before `offer`."""
        return self.x

    @abstractmethod
    def offer(self, t: int, talking: Sequence[bool]) -> list[Offer | None]:
        """The offer for each link, and None for a link that is silent in round t."""

    @abstractmethod
    def take(self, link: int, offer: Offer, trials: Mask) -> None:
        """An offer arrives in these trials. The caller keeps to one order of links."""

    @abstractmethod
    def settle(self) -> None:
        """End the round: x becomes the new estimate."""

    @abstractmethod
    def reset(self, link: int) -> None:
        """Begin the link anew, because one of its ends has lost its memory."""

    @abstractmethod
    def save(self) -> dict[str, Any]:
        """The state between two rounds, as plain data."""

    @abstractmethod
    def restore(self, state: dict[str, Any]) -> None:
        """Take up what `save` returned."""
