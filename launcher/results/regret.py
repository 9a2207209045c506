"""Turns the agents' pulls into regret, round by round.

Logs come in any order and in pieces of any length. They are added up in the order of rounds
and agents, so that the same pulls always give identical results.
"""

import itertools
import math
import sys
from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from coopnode.core.arrays import Array, Floats
from coopnode.core.journal import Log
from launcher.experiment.bandit.means import TrueMeans

_BLOCK_CELLS = 2**17


@dataclass(frozen=True)
class Totals:
    """The sums of all rounds so far."""

    #: [agents, trials]
    regret: Floats
    #: [trials, arms], over all agents
    pulls: Array
    #: [agents]
    rounds: Array
    missed_ticks: Array
    #: Where arms change or differ: [arms], the pulls of all trials by their rank when pulled.
    by_rank: Array | None = None
    #: In the sampled rounds and trials, as shares of all the swarm's pulls by then: the lowest n̂,
    #: and the highest sum of an agent's n̂.
    count_range: Array | None = None


@dataclass(frozen=True)
class Block:
    """Rounds `first` onward. The arrays are NaN, or −1, where an agent missed a round."""

    first: int
    #: Cumulative regret over trials, [rounds, agents], and that of the agents' mean, [rounds].
    mean: Floats
    stderr: Floats
    group_mean: Floats
    group_stderr: Floats
    disagreement: dict[int, float]
    #: With a pull log: [rounds, agents, trials].
    arms: Array | None
    rewards: Floats | None


def mean_and_stderr(values: Floats) -> tuple[Floats, Floats]:
    """Over the last axis, which holds the trials. One trial has no standard error."""
    trials = values.shape[-1]
    mean = values.sum(axis=-1) / trials
    if trials == 1:
        return mean, mean * np.nan
    squares = np.square(values - mean[..., None])
    return mean, np.sqrt(squares.sum(axis=-1) / (trials * (trials - 1)))


class RegretSums:
    def __init__(
        self,
        true_means: TrueMeans,
        agents: int,
        trace: bool,
        done: int,
        totals: Totals | None,
        broken_from: dict[int, int],
    ) -> None:
        """`broken_from` has the round from which an agent is left out of the means over agents."""
        _, trials, arms = true_means.as_given(1).shape
        self._broken_from = broken_from
        self._true_means = true_means
        #: By agent, or once for all: the gaps and ranks of the rounds up to `_gaps_until`.
        self._gaps: Floats = np.zeros(0)
        self._ranks: Array = np.zeros(0, np.intp)
        self._gaps_until = 0
        self._rows = np.arange(trials) * arms
        self._trace = trace
        self._logs: list[deque[Log]] = [deque() for _ in range(agents)]
        self._samples: dict[int, dict[int, Floats]] = {}
        #: The last round that is added up, and the last that each agent has run or missed.
        self.done = done
        self.covered = np.full(agents, done)
        totals = totals or Totals(
            np.zeros((agents, trials)),
            np.zeros((trials, arms), np.int64),
            np.zeros(agents, np.int64),
            np.zeros(agents, np.int64),
            None if true_means.is_still and not true_means.differ else np.zeros(arms, np.int64),
        )
        self._count_range = np.zeros(2) if totals.count_range is None else totals.count_range
        self.totals = replace(totals, count_range=self._count_range)
        self.block_rounds = max(1, _BLOCK_CELLS // max(trials * (agents if trace else 1), agents))

    def add(self, agent: int, log: Log) -> None:
        self._logs[agent].append(log)
        self.covered[agent] = log.last
        for t, x in log.samples:
            self._samples.setdefault(t, {})[agent] = x

    def advance(self, last: int) -> Block:
        """Add up the rounds to `last` or to the arms' next change, with what each agent logged."""
        first, totals = self.done + 1, self.totals
        if first > self._gaps_until:
            self._take_means(first, last)
        last = min(last, self._gaps_until)
        (agents, trials), rounds = totals.regret.shape, last - self.done
        mean, stderr = np.full((2, rounds, agents), np.nan)
        group, counted = np.zeros((rounds, trials)), np.zeros((rounds, 1))
        arms = np.full((rounds, agents, trials), -1, "<i4") if self._trace else None
        rewards = np.full((rounds, agents, trials), np.nan, "<f8") if self._trace else None
        for agent, logs in enumerate(self._logs):
            regret, logged = np.zeros((rounds, trials)), np.zeros(rounds, bool)
            own = agent % len(self._gaps)
            while logs and (log := logs[0]).first <= last:
                start, end = max(first, log.first), min(last, log.last) + 1
                here, there = (
                    slice(start - first, end - first),
                    slice(start - log.first, end - log.first),
                )
                cells = self._rows + log.arms[there]
                regret[here], logged[here] = self._gaps[own].take(cells), True
                np.add.at(totals.pulls.reshape(-1), cells.ravel(), 1)
                if totals.by_rank is not None:
                    np.add.at(totals.by_rank, self._ranks[own].take(cells).ravel(), 1)
                totals.missed_ticks[agent] += log.missed_tick
                if arms is not None and rewards is not None and log.rewards is not None:
                    arms[here, agent], rewards[here, agent] = log.arms[there], log.rewards[there]
                if log.last > last:
                    break
                logs.popleft()
            regret[0] += totals.regret[agent]
            _accumulate(regret)
            totals.regret[agent] = regret[-1]
            totals.rounds[agent] += np.count_nonzero(logged)
            sound = slice(max(0, self._broken_from.get(agent, last + 1) - first))
            group[sound] += regret[sound]
            counted[sound] += 1
            mean[:, agent], stderr[:, agent] = np.where(logged, mean_and_stderr(regret), np.nan)
        self.done = last
        sampled = sorted(t for t in self._samples if t <= last)
        for t in sampled:
            self._widen_count_range(t)
        apart = {t: self._disagreement(t) for t in sampled}
        return Block(first, mean, stderr, *mean_and_stderr(group / counted), apart, arms, rewards)

    def _widen_count_range(self, t: int) -> None:
        n_hat, pulls = np.array([x[0] for x in self._samples[t].values()]), t * len(self._logs)
        lowest, highest = self._count_range
        lowest, highest = min(lowest, n_hat.min() / pulls), max(highest, n_hat.sum(1).max() / pulls)
        self._count_range[:] = lowest, highest

    def _disagreement(self, t: int) -> float:
        states = self._samples.pop(t)
        sound = {k: x for k, x in states.items() if t < self._broken_from.get(k, t + 1)}
        return disagreement(sound) if sound else math.nan

    def _take_means(self, first: int, last: int) -> None:
        true_means = self._true_means
        means = true_means.for_regret(first)
        self._gaps = (means.max(axis=2, keepdims=True) - means).reshape(len(means), -1)
        self._gaps_until = (
            sys.maxsize if true_means.is_still else true_means.still_until(first, last)
        )
        if self.totals.by_rank is not None:
            self._ranks = np.argsort(np.argsort(-means, kind="stable")).reshape(len(means), -1)


def _accumulate(rows: Floats) -> None:
    """A cumulative sum over rounds, in place. Both ways add in the same order."""
    if rows.shape[1] < 256:
        np.cumsum(rows, axis=0, out=rows)
    else:
        for before, row in itertools.pairwise(rows):
            row += before


def disagreement(states: dict[int, Floats]) -> float:
    """The deviation of ŝ/n̂ across the agents that know an arm, as an RMS over arms and trials."""
    n_hat, s_hat = np.stack([states[agent] for agent in sorted(states)], axis=1)
    knows = n_hat > 1e-100
    estimates = np.divide(s_hat, n_hat, out=np.zeros(n_hat.shape), where=knows)
    counts = knows.sum(axis=0)
    if not counts.any():
        return math.nan
    deviations = (estimates - estimates.sum(axis=0) / np.maximum(counts, 1)) * knows
    return math.sqrt(np.mean(np.square(deviations).sum(axis=0)[counts > 0] / counts[counts > 0]))
