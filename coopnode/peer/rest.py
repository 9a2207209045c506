"""When a peer may skip rounds. Once a swarm agrees, swaps change nothing and only cost CPU."""

from coopnode.core.arrays import Floats
from coopnode.peer.options import Options

# A peer rests after this many rounds in which no count moved.
_CALM_ROUNDS = 10
# It then talks in every fifth round, or more often if that would leave a longer gap than this.
_EVERY, _LONGEST_S = 5, 0.5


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
        """The counts on either side of a round."""
        moved = (abs(after - before) > self._tolerance * before + 1e-12).any()
        self._calm = 0 if moved else self._calm + 1
