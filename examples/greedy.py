import numpy as np

from coopnode import Knowledge, Policy, Setting


class EpsilonGreedy(Policy):
    """Pulls the arm with the best ŝ/n̂, or with the chance epsilon any arm."""

    def __init__(self, setting: Setting, epsilon: float = 0.1) -> None:
        super().__init__(setting)
        self.epsilon = epsilon

    def index(self, now: Knowledge) -> np.ndarray:
        explore = now.rng.random((self.setting.trials, 1)) < self.epsilon
        return np.where(explore, 0.0, now.s_hat / now.n_hat)  # Ties are broken at random.
