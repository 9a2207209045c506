"""Replicas on a hand-moved clock, joined by a network that is a list."""

import random

from coopnode.core.policies import POLICIES
from coopnode.core.streams import derive_key
from coopnode.peer.links import Route
from coopnode.peer.options import Options
from coopnode.peer.replica import Replica

TICK_S = 0.1


def options(arms="abc", agents=1, policy="coop-thompson", **more):
    return Options(tuple(arms), agents, POLICIES.get(policy, policy), **more)


def alone(seed=0, **settings):
    return Replica(options(**settings), 0.0, 1, derive_key(seed), "alone")


class Swarm:
    """`lists` has the numbers that each peer lists. Each life has a clock of its own."""

    def __init__(self, lists, seed=0, loss=0.0, delays=(0,), repeats=0.0, **settings):
        self.lists, self.loss, self.delays, self.repeats = lists, loss, delays, repeats
        self.options = options(**{"agents": len(lists), **settings})
        self.rng = random.Random(seed)
        self.ticks, self.posted, self.flying, self.cut = 0, 0, [], set()
        self.peers, self.offsets = {}, {}
        for k in range(len(lists)):
            self.start(k)

    @classmethod
    def line(cls, size, **more):
        return cls([[k - 1] if k else [] for k in range(size)], **more)

    def now(self, k):
        return self.ticks * TICK_S + self.offsets[k]

    def start(self, k, learnt=None, options=None):
        self.offsets[k] = self.rng.uniform(0, 1e6)
        identity, key = self.rng.getrandbits(60) + 1, self.rng.randbytes(16)
        self.peers[k] = Replica(options or self.options, self.now(k), identity, key, f"{k}", learnt)

    def report(self, k, arm, reward, times=1):
        for _ in range(times):
            self.peers[k].report(self.now(k), arm, reward)

    def choose(self, k):
        return self.peers[k].choose(self.now(k))

    def estimate(self, k, arm=0):
        return self.peers[k].estimates(self.now(k))[arm]

    def pulls(self, k):
        return sum(estimate.pulls for estimate in self.peers[k].estimates(self.now(k)))

    def total(self):
        return sum(map(self.pulls, self.peers)) / self.options.agents

    def contacts(self, k):
        return self.peers[k].contacts(self.now(k), [f"host-{j}" for j in self.lists[k]])

    def run(self, seconds):
        for _ in range(round(seconds / TICK_S)):
            self.ticks += 1
            for k in self.rng.sample(list(self.peers), len(self.peers)):
                dialled = [Route(f"{j}", f"host-{j}") for j in self.lists[k]]
                for route, frame in self.peers[k].talk(self.now(k), dialled):
                    self._post(k, route, frame)
                self._deliver()

    def _post(self, k, route, frame):
        j = int(route.key)
        self.posted += 1
        back = Route(f"{k}".encode()) if route.listed else Route(f"{k}", f"host-{k}")
        for _ in range(1 + (self.rng.random() < self.repeats)):
            if self.rng.random() >= self.loss and not {j, k} & self.cut:
                self.flying.append((self.ticks + self.rng.choice(self.delays), j, back, frame))

    def _deliver(self):
        while due := [item for item in self.flying if item[0] <= self.ticks]:
            self.flying = [item for item in self.flying if item[0] > self.ticks]
            for _, k, route, frame in due:
                if k in self.peers and (answer := self.peers[k].hear(self.now(k), route, frame)):
                    self._post(k, route, answer)
