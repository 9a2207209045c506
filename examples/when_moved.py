import numpy as np

from coopnode import Consensus, Place, Setting


class WhenMoved(Consensus):
    """Tells the neighbours its own totals, but only once a count has grown by some share."""

    def __init__(self, setting: Setting, place: Place, growth: float = 0.25) -> None:
        super().__init__(setting, place)
        self.growth = growth
        self.own = np.zeros((setting.trials, 2, setting.arms))  # A count and a sum for each arm.
        self.told = np.zeros((len(place.neighbours), setting.trials, setting.arms))
        self.heard = np.zeros((len(place.neighbours), *self.own.shape))

    def learn(self, t, arms, rewards):
        self.own += self.pull(arms, rewards)

    def send(self, t, link):
        counts = self.own[:, 0]
        moved = (counts > (1 + self.growth) * self.told[link]).any(axis=1)
        self.told[link, moved] = counts[moved]
        return {"totals": self.own, "moved": moved} if moved.any() else None

    def receive(self, t, link, message, arrived):
        totals, heard = message["totals"], self.heard[link]
        newer = arrived & message["moved"] & (totals[:, 0].sum(axis=1) > heard[:, 0].sum(axis=1))
        heard[newer] = totals[newer]

    def estimates(self, t):
        x = (self.own + self.heard.sum(axis=0)) / (1 + len(self.heard))
        return x[:, 0], x[:, 1]
