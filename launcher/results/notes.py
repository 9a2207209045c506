"""Notes on results that are right, and yet would mislead."""

import random
from collections.abc import Iterator

import numpy as np

from launcher.experiment.plan import Experiment
from launcher.experiment.user_code.introspection import OwnCode, Use
from launcher.results.dependencies import ROLES
from launcher.results.history import History
from launcher.results.regret import Totals
from launcher.wording import counted, listing

#: σ dwarfs means whose range it is this many times.
_DWARFS = 3
_MANY_MISSED = 0.25
#: The generators behind the functions of `np.random` and `random`, and the makers of others.
_SHARED = [draw.__self__ for draw in (np.random.rand, random.random)]  # type: ignore[attr-defined]
_MAKERS = (np.random.default_rng, np.random.RandomState, random.Random, random.SystemRandom)


def all_notes(experiment: Experiment, totals: Totals, history: History) -> list[str]:
    """The summary's notes, each once."""
    return list(
        dict.fromkeys([*history.notes, *experiment.notes, *notes_after_run(experiment, totals)])
    )


def notes_before_run(experiment: Experiment) -> list[str]:
    return [*_default_sigma(experiment), *_short_run(experiment), *_unseeded_draws(experiment)]


def notes_after_run(experiment: Experiment, totals: Totals) -> list[str]:
    missed, ticks = int(totals.missed_ticks.sum()), int(totals.rounds.sum())
    if missed <= _MANY_MISSED * ticks:
        return []
    return [
        f"The agents missed {missed:,} of their {ticks:,} ticks, as rounds took longer than "
        f"{experiment.settings.network.tick}. So the delays, and with them the regret, are this "
        "machine's and not those that were set. Use a longer --tick, or fewer --trials or agents."
    ]


def _default_sigma(experiment: Experiment) -> Iterator[str]:
    bandit, given = experiment.bandit, experiment.settings.bandit
    if bandit.source != "gaussian" or given.sigma is not None or len(bandit.names) < 2:
        return
    # Ten drawn means span about three deviations.
    span = 3 * given.mean_spread if bandit.means is None else float(np.ptp(bandit.means))
    if 0 < _DWARFS * span < bandit.sigma:
        chances = bandit.means is not None and np.all((bandit.means >= 0) & (bandit.means <= 1))
        other = ", or --kind bernoulli if the means are chances" if chances else ""
        yield (
            f"The default σ of {bandit.sigma:g} dwarfs the means, which lie within {span:.3g} of "
            f"each other, so the arms can hardly be told apart. Give --sigma{other}."
        )


def _short_run(experiment: Experiment) -> Iterator[str]:
    rounds, arms = experiment.settings.run.rounds, len(experiment.bandit.names)
    if experiment.policy.sweeps and rounds <= arms > 1:
        yield (
            f"The run ends within its opening sweep: each agent first pulls each of the {arms:,} "
            f"arms in turn, so in {counted(rounds, 'round')} the policy never chooses. "
            f"Use more --rounds than {arms:,}."
        )


def _unseeded_draws(experiment: Experiment) -> Iterator[str]:
    fixes = {"policy": "now.rng", "consensus": "self.rng", "source": "the rng that it is given"}
    for role, name in experiment.config.own_classes.items():
        if names := sorted({use.name for use in OwnCode(name).uses() if _is_unseeded(use)}):
            yield (
                f"The {ROLES[role]} uses {listing(names, 3)}. Such random draws do not follow "
                f"--seed, so the run will not repeat or replay. Draw from {fixes[role]} instead."
            )


def _is_unseeded(use: Use) -> bool:
    if any(use.value is maker for maker in _MAKERS):
        return use.bare_call
    owner = getattr(use.value, "__self__", None) if callable(use.value) else None
    return any(owner is shared for shared in _SHARED)
