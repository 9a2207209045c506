"""How the arms' means differ between phases, groups and agents.

All of it follows from one key, so the oracle and the launcher agree without a word. No agent is
told any of it.
"""

from dataclasses import dataclass, field

import numpy as np
from numpy.random import Generator

from coopnode.core.arrays import Array, Floats
from coopnode.core.streams import Stream, derive_key


@dataclass(frozen=True, eq=False)
class ArmMeans:
    """Phase p, from 0, is the rounds p·`every` + 1 onward. Arrays are [trials, arms].

    Each phase of each group draws its own means, or else shuffles the `fixed` ones.
    """

    trials: int
    arms: int
    every: int
    key: bytes
    fixed: Floats | None
    #: Means are drawn from N(center, spread²). Without these they are chances, even on 0…1.
    normal: tuple[float, float] | None
    #: Each agent's group, if there are groups.
    groups: tuple[int, ...] = ()
    agent_spread: float = 0.0
    #: The fixed means [arms] of the agents that have their own.
    own: dict[int, Floats] = field(default_factory=dict)

    def phase(self, t: int) -> int:
        return (t - 1) // self.every

    def first_alike(self, agent: int) -> int:
        """The first agent that has the same means as this one."""
        if self.agent_spread or self.own:
            return agent
        return self.groups.index(self.groups[agent]) if self.groups else 0

    def of(self, agent: int, phase: int, fixed: Floats | None = None) -> Floats:
        """`fixed` stands in for the fixed means, where a user's source gives them by round."""
        shape = self.trials, self.arms
        if (fixed := self.own.get(agent, self.fixed) if fixed is None else fixed) is not None:
            means: Floats = fixed[self.order(agent, phase)]
        elif self.normal is None:
            means = self._group_rng(agent, phase).random(shape)
        else:
            means = self._group_rng(agent, phase).normal(*self.normal, shape)
        if not self.agent_spread:
            return means
        means += self.offsets(agent, phase)
        return means if self.normal is not None else np.clip(means, 0, 1)

    def order(self, agent: int, phase: int) -> Array:
        """The arm of the fixed means that each arm stands for."""
        order = np.tile(np.arange(self.arms, dtype=np.uint16), (self.trials, 1))
        if not (phase or (self.groups and self.groups[agent])):
            return order
        return self._group_rng(agent, phase).permuted(order, axis=1)

    def offsets(self, agent: int, phase: int) -> Floats:
        """What `agent_spread` adds to this agent's means."""
        rng = Stream(derive_key(self.key, "agent", agent)).at(phase)
        return rng.normal(0, self.agent_spread, (self.trials, self.arms))

    def _group_rng(self, agent: int, phase: int) -> Generator:
        group = self.groups[agent] if self.groups else 0
        return Stream(derive_key(self.key, "group", group) if group else self.key).at(phase)
