"""The oracle: reward sources, drawn so that asking twice gives the same answer."""

import functools
import itertools
from abc import ABC, abstractmethod
from collections.abc import Awaitable, Iterable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from coopnode.core.arm_means import ArmMeans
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

        A source whose rewards depend on the round takes an argument named `t`, and one whose
        rewards depend on the agent takes its number as `agent`. One that waits for its answers may
        be `async def`, and its pulls are then served side by side.
        """

    def means_at(self, t: int) -> ArrayLike:
        """Each arm's true mean in round t. A source whose arms change overrides this.

        Where agents face different arms, it takes the agent's number too, as `agent`.
        """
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
    """One of the arm's measured rewards, at random. `samples` lists them arm after arm.

    `sizes` is [arms], or [agents, arms] where each agent has rows of its own.
    """

    def __init__(self, samples: Floats, sizes: Array) -> None:
        self._samples, self._sizes = samples, np.atleast_2d(sizes)
        self._starts = np.cumsum(sizes).reshape(self._sizes.shape) - sizes

    def sample(self, arms: Arms, rng: Generator, agent: int = 0) -> Floats:
        own = agent % len(self._sizes)
        rows = (rng.random(len(arms)) * self._sizes[own][arms]).astype(np.intp)
        rewards: Floats = self._samples[self._starts[own][arms] + rows]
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
    #: None where all agents face the source's own arms in every round.
    means: ArmMeans | None = None


class _Faced(NamedTuple):
    """An agent's arms in one phase. A table's, or a user's source's, are shuffled and shifted."""

    phase: int
    source: RewardSource
    order: Array | None
    offsets: Floats | None


class Oracle:
    """Controls out the rewards of a built-in source. `OwnOracle` does so for a user's."""

    #: Threads in which `pull` may run for many agents at once, where the source gains by that.
    pool: Executor | None = None

    def __init__(self, spec: OracleSpec, source: RewardSource) -> None:
        self.spec, self.source = spec, source
        self.streams = [Stream(derive_key(spec.key, agent)) for agent in range(spec.agents)]
        #: What the user should be told about the source, as the pulls bring it to light.
        self.notes: list[str] = []
        # The arms of each agent's present phase. Agents that face the same share them.
        self._faced: list[_Faced | None] = [None] * spec.agents
        self._arms_of = functools.lru_cache(4)(functools.partial(_faced, spec, source))

    def pull(self, agent: int, t: int, arms: Arms) -> Floats:
        """The rewards [trials] of this agent in round t. Costs are handed out negated."""
        if (means := self.spec.means) is None:
            rewards = self.sample(self.source, agent, t, arms)
        else:
            faced, trials = self._faced[agent], np.arange(len(arms))
            if faced is None or faced.phase != means.phase(t):
                faced = self._faced[agent] = self._arms_of(means.first_alike(agent), means.phase(t))
            pulled = arms if faced.order is None else faced.order[trials, arms]
            rewards = self.sample(faced.source, agent, t, pulled)
            if faced.offsets is not None:
                rewards = rewards + faced.offsets[trials, arms]
        return -rewards if self.spec.negate else rewards

    def pull_all(self, agents: Iterable[int], t: int, arms: Iterable[Arms]) -> Iterator[Floats]:
        """Each agent's rewards in turn. They are drawn side by side if the source allows it."""
        each = map if self.pool is None else self.pool.map
        return each(self.pull, agents, itertools.repeat(t), arms)

    def sample(self, source: RewardSource, agent: int, t: int, arms: Arms) -> Floats:
        rng = self.streams[agent].at(t)
        if type(source) is Table:
            return source.sample(arms, rng, agent)
        return np.asarray(source.sample(arms, rng))


def _faced(spec: OracleSpec, source: RewardSource, agent: int, phase: int) -> _Faced:
    means = spec.means
    assert means is not None
    if isinstance(source, _MeansByTrial):
        options = spec.options | {"means": means.of(agent, phase)}
        return _Faced(phase, type(source)(**options), None, None)
    offsets = means.offsets(agent, phase) if means.agent_spread else None
    return _Faced(phase, source, means.order(agent, phase), offsets)
