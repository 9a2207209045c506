"""Spreads a long simulation over the cores, by agents, so that no draw and no sum changes.

The simulation begins in one process, and goes on there while the workers start. So a short one
never waits for them.
"""

import contextlib
import itertools
import os
import threading
from collections.abc import Callable
from typing import Self

import networkx as nx
import numpy as np

from coopnode.system.children import Child, with_news
from coopnode.system.limits import memory_left_by_ulimit, usable_cores
from coopnode.system.memory import CAN_SHARE, shared_file
from coopnode.system.signals import was_stopped
from coopnode.wire.data import largest_frame
from coopnode.wire.values import decode, encode
from launcher.errors import RunError
from launcher.experiment.plan import Experiment
from launcher.experiment.resources import state_bytes
from launcher.free_memory import WORKING_BYTES, free_bytes
from launcher.results.recorder import Recorder
from launcher.simulation.worker import PLACE_HEAD, News, Share

CORES_VARIABLE = "COOPSWARM_CORES"
#: Workers pay if this much time is left, and if each has this much to do in a round.
_WORTH_S, _ROUND_S = 0.8, 250e-6
_WORKER_BYTES, _PIPE_BYTES = 40 * 2**20, 2**20
_POLL_S = 0.1


def workers_wanted(experiment: Experiment, round_s: float, rounds_left: int) -> int:
    """Users' own classes stay in this process, where their state may be more than they save."""
    if not CAN_SHARE or experiment.config.own_classes or round_s * rounds_left < _WORTH_S:
        return 1
    given = os.environ.get(CORES_VARIABLE, "")
    cores = int(given) if given.isdecimal() else usable_cores()
    agents = len(experiment.graph.names)
    workers = min(cores, agents, int(round_s / _ROUND_S))
    states = sum(state_bytes(experiment, k) for k in range(agents))
    # For a moment the agents exist here, packed, and there.
    if 3 * states + workers * _WORKER_BYTES > free_bytes():
        return 1
    for left in memory_left_by_ulimit().values():
        # Each worker maps all of the shared file, which grows with their number.
        room = left - WORKING_BYTES - 2 * states
        while workers > 1 and _shared_bytes(experiment, workers) > room:
            workers //= 2
    return max(1, workers)


def share_out(experiment: Experiment, workers: int) -> list[list[int]]:
    """Neighbours stay together, and each share has about as many agents and links."""
    graph = experiment.graph
    order = [graph.index[name] for name in nx.utils.reverse_cuthill_mckee_ordering(graph.graph)]
    costs = np.array([4 + len(graph.neighbours[k]) for k in order])
    owners = (np.cumsum(costs) - costs / 2) * workers // costs.sum()
    groups = itertools.groupby(zip(owners, order, strict=True), key=lambda pair: pair[0])
    return [sorted(k for _, k in pairs) for _, pairs in groups]


def _crossings(experiment: Experiment, shares: list[list[int]]) -> tuple[tuple[int, int], ...]:
    owner = {k: number for number, share in enumerate(shares) for k in share}
    return tuple((k, j) for k, j in experiment.network.faults if owner[k] != owner[j])


def _place_bytes(experiment: Experiment) -> int:
    arms, trials = len(experiment.bandit.names), experiment.settings.run.trials
    usual = experiment.rule.usual_message_bytes(experiment.setting(0))
    return PLACE_HEAD.size + largest_frame(arms, trials, experiment.message_bytes and 2 * usual)


def _shared_bytes(experiment: Experiment, workers: int) -> int:
    crossings = _crossings(experiment, share_out(experiment, workers))
    return 2 * len(crossings) * _place_bytes(experiment)


class Workers:
    """Started at once. If they cannot be, they are never `ready`, and nothing is lost."""

    def __init__(self, experiment: Experiment, count: int) -> None:
        self._experiment, self._shares = experiment, share_out(experiment, count)
        self._held = contextlib.ExitStack()
        self._workers: list[Child] = []
        self._starting: set[Child] = set()
        self._usable = len(self._shares) > 1
        try:
            self._start()
        except OSError:
            self._usable = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._held.close()

    def _start(self) -> None:
        experiment, held = self._experiment, self._held
        self._crossings = _crossings(experiment, self._shares)
        self._place_bytes = _place_bytes(experiment)
        memory = shared_file(2 * len(self._crossings) * self._place_bytes, held)
        self._memory, self._bells = memory, []
        for _ in self._shares:
            self._bells.append(pipe := os.pipe())
            for end in pipe:
                held.callback(os.close, end)
        inherited = (memory, *itertools.chain(*self._bells))
        for _ in self._shares:
            self._workers.append(worker := Child("launcher.simulation.worker", inherited=inherited))
            held.callback(worker.end)
            worker.buffer_news(_PIPE_BYTES)
        self._starting = set(self._workers)

    def ready(self) -> bool:
        for worker in with_news(self._starting, 0):
            self._starting.remove(worker)
            self._usable &= worker.receive() is not None
        return self._usable and not self._starting

    def run(
        self,
        states: dict[int, bytes],
        last: int,
        recorder: Recorder,
        stop: threading.Event,
        update: Callable[[], None],
    ) -> None:
        """Go on from these states, which it uses up, to round `last`.

        Raises `RunError`, or `MemoryError` if any of the processes runs out.
        """
        for number, worker in enumerate(self._workers):
            worker.send(encode(self._share(number, states, last)))
        running, told = list(self._workers), False
        while running:
            if stop.is_set() and not told:
                told = True
                for worker in running:
                    worker.interrupt()
            for worker in with_news(running, _POLL_S):
                if (news := worker.receive()) is None:
                    if was_stopped(worker.end(grace_s=1)):
                        return
                    fix = f"Resume the run. {CORES_VARIABLE}=1 keeps a simulation in one process."
                    raise RunError(f"a worker of the simulation has died. {fix}")
                if _record(decode(News, news), recorder):
                    running.remove(worker)
            update()

    def _share(self, number: int, states: dict[int, bytes], last: int) -> Share:
        agents = self._shares[number]
        return Share(
            oracle=self._experiment.oracle_spec(),
            specs=tuple(map(self._experiment.agent_spec, agents)),
            states=tuple(map(states.pop, agents)),
            last=last,
            crossings=self._crossings,
            place_bytes=self._place_bytes,
            memory=self._memory,
            bell=self._bells[number][0],
            other_bells=tuple(w for n, (_, w) in enumerate(self._bells) if n != number),
        )


def _record(news: News, recorder: Recorder) -> bool:
    """Whether this was the worker's last."""
    if news.out_of_memory:
        raise MemoryError
    if news.error is not None:
        raise RunError(f"the simulation failed:\n{news.error}")
    for k, log in news.logs:
        recorder.add(k, log)
    for k, outcome in news.outcomes:
        recorder.outcomes[k] = outcome
    return bool(news.outcomes)
