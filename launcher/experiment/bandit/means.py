"""The arms' true means for each agent and round, by which the launcher measures regret."""

import functools
from collections.abc import Iterator

import numpy as np

from coopnode.core.arm_means import ArmMeans
from coopnode.core.arrays import Floats
from coopnode.core.streams import derive_key
from coopnode.errors import PluginError
from coopnode.plugins import describe
from launcher.errors import RunError
from launcher.experiment.bandit.agents import Agents
from launcher.experiment.bandit.arms import Bandit, checked_means
from launcher.experiment.settings.table import RunSettings


class TrueMeans:
    """Arrays are [agents, trials, arms], with a single row if all agents face the same arms."""

    def __init__(self, bandit: Bandit, agents: Agents, count: int, run: RunSettings) -> None:
        settings, self._bandit = bandit.settings, bandit
        self._sign = -1.0 if settings.minimize else 1.0
        self._rows = range(count if agents.differ else 1)
        self._averaged = settings.regret_against == "average"
        normal = settings.mean_center, settings.mean_spread
        self.arm_means = ArmMeans(
            trials=run.trials,
            arms=len(bandit.names),
            every=settings.change_every or run.rounds,
            key=derive_key(run.seed, "means"),
            fixed=bandit.means,
            normal=None if bandit.source == "bernoulli" else normal,
            groups=agents.groups,
            agent_spread=settings.agent_spread or 0.0,
            own=agents.own_means,
        )
        self.differ = agents.differ
        self.has_phases = self.arm_means.every < run.rounds
        self.is_still = not self.has_phases and bandit.means_at is None
        self._of_phase = functools.lru_cache(2)(self._stacked)

    def as_given(self, t: int) -> Floats:
        """In round t, as the user counts them: costs if they are minimized."""
        phase = self.arm_means.phase(t)
        return self._of_phase(phase) if self._bandit.means_at is None else self._stacked(phase, t)

    def as_rewards(self, t: int) -> Floats:
        """As agents see them: negated if they are costs."""
        return self._sign * self.as_given(t)

    def for_regret(self, t: int) -> Floats:
        """Those that regret is measured against."""
        means = self.as_rewards(t)
        return means.mean(axis=0, keepdims=True) if self._averaged else means

    def still_until(self, t: int, last: int) -> int:
        """The last round, up to `last`, whose means are still those of round t."""
        last = min(last, (self.arm_means.phase(t) + 1) * self.arm_means.every)
        if self._bandit.means_at is not None:
            means = self._of_source(t)
            later = range(t + 1, last + 1)
            return next((r - 1 for r in later if (self._of_source(r) != means).any()), last)
        return last

    def change_rounds(self, last: int) -> Iterator[int]:
        """The first round of each new set of means."""
        t = 1
        while (t := self.still_until(t, last) + 1) <= last:
            yield t

    def _stacked(self, phase: int, t: int | None = None) -> Floats:
        if t is None:
            return np.stack([self.arm_means.of(k, phase) for k in self._rows])
        fixed = self._of_source(t)
        return np.stack([self.arm_means.of(k, phase, fixed[k % len(fixed)]) for k in self._rows])

    def _of_source(self, t: int) -> Floats:
        """What a user's source says of round t: [arms] for each agent, or once for all."""
        bandit, rows = self._bandit, []
        assert bandit.means_at is not None
        try:
            for k in self._rows if bandit.knows_agent else [0]:
                call = f"means_at({t}, {k})" if bandit.knows_agent else f"means_at({t})"
                rows.append(means := checked_means(bandit.means_at(t, k), call))
                if len(means) != len(bandit.names):
                    problem = f"{call} gives {len(means)} means for {len(bandit.names)} arms."
                    raise PluginError(problem)
        except (Exception, SystemExit) as error:
            raise RunError(f"the reward source failed:\n{describe(error)}") from None
        return np.array(rows)
