import numpy as np

from coopnode import RewardSource


class Waits(RewardSource):
    """Exponential waiting times at a few servers."""

    def __init__(self, mean_ms: list[float]) -> None:
        self.means = np.array(mean_ms)
        self.names = [f"server {number}" for number in range(1, len(mean_ms) + 1)]
        self.sigma = max(mean_ms)

    def sample(self, arms: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return rng.exponential(self.means[arms])
