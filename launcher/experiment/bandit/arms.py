"""The arms: their names, their true means, σ, and what the oracle needs to draw from them."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from coopnode.core.arrays import Floats
from coopnode.core.rewards import RewardSource
from coopnode.errors import PluginError
from coopnode.limits import MAX_ARMS
from coopnode.plugins import describe, source_class
from launcher.experiment.settings.config import Config
from launcher.experiment.settings.table import BanditSettings
from launcher.readers.rewards.reading import RewardTable, read_rewards

_PAPER_ARMS, _PAPER_SIGMA = 10, 30.0
#: The largest deviation that a reward in 0…1 can have.
_BERNOULLI_SIGMA = 0.5


@dataclass(frozen=True)
class Bandit:
    """`means` is None where each trial draws its own. `source` is as in `OracleSpec`."""

    settings: BanditSettings
    source: str
    names: tuple[str, ...]
    means: Floats | None
    sigma: float
    table: RewardTable | None = None
    notes: tuple[str, ...] = field(default=())
    #: Of a user's source whose means depend on the round. `means` are then those of round 1.
    means_at: Callable[[int], ArrayLike] | None = None

    def oracle_options(self, means: Floats) -> dict[str, Any]:
        if self.table is not None:
            sizes = np.array([len(samples) for samples in self.table.samples])
            return {"samples": np.concatenate(self.table.samples), "sizes": sizes}
        if self.source == "gaussian":
            return {"means": means, "sigma": self.sigma}
        return {"means": means} if self.source == "bernoulli" else self.settings.options


def load_bandit(config: Config) -> Bandit:
    settings, origin = config.settings.bandit, config.origin
    chosen = [key for key in ("rewards", "source", "means", "kind") if getattr(settings, key)]
    if len(chosen) > 1 and chosen[0] != "means":
        problem = f"{chosen[0]} and {chosen[1]} each say what the arms are. Remove one"
        raise origin.error("bandit", chosen[1], problem)
    needs = dict.fromkeys(("arm_column", "reward_column", "layout"), "rewards")
    for key, needed in (needs | {"options": "source"}).items():
        if getattr(settings, key) and not getattr(settings, needed):
            raise origin.error("bandit", key, f"it has no effect without {needed}. Add that")
    if settings.rewards:
        bandit = _from_table(config, Path(settings.rewards))
    elif settings.source:
        bandit = _from_code(config, settings.source)
    else:
        bandit = _built_in(config)
    arms = len(bandit.names)
    if settings.arms not in (None, arms):
        problem = (
            f"it is {settings.arms}, but {chosen[0]} gives {arms} arms. Remove it, or match it"
        )
        raise origin.error("bandit", "arms", problem)
    if arms > MAX_ARMS:
        raise origin.error("bandit", chosen[0], f"{arms:,} arms are too many. Keep to {MAX_ARMS:,}")
    if not 1e-100 <= bandit.sigma <= 1e100:
        problem = f"σ = {bandit.sigma:g} is outside 1e-100…1e100. Rescale the rewards"
        raise origin.error("bandit", "sigma", problem)
    return bandit


def _numbered(arms: int) -> tuple[str, ...]:
    return tuple(map(str, range(arms)))


def _built_in(config: Config) -> Bandit:
    settings = config.settings.bandit
    kind = settings.kind or "gaussian"
    means = None if settings.means is None else np.array(settings.means)
    if kind == "bernoulli" and means is not None and not np.all((means >= 0) & (means <= 1)):
        problem = "the means of Bernoulli arms are chances. Keep each between 0 and 1"
        raise config.origin.error("bandit", "means", problem)
    names = _numbered((settings.arms or _PAPER_ARMS) if means is None else len(means))
    sigma = settings.sigma or (_BERNOULLI_SIGMA if kind == "bernoulli" else _PAPER_SIGMA)
    return Bandit(settings, kind, names, means, sigma)


def _from_table(config: Config, path: Path) -> Bandit:
    settings = config.settings.bandit
    table = read_rewards(path, settings.arm_column, settings.reward_column, settings.layout)
    if max(np.abs(samples).max() for samples in table.samples) > 1e100:
        raise config.origin.error(
            "bandit", "rewards", f"{path} has rewards above 1e100. Rescale it"
        )
    means = np.array([samples.mean() for samples in table.samples])
    notes, sigma = table.notes, settings.sigma
    if sigma is None:
        squares = sum(float(samples.var() * len(samples)) for samples in table.samples)
        freedom = sum(len(samples) - 1 for samples in table.samples)
        if not squares:
            problem = f"no arm's rewards vary in {path}, so σ cannot be estimated. Give --sigma"
            raise config.origin.error("bandit", "rewards", problem)
        sigma = math.sqrt(squares / freedom)
        notes += (f"σ = {sigma:.4g}, the deviation within arms in {path.name}. --sigma sets it.",)
    return Bandit(settings, "table", table.names, means, sigma, table, notes)


def checked_means(given: ArrayLike, name: str) -> Floats:
    means = np.array(given, np.float64)
    if means.ndim != 1 or not means.size or not np.isfinite(means).all():
        raise PluginError(f"the source's `{name}` must be a list with a number for each arm")
    return means


def _from_code(config: Config, name: str) -> Bandit:
    settings = config.settings.bandit
    try:
        if ":" not in name:
            raise PluginError(f"{name!r} names no class. Write file.py:Class or module:Class")
        made = source_class(name)(**settings.options)
        means_at = None if type(made).means_at is RewardSource.means_at else made.means_at
        if means_at is None:
            means = checked_means(getattr(made, "means", ()), "means")
        else:
            means = checked_means(means_at(1), "means_at(1)")
        names = _numbered(len(means)) if made.names is None else tuple(map(str, made.names))
        if not len(set(names)) == len(names) == len(means):
            raise PluginError("the source's `names` must give each arm a name of its own")
        if not (sigma := settings.sigma or made.sigma):
            raise PluginError("the policies need σ. Give the source a `sigma`, or pass --sigma")
        return Bandit(settings, name, names, means, float(sigma), means_at=means_at)
    except Exception as error:
        raise config.origin.error("bandit", "source", describe(error)) from None
