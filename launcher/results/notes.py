"""Notes on settings that have no effect, and on results that are right and yet would mislead."""

import random
from collections.abc import Iterator

import numpy as np

from coopnode.core.consensus.alone import Alone
from coopnode.core.consensus.flood import Flood
from coopnode.core.consensus.last_heard import LastHeard
from coopnode.core.consensus.swap import Swap
from coopnode.core.consensus.trust import Trust
from coopnode.core.links import Faults
from coopnode.core.policies import POLICIES
from coopnode.core.policies.dducb import Stages
from coopnode.core.policies.posterior import BayesianPolicy
from launcher.experiment.plan import Experiment
from launcher.experiment.user_code.introspection import OwnCode, Use
from launcher.results.dependencies import ROLES
from launcher.results.regret import Totals
from launcher.results.run_events import History
from launcher.results.summary_model import Summary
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
    kinds = (_idle_settings, _sharing, _default_sigma, _short_run, _unseeded_draws)
    return [note for kind in kinds for note in kind(experiment)]


def notes_after_run(experiment: Experiment, totals: Totals) -> list[str]:
    missed, ticks = int(totals.missed_ticks.sum()), int(totals.rounds.sum())
    if missed <= _MANY_MISSED * ticks:
        return []
    return [
        f"The agents missed {missed:,} of their {ticks:,} ticks, as rounds took longer than "
        f"{experiment.settings.network.tick}. So the delays, and with them the regret, are this "
        "machine's and not those that were set. Use a longer --tick, or fewer --trials or agents."
    ]


def count_note(summary: Summary) -> str:
    """For a summary that has a `count_warning`."""
    share = summary.count_share
    found = "Some of the agents' n̂ were negative"
    if summary.count_warning == "too high":
        found = "At times, an agent's n̂ held more pulls than the whole swarm had made"
        if share is not None and share > 1.5:
            found = f"The agents' n̂ hold {share:.3g} times the pulls that were made"
    return (
        f"{found}. The policy takes n̂ for a true count, so this regret may be low or high for the "
        "wrong reason. Check what the rule does with a message that is late, lost or repeated."
    )


def _idle_settings(experiment: Experiment) -> Iterator[str]:
    settings, faults = experiment.settings, experiment.network.faults.values()
    name, bandit, run = settings.policy.name, settings.bandit, settings.run
    is_bayesian = issubclass(experiment.policy, BayesianPolicy)
    if any(experiment.priors) and name in POLICIES and not is_bayesian:
        yield f"{name} takes no prior, so the prior has no effect."
    if settings.network.burst and not any(f.lossy for f in faults):
        yield "burst has no effect without loss."
    if experiment.rule is Alone and any(f != Faults() for f in faults):
        who = "Each agent" if experiment.policy.cooperative else name
        yield f"{who} learns alone, so faults on the links change no result."
    elif any(f.talk_every > run.rounds for f in faults):
        yield "Some links never talk, as talk_every is above the number of rounds."
    flagged = ("network", "consensus") in experiment.config.origin.flags
    if experiment.policy.consensus is experiment.rule and flagged:
        yield f"{name} brings a rule of its own, so --consensus has no effect."
    elif not experiment.policy.cooperative and settings.network.consensus not in ("swap", "alone"):
        yield f"{name} learns alone, so the consensus rule has no effect."
    if experiment.graph.own_weights is not None and experiment.rule in (Alone, Flood, Trust):
        yield f"{experiment.rule_name} mixes nothing by weight, so --weights has no effect."
    if (bandit.change_every or 0) >= run.rounds:
        yield "The arms never change, as change_every is not below the number of rounds."
    if (bandit.reward_delay or 0) >= run.rounds:
        yield "No reward ever comes, as reward_delay is not below the number of rounds."
    if (run.oracles or 1) > experiment.oracles:
        yield f"There are only {experiment.oracles} agents, so as many oracles are used."


def _sharing(experiment: Experiment) -> Iterator[str]:
    agents, name = experiment.agents, experiment.settings.policy.name
    # Against the average of the means, the pulls of agents that differ are what each one needs.
    differ = agents.differ and experiment.settings.bandit.regret_against != "average"
    if (differ or agents.broken) and experiment.rule in (Swap, LastHeard, Flood, Stages):
        yield (
            f"{'The agents face different arms' if differ else 'Some agents are broken'}, and "
            f"{experiment.rule_name} believes everyone, which can be far worse than not sharing. "
            "Compare --consensus trust and --consensus alone, with --policy coop-thompson."
        )
    if experiment.rule is Trust and name in ("coop-ucb", "coop-ucb2", "coop-ucl"):
        yield (
            f"trust keeps n̂ below the true count on purpose, and {name} explores more for that. "
            "coop-thompson and coop-bayes-ucb suit it better."
        )


def _default_sigma(experiment: Experiment) -> Iterator[str]:
    bandit, given = experiment.bandit, experiment.settings.bandit
    if bandit.source != "gaussian" or given.sigma is not None or len(bandit.names) < 2:
        return
    # Ten drawn means span about three deviations.
    own = list(experiment.agents.own_means.values())
    span = 3 * given.mean_spread if bandit.means is None else float(np.ptp(bandit.means))
    if len(own) == len(experiment.graph.names):
        span = float(np.ptp(own))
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
            f"The run ends within its opening pulls: each agent first pulls each of the {arms:,} "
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
