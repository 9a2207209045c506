"""The arms' true means in each round, as agents see them: negated if they are costs."""

import functools
from collections.abc import Iterator

import numpy as np

from coopnode.core.arm_changes import Changes
from coopnode.core.arrays import Array, Floats
from coopnode.core.streams import derive_key
from coopnode.errors import PluginError
from coopnode.plugins import describe
from launcher.errors import RunError
from launcher.experiment.bandit.arms import Bandit, checked_means
from launcher.experiment.settings.table import RunSettings


class TrueMeans:
    def __init__(self, bandit: Bandit, run: RunSettings) -> None:
        self._bandit, self._shape = bandit, (run.trials, len(bandit.names))
        self._sign = -1.0 if bandit.settings.minimize else 1.0
        spread = bandit.settings.mean_center, bandit.settings.mean_spread
        self._changes = Changes(
            every=bandit.settings.change_every or run.rounds,
            key=derive_key(run.seed, "means"),
            drawn=bandit.means is None,
            normal=spread if bandit.source == "gaussian" else None,
        )
        #: What the oracle must follow, if anything.
        self.changes = self._changes if self._changes.every < run.rounds else None
        self.is_still = self.changes is None and bandit.means_at is None
        self._of_phase = functools.lru_cache(2)(self._make_phase)

    def means_at(self, t: int) -> Floats:
        """[trials, arms]."""
        return self._sign * self.own_means_at(t)

    def own_means_at(self, t: int) -> Floats:
        """As the user counts them: costs if they are minimized."""
        phase = self._of_phase(self._changes.phase(t))
        return phase if self._changes.drawn else self._fixed_means(t)[phase]

    def still_until(self, t: int, last: int) -> int:
        """The last round, up to `last`, whose means are still those of round t."""
        last = min(last, (self._changes.phase(t) + 1) * self._changes.every)
        if self._bandit.means_at is not None:
            means = self._fixed_means(t)
            later = range(t + 1, last + 1)
            return next((r - 1 for r in later if (self._fixed_means(r) != means).any()), last)
        return last

    def change_rounds(self, last: int) -> Iterator[int]:
        """The first round of each new set of means."""
        t = 1
        while (t := self.still_until(t, last) + 1) <= last:
            yield t

    def _make_phase(self, phase: int) -> Array:
        make = self._changes.means if self._changes.drawn else self._changes.order
        return make(phase, *self._shape)

    def _fixed_means(self, t: int) -> Floats:
        bandit = self._bandit
        if bandit.means_at is None:
            return np.asarray(bandit.means)
        try:
            means = checked_means(bandit.means_at(t), f"means_at({t})")
            if len(means) != len(bandit.names):
                raise PluginError(
                    f"means_at({t}) gives {len(means)} means for {len(bandit.names)} arms."
                )
        except (Exception, SystemExit) as error:
            raise RunError(f"the reward source failed:\n{describe(error)}") from None
        return means
