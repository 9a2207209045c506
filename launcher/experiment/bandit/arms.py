"""The arms: their names, their true means, σ, and what the oracle needs to draw from them."""

import inspect
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from coopnode.core.arrays import Floats
from coopnode.core.rewards import RewardSource
from coopnode.errors import PluginError
from coopnode.limits import MAX_ARMS
from coopnode.plugins import describe, source_class
from launcher.experiment.settings.config import Config
from launcher.experiment.settings.table import BanditSettings
from launcher.readers.rewards.reward_table import RewardTable, read_rewards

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
    #: Of a user's source, by round and agent. `means` are then those of round 1 and agent 0.
    means_at: Callable[[int, int], ArrayLike] | None = None
    knows_agent: bool = False


def load_bandit(config: Config, agents: Sequence[str]) -> Bandit:
    settings, origin = config.settings.bandit, config.origin
    chosen = [key for key in ("rewards", "source", "means", "kind") if getattr(settings, key)]
    if len(chosen) > 1 and chosen[0] != "means":
        problem = f"{chosen[0]} and {chosen[1]} each say what the arms are. Remove one"
        raise origin.error("bandit", chosen[1], problem)
    needs = dict.fromkeys(("arm_column", "reward_column", "agent_column", "layout"), "rewards")
    for key, needed in (needs | {"options": "source"}).items():
        if getattr(settings, key) and not getattr(settings, needed):
            raise origin.error("bandit", key, f"it has no effect without {needed}. Add that")
    if settings.rewards:
        bandit = _from_table(config, Path(settings.rewards), agents)
    elif settings.source:
        bandit = _from_code(config, settings.source, len(agents))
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
    own = next((len(agent.means) for agent in settings.agents.values()), None)
    names = _numbered((settings.arms or own or _PAPER_ARMS) if means is None else len(means))
    sigma = settings.sigma or (_BERNOULLI_SIGMA if kind == "bernoulli" else _PAPER_SIGMA)
    return Bandit(settings, kind, names, means, sigma)


def _from_table(config: Config, path: Path, agents: Sequence[str]) -> Bandit:
    settings = config.settings.bandit
    table = read_rewards(
        path, settings.arm_column, settings.reward_column, settings.layout, settings.agent_column
    )
    if max(np.abs(samples).max() for samples in table.samples) > 1e100:
        raise config.origin.error(
            "bandit", "rewards", f"{path} has rewards above 1e100. Rescale it"
        )
    means = np.array([samples.mean() for samples in table.samples])
    notes, sigma = table.notes, settings.sigma
    if sigma is None:
        # What differs between agents is no noise, so each agent's rows of an arm stand apart.
        rows = {} if table.agents is None else table.by_agent()
        by_agent = [rows[name] for name in agents if name in rows] or [table.samples]
        cells = [samples for arms in by_agent for samples in arms if len(samples)]
        squares = sum(float(samples.var() * len(samples)) for samples in cells)
        freedom = sum(len(samples) - 1 for samples in cells)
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


def _means_of(
    source: RewardSource,
) -> tuple[Callable[[int, int], ArrayLike] | None, bool, tuple[str, ...]]:
    """Its means by round and agent if it has such, whether they go by agent, and notes."""
    means_at: Callable[..., ArrayLike] = source.means_at
    named = inspect.signature(means_at).parameters
    samples_by_agent = "agent" in inspect.signature(source.sample).parameters
    if "agent" not in named:
        notes = (
            "The source's sample takes the agent and its means_at does not, so regret counts the "
            "same means for all. If they differ, define means_at(t, agent).",
        ) * samples_by_agent
        is_own = type(source).means_at is not RewardSource.means_at
        return (lambda t, _: means_at(t)) if is_own else None, False, notes
    if not samples_by_agent:
        raise PluginError("means_at takes the agent, so sample must too: sample(arms, rng, agent)")
    rounds = [name for name in named if name != "agent"][:1]
    return lambda t, agent: means_at(**dict.fromkeys(rounds, t), agent=agent), True, ()


def _from_code(config: Config, name: str, agents: int) -> Bandit:
    settings = config.settings.bandit
    try:
        if ":" not in name:
            raise PluginError(f"{name!r} names no class. Write file.py:Class or module:Class")
        made = source_class(name)(**settings.options)
        means_at, knows_agent, notes = _means_of(made)
        if means_at is None:
            means = checked_means(getattr(made, "means", ()), "means")
        else:
            means = checked_means(means_at(1, 0), "means_at(1)")
            for k in range(1, agents if knows_agent else 1):
                if len(checked_means(means_at(1, k), "means_at")) != len(means):
                    raise PluginError(
                        f"means_at gives agent {k} another number of means than agent 0"
                    )
        names = _numbered(len(means)) if made.names is None else tuple(map(str, made.names))
        if not len(set(names)) == len(names) == len(means):
            raise PluginError("the source's `names` must give each arm a name of its own")
        if not (sigma := settings.sigma or made.sigma):
            raise PluginError("the policies need σ. Give the source a `sigma`, or pass --sigma")
        return Bandit(
            settings, name, names, means, float(sigma), None, notes, means_at, knows_agent
        )
    except Exception as error:
        raise config.origin.error("bandit", "source", describe(error)) from None
