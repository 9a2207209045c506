"""Replicas on a hand-moved clock, joined by a network that is a list."""

import contextlib
import random
import socket

from coopnode.core.policies import POLICIES
from coopnode.core.streams import derive_key
from coopnode.peer.options import Options
from coopnode.peer.replica import Replica
from coopnode.peer.sharing import frames
from coopnode.peer.sharing.links import Route

TICK_S = 0.1


def options(arms="abc", agents=1, policy="coop-thompson", **more):
    return Options(tuple(arms), agents, POLICIES.get(policy, policy), **more)


def alone(seed=0, **settings):
    return Replica(options(**settings), 0.0, 1, derive_key(seed), "alone")


def free_ports(count):
    """The first of so many in a row, below those that the system hands out by itself."""
    while True:
        first = random.SystemRandom().randrange(10_000, 30_000)
        with contextlib.suppress(OSError):
            for port in range(first, first + count):
                socket.create_server(("127.0.0.1", port)).close()
            return first


class Swarm:
    """`lists` has the numbers that each peer lists. Each start has a clock of its own."""

    def __init__(self, lists, seed=0, loss=0.0, delays=(0,), repeats=0.0, **settings):
        self.lists, self.loss, self.delays, self.repeats = lists, loss, delays, repeats
        self.options = options(**settings)
        self.rng = random.Random(seed)
        self.ticks, self.posted, self.bytes, self.flying, self.cut = 0, 0, 0, [], set()
        self.peers, self.offsets = {}, {}
        for k in range(len(lists)):
            self.start(k)

    @classmethod
    def line(cls, size, **more):
        return cls([[k - 1] if k else [] for k in range(size)], **more)

    @classmethod
    def mesh(cls, size, **more):
        return cls([range(k) for k in range(size)], **more)

    def now(self, k):
        return self.ticks * TICK_S + self.offsets[k]

    def start(self, k, options=None):
        self.offsets[k] = self.rng.uniform(0, 1e6)
        identity, key = self.rng.getrandbits(60) + 1, self.rng.randbytes(16)
        self.peers[k] = Replica(options or self.options, self.now(k), identity, key, f"{k}")

    def close(self, k):
        for route, frame in self.peers[k].sharing.leave(self.now(k), []):
            self._post(k, route, frame)
        self._deliver()
        del self.peers[k]

    def report(self, k, arm, reward, times=1, context=""):
        for _ in range(times):
            self.peers[k].report(self.now(k), arm, reward, context)

    def choose(self, k):
        return self.peers[k].choose(self.now(k))

    def estimate(self, k, arm="a", context=""):
        return self.peers[k].estimates(self.now(k), context)[arm]

    def pulls(self, k, context=""):
        return sum(e.pulls for e in self.peers[k].estimates(self.now(k), context).values())

    def contacts(self, k):
        listed = {f"host-{j}": False for j in self.lists[k]}
        return self.peers[k].sharing.links.contacts(self.now(k), listed)

    def hear(self, k, route, frame):
        return self.peers[k].sharing.hear(self.now(k), route, *frames.decode(frame))

    def run(self, seconds):
        for _ in range(round(seconds / TICK_S)):
            self.ticks += 1
            for k in self.rng.sample(list(self.peers), len(self.peers)):
                dialled = [Route(f"{j}", f"host-{j}") for j in self.lists[k]]
                for route, frame in self.peers[k].sharing.talk(self.now(k), dialled):
                    self._post(k, route, frame)
                self._deliver()

    def _post(self, k, route, frame):
        j = int(route.key)
        self.posted, self.bytes = self.posted + 1, self.bytes + len(frame)
        back = Route(f"{k}".encode()) if route.listed else Route(f"{k}", f"host-{k}")
        for _ in range(1 + (self.rng.random() < self.repeats)):
            if self.rng.random() >= self.loss and not {j, k} & self.cut:
                self.flying.append((self.ticks + self.rng.choice(self.delays), j, back, frame))

    def _deliver(self):
        while due := [item for item in self.flying if item[0] <= self.ticks]:
            self.flying = [item for item in self.flying if item[0] > self.ticks]
            for _, k, route, frame in due:
                if k in self.peers and (answer := self.hear(k, route, frame)):
                    self._post(k, route, answer)
