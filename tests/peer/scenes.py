"""Replicas that call simulated backends on a hand-moved clock, through `timed` or through P2C."""

import heapq
import itertools
import math
import random
import statistics
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from tests.peer.bench import TICK_S, Swarm

MEANS_MS = (20, 30, 40, 60)


class Call(NamedTuple):
    began: float
    replica: int
    backend: int
    ms: float
    failed: bool


def mean_ms(since=0, until=math.inf, replicas=range(99), per=1):
    return lambda calls: statistics.mean(
        c.ms / per for c in calls if since <= c.began < until and c.replica in replicas
    )


def lost(since, until):
    return lambda calls: sum(c.failed for c in calls if since <= c.began < until)


MEAN_MS = mean_ms()


@dataclass(frozen=True)
class Scene:
    measure: Callable = MEAN_MS
    #: None for "no worse than P2C".
    target: float | None = None
    means_ms: tuple = MEANS_MS
    #: A backend's mean from (time, replica, backend, usual mean). Infinity hangs, and 0 fails.
    change: Callable = lambda t, replica, backend, ms: ms
    #: What a replica's clock makes of a latency, from (time, replica).
    distort: Callable = lambda t, replica: 1
    queues: bool = False
    cold: bool = False
    shape: float = 0.3
    replicas: int = 4
    rate: float = 100
    seconds: float = 60
    half_life_s: float | None = 10
    timeout_s: float = 1


def best_turns(ms, since, until=math.inf):
    return lambda t, replica, backend, usual: ms if backend == 0 and since <= t < until else usual


def _regions(t, replica, backend, ms):
    return (100, 20, 70, 60)[backend] if replica == 3 else ms


def _drops(t, replica, backend, ms):
    return 8 if (replica, backend) == (0, 3) and t >= 10 else ms


SCENES = {
    "steady": Scene(target=21),
    "heavy tails": Scene(target=23, shape=1, timeout_s=5),
    "100 times slower": Scene(
        mean_ms(per=100),
        21.5,
        tuple(100 * ms for ms in MEANS_MS),
        rate=40,
        seconds=240,
        half_life_s=60,
        timeout_s=100,
    ),
    "16 replicas": Scene(
        target=29, means_ms=tuple(range(20, 70, 5)), shape=0.5, replicas=16, rate=20
    ),
    "queues at 50%": Scene(means_ms=(10,) * 4, queues=True, rate=200),
    "queues at 80%": Scene(means_ms=(10,) * 4, queues=True, rate=320),
    "unequal queues": Scene(means_ms=(5, 10, 20, 20), queues=True, rate=240),
    "hang": Scene(lost(30, 35), 25, change=best_turns(math.inf, 30), timeout_s=5, seconds=35),
    "failure": Scene(lost(30, 35), 25, change=best_turns(0, 30, 35), seconds=35),
    "recovery": Scene(mean_ms(65), 22, change=best_turns(0, 30, 35), seconds=95),
    "regions": Scene(mean_ms(replicas=[3]), 24, (20, 100, 70, 60), _regions),
    "better for one": Scene(mean_ms(40, replicas=[0]), 11, change=_drops, seconds=100),
    "wrong unit": Scene(
        mean_ms(20, replicas=[1, 2, 3]),
        22,
        distort=lambda t, replica: 1000 if replica == 0 and 20 <= t < 40 else 1,
    ),
    "cold start": Scene(mean_ms(30), 21, cold=True, half_life_s=None),
}


class Timed:
    def __init__(self, scene, seed):
        self.names = [f"{n:02}" for n in range(len(scene.means_ms))]
        settings = {"arms": self.names, "minimize": True, "half_life_s": scene.half_life_s}
        self.swarm, self.penalty_s = (
            Swarm.mesh(scene.replicas, seed=seed, **settings),
            scene.timeout_s,
        )

    def begin(self, t, k):
        ticket = self.swarm.peers[k].begin(self._clock(t, k), self.penalty_s)
        return int(ticket.arm), ticket

    def end(self, t, k, ticket, seconds, failed):
        now = self._clock(t, k)
        ticket.began = now - seconds
        self.swarm.peers[k].end(now, ticket, failed)

    def _clock(self, t, k):
        while (self.swarm.ticks + 1) * TICK_S <= t:
            self.swarm.run(TICK_S)
        return t + self.swarm.offsets[k]


class P2C:
    """The better of two random backends by peak EWMA × (open + 1), as in Finagle."""

    def __init__(self, scene, seed):
        self.rng, self.scene = random.Random(seed), scene
        self.known = [[[0.0, 0.0, 0] for _ in scene.means_ms] for _ in range(scene.replicas)]

    def begin(self, t, k):
        def cost(backend):
            ewma, _, calls = self.known[k][backend]
            return (ewma or 1e6 * calls) * (calls + 1)

        backend = min(self.rng.sample(range(len(self.known[k])), 2), key=cost)
        self.known[k][backend][2] += 1
        return backend, backend

    def end(self, t, k, backend, seconds, failed):
        ewma, at, calls = self.known[k][backend]
        cost = self.scene.timeout_s if failed else seconds
        left = math.exp((at - t) / (self.scene.half_life_s or 10))
        self.known[k][backend] = [max(cost, ewma * left + cost * (1 - left)), t, calls - 1]


def run(scene, balancer=Timed, seed=0):
    """The scene's measure. Both balancers meet the same arrivals and the same luck."""
    rng, chooser = random.Random(f"scene {seed}"), balancer(scene, seed)
    calls, ends, order = [], [], itertools.count()
    free_at, warm = [0.0] * len(scene.means_ms), set()
    t = 0.0
    while (t := t + rng.expovariate(scene.rate)) < scene.seconds:
        while ends and ends[0][0] <= t:
            at, _, *rest = heapq.heappop(ends)
            chooser.end(at, *rest)
        k, extra_s = rng.randrange(scene.replicas), rng.uniform(0.05, 0.3)
        backend, ticket = chooser.begin(t, k)
        mean_s = scene.change(t, k, backend, scene.means_ms[backend]) / 1000
        if scene.queues:
            free_at[backend] = max(free_at[backend], t) + mean_s * rng.expovariate(1)
            seconds = free_at[backend] - t
        else:
            seconds = mean_s * rng.lognormvariate(-(scene.shape**2) / 2, scene.shape)
        if scene.cold and (k, backend) not in warm:
            warm.add((k, backend))
            seconds += extra_s
        failed, seconds = not 0 < seconds < scene.timeout_s, min(seconds, scene.timeout_s)
        calls.append(Call(t, k, backend, 1000 * seconds, failed))
        reported = seconds * scene.distort(t, k)
        heapq.heappush(ends, (t + seconds, next(order), k, ticket, reported, failed))
    return scene.measure(calls)


def clicks_lost(seed, rates=(0.01, 0.015), calls=20_000, peers=4, each_round=100):
    """The clicks that peers lose on average by their choices, and the best arm's last share."""
    swarm, rng = Swarm.mesh(peers, seed=seed, arms="ab"), random.Random(f"clicks {seed}")
    chances = dict(zip("ab" if seed % 2 else "ba", rates, strict=True))
    chosen = []
    for n in range(calls):
        arm = swarm.choose(n % peers)
        swarm.report(n % peers, arm, float(rng.random() < chances[arm]))
        chosen.append(chances[arm])
        if n % each_round == each_round - 1:
            swarm.run(TICK_S)
    last = chosen[-calls // 4 :]
    return calls * max(rates) - sum(chosen), last.count(max(rates)) / len(last)
