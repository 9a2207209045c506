"""summary.json. docs/results.md describes each field."""

import contextlib
import itertools
import math
import platform
from dataclasses import dataclass, field, replace
from importlib.metadata import version
from typing import Any, Literal

import numpy as np

from coopnode import __version__
from coopnode.core.consensus.alone import Alone
from coopnode.core.journal import Outcome
from launcher.errors import RunError
from launcher.experiment.links.uptime import links_up, mean_latency_s
from launcher.experiment.plan import Experiment
from launcher.results.folder import FORMAT
from launcher.results.history import History
from launcher.results.notes import all_notes
from launcher.results.regret import Totals, mean_and_stderr

#: A source whose means drift changes in every round, and the list must end somewhere.
_MOST_ARM_CHANGES = 1000

Status = Literal["complete", "interrupted", "failed"]


@dataclass(frozen=True)
class Ending:
    """How a driver ended, and what it measured."""

    status: Status
    error: str | None = None
    startup_s: float = 0.0
    rounds_s: float = 0.0
    dropped: dict[str, int] = field(default_factory=dict)
    resent: int = 0
    #: What was changed by hand while it played.
    changes: tuple[dict[str, Any], ...] = ()

    def failed(self, error: str) -> "Ending":
        return replace(self, status="failed", error=self.error or error)


def summarize(
    experiment: Experiment,
    totals: Totals,
    outcomes: list[Outcome | None],
    history: History,
    ending: Ending,
) -> dict[str, Any]:
    settings = experiment.settings
    # Agent by agent, as group.csv has it.
    group = sum(totals.regret, np.zeros(settings.run.trials)) / len(outcomes)
    counts = [outcome.count for outcome in outcomes if outcome is not None]
    # The agents of an unfinished run may hold a pull that they have not logged.
    share = math.fsum(counts) / (_pulls_known(experiment, totals) or 1)
    return {
        "format": FORMAT,
        "status": ending.status,
        "error": ending.error,
        "name": history.name,
        "mode": history.mode,
        "policy": settings.policy.name,
        "consensus": None if experiment.rule is Alone else experiment.rule_name,
        "clock": "simulated"
        if experiment.simulated
        else "real"
        if experiment.tick_s
        else "lock-step",
        "rounds": settings.run.rounds,
        "trials": settings.run.trials,
        "sigma": experiment.bandit.sigma,
        **_regret(group),
        "count_share": share if ending.status == "complete" else None,
        "missed_ticks": int(totals.missed_ticks.sum()),
        "restarts": len(history.crashes),
        "resumes": history.resumes,
        "timing": {"startup_s": ending.startup_s, "rounds_s": ending.rounds_s},
        "agents": [_agent(experiment, k, totals, o, history) for k, o in enumerate(outcomes)],
        **_arms(experiment, totals),
        "links": _links(experiment, outcomes),
        "cuts": [
            {"what": cut.what, "first": cut.first, "last": min(cut.last, settings.run.rounds)}
            for cut in experiment.network.cuts
            if cut.first <= settings.run.rounds
        ],
        "links_up": links_up(experiment.network, settings.run.rounds),
        "changes": list(ending.changes),
        "crashes": [crash.model_dump() for crash in history.crashes],
        "transport": {"dropped": dict(sorted(ending.dropped.items())), "resent": ending.resent},
        "notes": all_notes(experiment, totals, history),
        "versions": {
            "coopswarm": __version__,
            "python": platform.python_version(),
            **{name: version(name) for name in ("numpy", "pyzmq", "msgpack", "networkx")},
        },
    }


def _pulls_known(experiment: Experiment, totals: Totals) -> float:
    """The sum of all n̂ if no count were lost: late pulls left out, and old ones discounted."""
    rounds = np.maximum(0, totals.rounds - (experiment.settings.bandit.reward_delay or 0))
    discount = experiment.settings.policy.discount or 1
    return float(np.sum(rounds if discount == 1 else (1 - discount**rounds) / (1 - discount)))


def _regret(by_trial: Any) -> dict[str, float | None]:
    mean, stderr = map(float, mean_and_stderr(by_trial))
    return {"regret_mean": mean, "regret_stderr": None if math.isnan(stderr) else stderr}


def _agent(
    experiment: Experiment, k: int, totals: Totals, outcome: Outcome | None, history: History
) -> dict[str, Any]:
    name = experiment.graph.names[k]
    crashes = [crash for crash in history.crashes if crash.node == name]
    best = None if outcome is None else int(outcome.preferred.argmax())
    trials = experiment.settings.run.trials
    return {
        "name": name,
        "rounds": int(totals.rounds[k]),
        **_regret(totals.regret[k]),
        "degree": len(experiment.graph.neighbours[k]),
        "epsilon_c": experiment.epsilon_c[k] if experiment.epsilon_c else None,
        "preferred_arm": None if best is None else experiment.bandit.names[best],
        "preferred_share": None if outcome is None else int(outcome.preferred.max()) / trials,
        "missed_ticks": int(totals.missed_ticks[k]),
        "rounds_missed": sum(crash.rounds_missed for crash in crashes),
        "counts_lost": math.fsum(crash.counts_lost for crash in crashes),
        "digest": None if outcome is None else outcome.digest,
    }


def _arms(experiment: Experiment, totals: Totals) -> dict[str, Any]:
    """Where the arms change, no arm has one mean."""
    bandit, true_means = experiment.bandit, experiment.true_means
    known = bandit.means is not None and true_means.is_still
    means = np.asarray(bandit.means).tolist() if known else [None] * len(bandit.names)
    pulls = totals.pulls.mean(axis=0).tolist()
    if totals.by_rank is None:
        best_first = np.argsort(-experiment.means, axis=1, kind="stable")
        by_rank = np.take_along_axis(totals.pulls, best_first, axis=1).mean(axis=0)
    else:
        by_rank = totals.by_rank / len(totals.pulls)
    changes: list[int] = []
    last = experiment.settings.run.rounds
    # A source that fails here has failed the run already.
    with contextlib.suppress(RunError):
        changes += itertools.islice(true_means.change_rounds(last), _MOST_ARM_CHANGES)
    return {
        "arms": [
            {"name": name, "mean": mean, "pulls": count}
            for name, mean, count in zip(bandit.names, means, pulls, strict=True)
        ],
        "pulls_by_rank": by_rank.tolist(),
        "arm_changes": changes,
    }


def _links(experiment: Experiment, outcomes: list[Outcome | None]) -> list[dict[str, Any]]:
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
        if (receiver := reports.get((j, k))) is None:
            continue
        seen = receiver.inbound
        links.append(
            {
                "from": graph.names[k],
                "to": graph.names[j],
                "messages": sender.sent_messages,
                "bytes": sender.sent_bytes,
                "lost": seen.lost / trials,
                "unheard": max(0, sender.sent_messages - seen.entered),
                "duplicated": seen.duplicated / trials,
                "delivered": seen.delivered / trials,
                "swaps": receiver.swaps / trials,
                "delay_mean": seen.delay_sum / seen.delivered if seen.delivered else None,
                "delay_max": seen.delay_max if seen.delivered else None,
                "latency_s": mean_latency_s(
                    experiment.network.faults[k, j], experiment.settings.run.rounds
                ),
            }
        )
    return links
