"""What a broken agent hears in place of its rewards. Its policy and its rule are not told."""

from dataclasses import dataclass

from coopnode.core.arrays import Floats


@dataclass(frozen=True)
class Distortion:
    """scale·reward + offset, in the spans of rounds (both ends included)."""

    scale: float = 1.0
    offset: float = 0.0
    spans: tuple[tuple[int, int], ...] = ()

    def holds(self, t: int) -> bool:
        return any(first <= t <= last for first, last in self.spans)

    def heard(self, t: int, rewards: Floats) -> Floats:
        return self.scale * rewards + self.offset if self.holds(t) else rewards
