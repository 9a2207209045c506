"""When a peer may skip rounds. Once a swarm agrees, swaps change nothing and only cost CPU."""

import numpy as np

from coopnode.core.arrays import Floats
from coopnode.peer.options import Options

# A peer rests after this many rounds in which its share did not move.
_CALM_ROUNDS = 10
# It then talks in every fifth round, or more often if that would leave a longer gap than this.
_EVERY, _LONGEST_S = 5, 0.5
# An arm with a smaller count than this is no news.
_FADED = 1e-12


class Rest:
    def __init__(self, options: Options) -> None:
        self._every = min(_EVERY, int(_LONGEST_S / options.talk_every_s))
        # An offer's age is known only roughly, so under a half-life the counts always stir a bit.
        self._tolerance = 1e-10 + 0.1 * (1 - options.fading(options.talk_every_s))
        self._calm = self._skipped = 0

    @property
    def has_news(self) -> bool:
        return self._calm < _CALM_ROUNDS

    def skips(self, needed: bool) -> bool:
        """Whether to leave out the round that is due."""
        rests = not (needed or self.has_news) and self._skipped + 1 < self._every
        self._skipped = self._skipped + 1 if rests else 0
        return rests

    def note(self, before: Floats, after: Floats) -> None:
        """The three rows on either side of a round. Equal counts can hold unequal rewards."""
        count, _, squares = before
        sizes = np.array([count, np.sqrt(count * squares), squares])
        moved = (abs(after - before) > self._tolerance * sizes)[:, after[0] > _FADED].any()
        self._calm = 0 if moved else self._calm + 1
