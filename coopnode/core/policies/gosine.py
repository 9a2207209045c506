"""GosInE (Chawla, Sankararaman, Ganesh and Shakkottai, AISTATS 2020) sends only an arm's number.

With S = ⌈N/M⌉, agent k plays among the arms (k·S + 0 … S+1) mod N, of which the first S stay for
good. Phase j ends with round j³. The agent then sends the arm that it pulled most in the phase, and
takes the advice of one neighbour. Advice that comes late counts at the end of the next phase.
"""

import math

import numpy as np

from coopnode.core.arrays import Arms, Array, Floats
from coopnode.core.consensus.base import Consensus, Message, Place
from coopnode.core.policies.base import Knowledge, Policy
from coopnode.core.setting import Setting
from coopnode.errors import PluginError


def ends_phase(t: int) -> bool:
    return bool(round(t ** (1 / 3)) ** 3 == t)


class Advice(Consensus):
    def __init__(self, setting: Setting, place: Place) -> None:
        super().__init__(setting, place)
        trials, arms, s = setting.trials, setting.arms, math.ceil(setting.arms / setting.agents)
        if s + 2 > arms:
            raise PluginError(
                f"gosine gives each agent ⌈arms/agents⌉ + 2 = {s + 2} arms, and there are {arms}. "
                "Use more arms or more agents."
            )
        self.playing = np.tile((place.agent * s + np.arange(s + 2)) % arms, (trials, 1))
        self.own = np.zeros((trials, 2, arms))
        self.in_phase = np.zeros((trials, arms))
        self.favourite = np.zeros(trials, np.uint16)
        self.untold: set[int] = set()
        #: By link, and −1 where nothing was heard.
        self.advice = np.full((trials, len(place.neighbours)), -1)

    def learn(self, t: int, arms: Arms, rewards: Floats) -> None:
        u = self.pull(arms, rewards)
        self.own += u
        self.in_phase += u[:, 0]
        if ends_phase(t):
            most = np.take_along_axis(self.in_phase, self.playing, axis=1).argmax(axis=1)
            self.favourite[:] = self.playing[np.arange(len(most)), most]
            self.untold = set(range(len(self.place.neighbours)))

    def send(self, t: int, link: int) -> Message | None:
        if link not in self.untold:
            return None
        self.untold.remove(link)
        return {"arm": self.favourite}

    def receive(self, t: int, link: int, message: Message, arrived: Array) -> None:
        self.advice[arrived, link] = message["arm"][arrived]

    def estimates(self, t: int) -> tuple[Floats, Floats]:
        if ends_phase(t):
            trials = np.arange(self.setting.trials)
            lots = np.where(self.advice >= 0, self.rng.random(self.advice.shape), -1)
            arm = self.advice[trials, lots.argmax(axis=1)]
            is_new = (arm >= 0) & (self.playing != arm[:, None]).all(axis=1)
            pulls = np.take_along_axis(self.in_phase, self.playing[:, -2:], axis=1)
            self.playing[trials[is_new], pulls.argmin(axis=1)[is_new] - 2] = arm[is_new]
            self.in_phase[:], self.advice[:] = 0, -1
        return self.own[:, 0], self.own[:, 1]


class GosInE(Policy):
    """Among the arms in play: an untried one, or else by s/n + 2σ·√(4·ln t/n), from own pulls."""

    consensus = Advice
    sweeps = False

    def index(self, now: Knowledge) -> Floats:
        n, s = now.n_hat, now.s_hat
        bound = s / n + 2 * self.setting.sigma * np.sqrt(4 * math.log(now.t) / n)
        in_play = np.zeros(n.shape, bool)
        np.put_along_axis(in_play, now.consensus.playing, True, axis=1)
        return np.where(in_play, np.where(n > 0, bound, np.inf), -np.inf)
