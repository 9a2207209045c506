"""The runs behind the figures of Landgren, Srivastava and Leonard (CDC 2016), and two more."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from coopnode.core.arrays import Floats
from launcher import running
from launcher.experiment.plan import load_experiment
from launcher.experiment.sources import shipped_topologies
from launcher.results.history import Mode
from launcher.results.run import Run
from launcher.studies.jobs import Job

FIGURES = ("1a", "1b", "1c", "policies", "delays")
DELAYS = (0, 1, 2, 5, 10, 20)
RULES = ("swap", "last-heard")
_PRIOR = {"prior_mean": 75, "prior_variance": 625}
_RANDOM_GRAPH = f"erdos-renyi:10:{math.log(10) / 10}"
#: An ε_c below this is zero but for rounding.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Size:
    trials: int
    graphs: int
    trials_per_graph: int


FULL = Size(trials=5000, graphs=100, trials_per_graph=1000)
QUICK = Size(trials=200, graphs=12, trials_per_graph=100)


@dataclass(frozen=True)
class Case:
    """A run with the paper's bandit. Without a `generator` it is on the paper's graph."""

    label: str
    mode: Mode
    settings: dict[str, Any] = field(default_factory=dict)


_POLICIES = {
    "coop-ucb2": Case("coop-ucb2", "run"),
    "coop-ucb": Case("coop-ucb", "run", {"policy": "coop-ucb"}),
    "coop-ucl-prior": Case("coop-ucl, prior", "run", {"policy": "coop-ucl", **_PRIOR}),
    "ucb": Case("ucb, alone", "run", {"policy": "ucb"}),
    "all-to-all": Case("all-to-all, f = √ln t", "run", {"generator": "complete:4"}),
    "all-to-all-f0": Case("all-to-all, f = 0", "run", {"generator": "complete:4", "f": "zero"}),
    **{
        f"{policy}{suffix}": Case(policy + words, "simulate", {"policy": policy, **prior})
        for policy in ("coop-thompson", "coop-bayes-ucb")
        for suffix, words, prior in (("", "", {}), ("-prior", ", prior", _PRIOR))
    },
}


def delay_run(rule: str, delay: int) -> str:
    return f"{rule}-delay-{delay}"


def cases_of(figure: str, size: Size) -> dict[str, Case]:
    """By the name of the run's folder. Figures that show the same run share it."""
    if figure == "1a":
        return {"coop-ucb2": _POLICIES["coop-ucb2"]}
    if figure == "1b":
        return {name: case for name, case in _POLICIES.items() if case.mode == "run"}
    if figure == "policies":
        return {name: case for name, case in _POLICIES.items() if "all-to-all" not in name}
    if figure == "1c":
        shared = {"generator": _RANDOM_GRAPH, "trials": size.trials_per_graph}
        return {
            f"graph-{seed:02}": Case(f"random graph {seed}", "simulate", {**shared, "seed": seed})
            for seed in range(size.graphs)
        }
    return {
        delay_run(rule, delay): Case(
            f"{rule}, delay {delay}", "simulate", {"consensus": rule, "delay": delay}
        )
        for rule in RULES
        for delay in DELAYS
    }


def plan_paper(figures: Iterable[str], size: Size) -> list[Job]:
    """The swarms come first, and then the simulations, which can run abreast."""
    cases = {name: case for figure in figures for name, case in cases_of(figure, size).items()}
    paper, jobs = shipped_topologies()["paper"], []
    for name, case in sorted(cases.items(), key=lambda item: item[1].mode != "run"):
        settings = {"trials": size.trials, "report": False, **case.settings}
        running.check(experiment := load_experiment(paper, settings), case.mode)
        jobs.append(Job(name, case.label, experiment, case.mode))
    return jobs


def centrality_and_regret(runs: Mapping[str, Run]) -> tuple[Floats, Floats]:
    """Each agent's ε_c over its graph's mean, and its regret. A mean of 0 gives no ratio."""
    ratios, regrets = [], []
    for run in runs.values():
        epsilon_c = np.array([agent["epsilon_c"] for agent in run.summary["agents"]])
        if epsilon_c.mean() > _ROUNDING:
            ratios.append(epsilon_c / epsilon_c.mean())
            regrets.append(run.regret_mean)
    return np.concatenate(ratios), np.concatenate(regrets)
