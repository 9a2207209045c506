"""The oracle: reward sources, drawn so that asking twice gives the same answer."""

import functools
import itertools
from abc import ABC, abstractmethod
from collections.abc import Awaitable, Iterable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from coopnode.core.arm_changes import Changes
from coopnode.core.arrays import Arms, Array, Floats
from coopnode.core.streams import Stream, derive_key


class RewardSource(ABC):
    """Draws rewards. It keeps no state between draws, so that a pull can be repeated."""

    #: Each arm's true mean, [arms]. Regret is measured against these.
    means: ArrayLike
    #: The arms' names, if they have any.
    names: Sequence[str] | None = None
    #: The deviation that the policies assume, unless the experiment gives one.
    sigma: float | None = None
    #: Whether a `sample` that blocks may be called from many threads at once.
    thread_safe: bool = False

    @abstractmethod
    def sample(self, arms: Arms, rng: Generator) -> ArrayLike | Awaitable[ArrayLike]:
        """A reward for each trial's arm, [trials]. Draw from `rng` alone, and runs repeat.

        A source whose rewards depend on the round takes a third argument, named `t`. One that
        waits for its answers may be `async def`, and its pulls are then served side by side.
        """

    def means_at(self, t: int) -> ArrayLike:
        """Each arm's true mean in round t. A source whose arms change overrides this."""
        return self.means


class _MeansByTrial(RewardSource):
    def __init__(self, means: Floats) -> None:
        self.means = means
        self._flat = means.ravel()
        self._rows = np.arange(0, means.size, means.shape[1])

    def _means_of(self, arms: Arms) -> Floats:
        return self._flat.take(self._rows + arms)


class Gaussian(_MeansByTrial):
    """N(mean, σ²), with means [trials, arms]."""

    def __init__(self, means: Floats, sigma: float) -> None:
        super().__init__(means)
        self._sigma = sigma

    def sample(self, arms: Arms, rng: Generator) -> Floats:
        if len(arms) == 1:
            # Scalars are several times quicker than arrays of one.
            return np.array([self._flat.item(arms.item()) + rng.normal(0.0, self._sigma)])
        return self._means_of(arms) + rng.normal(0.0, self._sigma, len(arms))


class Bernoulli(_MeansByTrial):
    """1 with the chance of the mean, else 0."""

    def sample(self, arms: Arms, rng: Generator) -> Floats:
        return (rng.random(len(arms)) < self._means_of(arms)).astype(np.float64)


class Table(RewardSource):
    """One of the arm's measured rewards, at random. `samples` lists them arm after arm."""

    def __init__(self, samples: Floats, sizes: Array) -> None:
        self._samples, self._sizes = samples, sizes
        self._starts = np.cumsum(sizes) - sizes

    def sample(self, arms: Arms, rng: Generator) -> Floats:
        rows = (rng.random(len(arms)) * self._sizes[arms]).astype(np.intp)
        rewards: Floats = self._samples[self._starts[arms] + rows]
        return rewards


SOURCES: dict[str, type[RewardSource]] = {
    "gaussian": Gaussian,
    "bernoulli": Bernoulli,
    "table": Table,
}


@dataclass(frozen=True)
class OracleSpec:
    """`source` is a key of `SOURCES` or a user's class. It is made with `options`."""

    source: str
    agents: int
    arms: int
    trials: int
    rounds: int
    key: bytes
    negate: bool = False
    options: dict[str, Any] = field(default_factory=dict)
    changes: Changes | None = None


class Oracle:
    """Controls out the rewards of a built-in source. `OwnOracle` does so for a user's."""

    #: Threads in which `pull` may run for many agents at once, where the source gains by that.
    pool: Executor | None = None

    def __init__(self, spec: OracleSpec, source: RewardSource) -> None:
        self.spec, self.source = spec, source
        self.streams = [Stream(derive_key(spec.key, agent)) for agent in range(spec.agents)]
        #: What the user should be told about the source, as the pulls bring it to light.
        self.notes: list[str] = []
        # Agents may be a few phases apart.
        self._phase = functools.lru_cache(4)(functools.partial(_phase, spec, source))

    def pull(self, agent: int, t: int, arms: Arms) -> Floats:
        """The rewards [trials] of this agent in round t. Costs are handed out negated."""
        source = self.source
        if (changes := self.spec.changes) is not None:
            source, order = self._phase(changes, changes.phase(t))
            arms = arms if order is None else order[np.arange(len(arms)), arms]
        rewards = self.sample(source, agent, t, arms)
        return -rewards if self.spec.negate else rewards

    def pull_all(self, agents: Iterable[int], t: int, arms: Iterable[Arms]) -> Iterator[Floats]:
        """Each agent's rewards in turn. They are drawn side by side if the source allows it."""
        each = map if self.pool is None else self.pool.map
        return each(self.pull, agents, itertools.repeat(t), arms)

    def sample(self, source: RewardSource, agent: int, t: int, arms: Arms) -> Floats:
        return np.asarray(source.sample(arms, self.streams[agent].at(t)))


def _phase(
    spec: OracleSpec, source: RewardSource, changes: Changes, phase: int
) -> tuple[RewardSource, Array | None]:
    """The source of a phase, and the arm of that source that each arm stands for."""
    if not changes.drawn:
        return source, changes.order(phase, spec.trials, spec.arms)
    means = changes.means(phase, spec.trials, spec.arms)
    return SOURCES[spec.source](**spec.options | {"means": means}), None
