"""summary.json. docs/results.md describes each field."""

import math
import platform
from dataclasses import dataclass, field, replace
from importlib.metadata import version
from typing import Any, Literal

import numpy as np

from coopnode import __version__
from coopnode.core.journal import Outcome
from launcher.experiment.plan import Experiment
from launcher.results.folder import FORMAT
from launcher.results.history import History
from launcher.results.ledger import Totals, mean_and_stderr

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
    share = math.fsum(counts) / (int(totals.rounds.sum()) or 1)
    return {
        "format": FORMAT,
        "status": ending.status,
        "error": ending.error,
        "name": history.name,
        "mode": history.mode,
        "policy": settings.policy.name,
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
        "crashes": [crash.model_dump() for crash in history.crashes],
        "transport": {"dropped": dict(sorted(ending.dropped.items())), "resent": ending.resent},
        "notes": list(experiment.notes),
        "versions": {
            "coopswarm": __version__,
            "python": platform.python_version(),
            **{name: version(name) for name in ("numpy", "pyzmq", "msgpack", "networkx")},
        },
    }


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
    bandit = experiment.bandit
    means = [None] * len(bandit.names) if bandit.means is None else bandit.means.tolist()
    pulls = totals.pulls.mean(axis=0).tolist()
    best_first = np.argsort(-experiment.means, axis=1, kind="stable")
    return {
        "arms": [
            {"name": name, "mean": mean, "pulls": count}
            for name, mean, count in zip(bandit.names, means, pulls, strict=True)
        ],
        "pulls_by_rank": np.take_along_axis(totals.pulls, best_first, axis=1).mean(axis=0).tolist(),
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
                "latency_s": experiment.network.faults[k, j].latency_s,
            }
        )
    return links
