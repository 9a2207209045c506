"""A run's summary, from its totals and from what its agents last reported."""

import contextlib
import itertools
import math
import platform
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from importlib.metadata import version
from typing import Any, Literal

import numpy as np

from coopnode import __version__
from coopnode.core.arrays import Array, Floats
from coopnode.core.consensus.alone import Alone
from coopnode.core.journal import Outcome
from launcher.errors import RunError
from launcher.experiment.bandit.agents import scale_and_offset
from launcher.experiment.links.uptime import links_up, mean_latency_s
from launcher.experiment.plan import Experiment
from launcher.results import summary_model as model
from launcher.results.folder import FORMAT
from launcher.results.notes import all_notes
from launcher.results.regret import Totals, mean_and_stderr
from launcher.results.run_events import History
from launcher.results.summary_model import Status as Status
from launcher.results.summary_model import Summary

#: A source whose means drift changes in every round, and the list must end somewhere.
_MOST_ARM_CHANGES = 1000

#: Sound rules stay near 1, and one that forgets to divide by M has 2 or more.
_TOO_HIGH = 1.5


@dataclass(frozen=True)
class Ending:
    """How a driver ended, and what it measured."""

    status: Status
    error: str | None = None
    startup_s: float = 0.0
    rounds_s: float = 0.0
    dropped: dict[str, int] = field(default_factory=dict)
    resent: int = 0
    #: What was changed by hand while it ran.
    changes: tuple[model.Change, ...] = ()

    def failed(self, error: str) -> "Ending":
        return replace(self, status="failed", error=self.error or error)


def summarize(
    experiment: Experiment,
    totals: Totals,
    outcomes: list[Outcome | None],
    history: History,
    ending: Ending,
    broken: Collection[int],
) -> Summary:
    run, bandit = experiment.settings.run, experiment.settings.bandit
    sound = [regret for k, regret in enumerate(totals.regret) if k not in broken]
    # Agent by agent, as group.csv has it.
    regret_mean, regret_stderr = _regret(sum(sound, np.zeros(run.trials)) / len(sound))
    # The agents of an unfinished run may hold a pull that they have not logged.
    share, warning = (
        _counts(experiment, totals, outcomes) if ending.status == "complete" else (None, None)
    )
    clock = "simulated" if experiment.simulated else "real" if experiment.tick_s else "lock-step"
    changes = _arm_changes(experiment)
    means = _fixed_means(experiment) if not changes else [None] * len(outcomes)
    up = links_up(experiment.network, run.rounds)
    return Summary(
        format=FORMAT,
        status=ending.status,
        error=ending.error,
        name=history.name,
        mode=history.mode,
        policy=experiment.settings.policy.name,
        consensus=experiment.rule_name
        if experiment.policy.cooperative or experiment.rule is not Alone
        else None,
        clock=clock,
        rounds=run.rounds,
        trials=run.trials,
        sigma=experiment.bandit.sigma,
        regret_mean=regret_mean,
        regret_stderr=regret_stderr,
        regret_against=bandit.regret_against or "own",
        agents_differ=experiment.agents.differ,
        directed=bool(experiment.graph.absent),
        count_share=share,
        count_warning=warning,
        missed_ticks=int(totals.missed_ticks.sum()),
        restarts=len(history.crashes),
        resumes=history.resumes,
        timing=model.Timing(startup_s=ending.startup_s, rounds_s=ending.rounds_s),
        agents=[
            _agent(experiment, k, totals, outcome, history, k in broken, means[k])
            for k, outcome in enumerate(outcomes)
        ],
        arms=_arms(experiment, totals),
        pulls_by_rank=_pulls_by_rank(experiment, totals).tolist(),
        arm_changes=changes,
        links=_links(experiment, outcomes),
        cuts=[
            model.Cut(what=cut.what, first=cut.first, last=min(cut.last, run.rounds))
            for cut in experiment.network.cuts
            if cut.first <= run.rounds
        ],
        broken=_broken_spans(experiment),
        links_up=model.LinksUp(**up) if up else None,
        changes=list(ending.changes),
        crashes=[model.Crash(**dict(crash)) for crash in history.crashes],
        transport=model.Transport(
            dropped=dict(sorted(ending.dropped.items())), resent=ending.resent
        ),
        notes=all_notes(experiment, totals, history),
        versions={
            "coopswarm": __version__,
            "python": platform.python_version(),
            **{name: version(name) for name in ("numpy", "pyzmq", "msgpack", "networkx")},
        },
    )


def trust_by_name(experiment: Experiment, k: int, shares: Floats | None) -> dict[str, float] | None:
    if shares is None:
        return None
    pairs = enumerate(zip(experiment.graph.names, shares.tolist(), strict=True))
    return {name: share for j, (name, share) in pairs if j != k}


def _counts(
    experiment: Experiment, totals: Totals, outcomes: list[Outcome | None]
) -> tuple[float | None, Literal["too high", "negative"] | None]:
    """The share of the true count that all n̂ hold, and whether they hold what cannot be."""
    known = _pulls_known(experiment, totals) or 1
    reported = [outcome for outcome in outcomes if outcome is not None]
    share = math.fsum(np.clip([outcome.count for outcome in reported], -1e300, 1e300)) / known
    ranges = [np.divide(outcome.count_range, known) for outcome in reported]
    ranges += [] if totals.count_range is None else [totals.count_range]
    # One agent can hold all pulls for a while, and at no time can it hold more.
    too_high = max(share, float(np.max(ranges))) > _TOO_HIGH
    warning: Any = "too high" if too_high else "negative" if np.min(ranges) < -1e-9 else None
    return share if abs(share) <= model.LARGEST else None, warning


def _pulls_known(experiment: Experiment, totals: Totals) -> float:
    """The sum of all n̂ if no count were lost: late pulls left out, and old ones discounted."""
    rounds = np.maximum(0, totals.rounds - (experiment.settings.bandit.reward_delay or 0))
    discount = experiment.settings.policy.discount or 1
    return float(np.sum(rounds if discount == 1 else (1 - discount**rounds) / (1 - discount)))


def _regret(by_trial: Floats) -> tuple[float, float | None]:
    mean, stderr = map(float, mean_and_stderr(by_trial))
    return mean, None if math.isnan(stderr) else stderr


def _agent(
    experiment: Experiment,
    k: int,
    totals: Totals,
    outcome: Outcome | None,
    history: History,
    broken: bool,
    means: Floats | None,
) -> model.Agent:
    name, arms, groups = (
        experiment.graph.names[k],
        experiment.bandit.names,
        experiment.agents.groups,
    )
    crashes = [crash for crash in history.crashes if crash.node == name]
    trials, sign = experiment.settings.run.trials, -1 if experiment.settings.bandit.minimize else 1
    regret_mean, regret_stderr = _regret(totals.regret[k])
    agent = model.Agent(
        name=name,
        rounds=int(totals.rounds[k]),
        regret_mean=regret_mean,
        regret_stderr=regret_stderr,
        degree=len(experiment.graph.neighbours[k]),
        epsilon_c=experiment.epsilon_c[k] if experiment.epsilon_c else None,
        preferred_arm=None if outcome is None else arms[outcome.preferred.argmax()],
        preferred_share=None if outcome is None else int(outcome.preferred.max()) / trials,
        group=groups[k] if groups else None,
        broken=broken,
        means=means.tolist() if means is not None and experiment.agents.differ else None,
        best_arm=None if means is None else arms[(sign * means).argmax()],
        missed_ticks=int(totals.missed_ticks[k]),
        rounds_missed=sum(crash.rounds_missed for crash in crashes),
        counts_lost=math.fsum(crash.counts_lost for crash in crashes),
        digest=None if outcome is None else outcome.digest,
    )
    if outcome is not None and outcome.trust is not None:
        agent.trust = trust_by_name(experiment, k, outcome.trust)
    return agent


def _fixed_means(experiment: Experiment) -> Sequence[Floats | None]:
    """Each agent's, unless they are drawn or shuffled for each trial."""
    agents, count = experiment.agents, len(experiment.graph.names)
    if agents.groups or experiment.settings.bandit.agent_spread:
        return [None] * count
    if experiment.bandit.knows_agent:
        return list(experiment.true_means.as_given(1)[:, 0])
    return [agents.own_means.get(k, experiment.bandit.means) for k in range(count)]


def _arm_changes(experiment: Experiment) -> list[int]:
    changes: list[int] = []
    rounds = experiment.true_means.change_rounds(experiment.settings.run.rounds)
    # A source that fails here has failed the run already.
    with contextlib.suppress(RunError):
        changes += itertools.islice(rounds, _MOST_ARM_CHANGES)
    return changes


def _arms(experiment: Experiment, totals: Totals) -> list[model.Arm]:
    """Where the arms change or differ between agents, no arm has one mean."""
    bandit, true_means = experiment.bandit, experiment.true_means
    known = bandit.means is not None and true_means.is_still and not true_means.differ
    means = np.asarray(bandit.means).tolist() if known else [None] * len(bandit.names)
    rows = zip(bandit.names, means, totals.pulls.mean(axis=0).tolist(), strict=True)
    return [model.Arm(name=name, mean=mean, pulls=pulls) for name, mean, pulls in rows]


def _pulls_by_rank(experiment: Experiment, totals: Totals) -> Array:
    if totals.by_rank is not None:
        return totals.by_rank / len(totals.pulls)
    best_first = np.argsort(-experiment.true_means.for_regret(1)[0], kind="stable")
    return np.asarray(np.take_along_axis(totals.pulls, best_first, axis=1).mean(axis=0))


def _broken_spans(experiment: Experiment) -> list[model.BrokenSpan]:
    scale, offset = scale_and_offset(experiment.settings.bandit)
    return [
        model.BrokenSpan(
            node=experiment.graph.names[k], first=first, last=last, scale=scale, offset=offset
        )
        for k, spans in experiment.agents.broken.items()
        for first, last in spans
    ]


def _links(experiment: Experiment, outcomes: list[Outcome | None]) -> list[model.Link]:
    """One entry for each direction whose two ends have reported."""
    graph, trials = experiment.graph, experiment.settings.run.trials
    reports = {
        (k, j): report
        for k, outcome in enumerate(outcomes)
        if outcome is not None
        for j, report in zip(graph.neighbours[k], outcome.links, strict=True)
    }
    links = []
    for (k, j), sender in reports.items():
        if (receiver := reports.get((j, k))) is None or (k, j) in graph.absent:
            continue
        seen = receiver.inbound
        links.append(
            model.Link(
                sender=graph.names[k],
                receiver=graph.names[j],
                messages=sender.sent_messages,
                size_bytes=sender.sent_bytes,
                lost=seen.lost / trials,
                unheard=max(0, sender.sent_messages - seen.entered),
                duplicated=seen.duplicated / trials,
                delivered=seen.delivered / trials,
                swaps=receiver.swaps / trials,
                delay_mean=seen.delay_sum / seen.delivered if seen.delivered else None,
                delay_max=seen.delay_max if seen.delivered else None,
                latency_s=mean_latency_s(
                    experiment.network.faults[k, j], experiment.settings.run.rounds
                ),
            )
        )
    return links
