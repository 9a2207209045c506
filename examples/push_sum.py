import numpy as np

from coopnode import Consensus, Place, Setting


class PushSum(Consensus):
    """Push-sum that survives loss: it sends the running total of all that it has pushed."""

    def __init__(self, setting: Setting, place: Place) -> None:
        super().__init__(setting, place)
        self.links_out = sum(place.sends)
        self.held = np.zeros((setting.trials, 3, setting.arms))  # A count, a sum and a weight.
        self.held[:, 2] = 1
        self.pushed = np.zeros_like(self.held)
        self.heard = np.zeros((len(place.neighbours), *self.held.shape))

    def learn(self, t, arms, rewards):
        self.held[:, :2] += self.pull(arms, rewards)
        # Late or lost messages drain the weight, so an agent that is low on it waits for more.
        share = self.held * (self.held[:, 2:] >= 0.5) / (1 + self.links_out)
        self.held -= self.links_out * share
        self.pushed += share

    def send(self, t, link):
        return {"pushed": self.pushed}

    def receive(self, t, link, message, arrived):
        pushed, heard = message["pushed"], self.heard[link]
        newer = arrived & (pushed[:, 2, 0] > heard[:, 2, 0])
        self.held[newer] += (pushed - heard)[newer]
        heard[newer] = pushed[newer]

    def estimates(self, t):
        count, total, weight = self.held.transpose(1, 0, 2)
        return count / weight, total / weight
