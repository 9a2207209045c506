"""Users' consensus rules, for the tests."""

import numpy as np

from coopnode import Consensus, Policy


class Plain(Consensus):
    """The paper's rule, for perfect links."""

    def __init__(self, setting, place):
        super().__init__(setting, place)
        self.x = np.zeros((setting.trials, 2, setting.arms))

    def learn(self, t, arms, rewards):
        self.x[np.arange(len(arms)), 0, arms] += 1
        self.x[np.arange(len(arms)), 1, arms] += rewards
        self.mixed = self.place.home_weight * self.x

    def send(self, t, link):
        return {"x": self.x}

    def receive(self, t, link, message, arrived):
        self.mixed[arrived] += self.place.weights[link] * message["x"][arrived]

    def estimates(self, t):
        self.x = self.mixed
        return self.x[:, 0], self.x[:, 1]


class Shifting(Consensus):
    """Every name, type, shape and value that it hears, and their order, moves its estimates."""

    TYPES = ("?", "i1", "u2", ">i4", "f2", "f4", "f8", "c16")

    def __init__(self, setting, place, gain=1.0):
        super().__init__(setting, place)
        self.gain = gain
        self.own = np.zeros((setting.trials, 2, setting.arms))
        self.mood = np.zeros(setting.trials)

    def learn(self, t, arms, rewards):
        self.own += self.pull(arms, rewards)

    def send(self, t, link):
        if self.rng.random() < 0.2:
            return None
        message = {}
        for part in range(self.rng.integers(4)):
            shape = (self.setting.trials, *self.rng.integers(4, size=self.rng.integers(3)))
            kind = self.TYPES[self.rng.integers(len(self.TYPES))]
            message["é" * part + str(t % 3)] = self.rng.integers(9, size=shape[::-1]).astype(kind).T
        return message

    def receive(self, t, link, message, arrived):
        for name, array in message.items():
            assert not array.flags.writeable
            total = np.abs(array).sum(axis=tuple(range(1, array.ndim)), dtype=float)
            heard = total + len(name) + array.itemsize + array.ndim + link
            self.mood[arrived] = np.sin(self.mood + heard)[arrived]

    def estimates(self, t):
        lean = self.gain * self.mood[:, None] * np.arange(self.setting.arms)
        return self.own[:, 0], self.own[:, 1] + lean * self.own[:, 0]


class Counting(Plain):
    def learn(self, t, arms, rewards):
        super().learn(t, arms, rewards)
        self.last_round = t


class BringsItsRule(Policy):
    consensus = Counting

    def index(self, now):
        scores = np.zeros(now.n_hat.shape)
        scores[:, now.consensus.last_round % self.setting.arms] = 1
        return scores


class Broken(Plain):
    """Breaks its contract in round 3, in the way that is named."""

    max_message_bytes = 10_000

    def __init__(self, setting, place, how):
        super().__init__(setting, place)
        self.how = how

    def send(self, t, link):
        wrong = {
            "bare": self.x,
            "list": {"x": self.x.tolist()},
            "objects": {"x": self.x.astype(object)},
            "trials last": {"x": self.x.T},
            "name": {7: self.x},
            "large": {"x": np.zeros((len(self.x), 1000))},
        }
        return wrong[self.how] if t == 3 and self.how in wrong else {"x": self.x}

    def estimates(self, t):
        n, s = right = super().estimates(t)
        wrong = {"shape": (n.T, s.T), "none": None, "nan": (n, s * np.nan)}
        return wrong.get(self.how, right) if t == 3 else right
