"""The oracle: reward sources, drawn so that asking twice gives the same answer."""

import functools
import inspect
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from coopnode.core.arrays import Arms, Array, Floats
from coopnode.core.changes import Changes
from coopnode.core.streams import Stream, derive_key
from coopnode.errors import PluginError


class RewardSource(ABC):
    """Draws rewards. It keeps no state between draws, so that a pull can be repeated."""

    #: Each arm's true mean, [arms]. Regret is measured against these.
    means: ArrayLike
    #: The arms' names, if they have any.
    names: Sequence[str] | None = None
    #: The deviation that the policies assume, unless the experiment gives one.
    sigma: float | None = None

    @abstractmethod
    def sample(self, arms: Arms, rng: Generator) -> ArrayLike:
        """A reward for each trial's arm, [trials]. Draw from `rng` alone, and runs repeat.

        A source whose rewards depend on the round takes a third argument, named `t`.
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
    def __init__(self, spec: OracleSpec, source: RewardSource) -> None:
        self.spec, self._source = spec, source
        self._built_in = spec.source in SOURCES
        self._streams = [Stream(derive_key(spec.key, agent)) for agent in range(spec.agents)]
        self._takes_round = "t" in inspect.signature(source.sample).parameters
        # Agents may be a few phases apart.
        self._phase = functools.lru_cache(4)(self._make_phase)

    def _make_phase(self, changes: Changes, phase: int) -> tuple[RewardSource, Array | None]:
        """The source of a phase, and the arm of that source that each arm stands for."""
        spec = self.spec
        if not changes.drawn:
            return self._source, changes.order(phase, spec.trials, spec.arms)
        means = changes.means(phase, spec.trials, spec.arms)
        return SOURCES[spec.source](**spec.options | {"means": means}), None

    def pull(self, agent: int, t: int, arms: Arms) -> Floats:
        """The rewards [trials] of this agent in round t. Costs are handed out negated."""
        rng, source = self._streams[agent].at(t), self._source
        if (changes := self.spec.changes) is not None:
            source, order = self._phase(changes, changes.phase(t))
            arms = arms if order is None else order[np.arange(len(arms)), arms]
        if self._built_in:
            rewards = np.asarray(source.sample(arms, rng))
        else:
            when = {"t": t} if self._takes_round else {}
            rewards = np.array(source.sample(arms.copy(), rng, **when), np.float64)
            if rewards.shape != arms.shape or not np.isfinite(rewards).all():
                raise PluginError(
                    f"{type(self._source).__name__}.sample returned {rewards!r:.200} in round {t}. "
                    f"Return one finite reward for each of the {len(arms)} trials."
                )
        return -rewards if self.spec.negate else rewards
