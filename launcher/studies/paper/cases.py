"""The runs behind the figures of Landgren, Srivastava and Leonard (CDC 2016), and five more."""

import itertools
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from coopnode.core.arrays import Floats
from launcher import running
from launcher.experiment.load_settings import shipped_topologies
from launcher.experiment.plan import load_experiment
from launcher.results.run import Run
from launcher.results.run_events import Mode
from launcher.studies.jobs.job import Job

FIGURES = ("1a", "1b", "1c", "policies", "delays", "delay-cost", "bytes", "trust")
DELAYS = (0, 1, 2, 5, 10, 20)
RULES = ("swap", "last-heard")
#: The delay of the figures that set late links against perfect ones, and their two graphs.
LATE = 20
PAPER, RING = "the paper's graph", "ring:16"
_PRIOR = {"prior_mean": 75, "prior_variance": 625}
_RANDOM_GRAPH = f"erdos-renyi:10:{math.log(10) / 10}"
#: An ε_c below this is zero but for rounding.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Size:
    trials: int
    graphs: int
    trials_per_graph: int
    #: Sixteen agents that flood late links hold far more in flight than four.
    trials_on_ring: int

    def trials_on(self, graph: str) -> int:
        return self.trials_on_ring if graph == RING else self.trials


FULL = Size(trials=5000, graphs=100, trials_per_graph=1000, trials_on_ring=500)
QUICK = Size(trials=200, graphs=12, trials_per_graph=100, trials_on_ring=20)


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
        for policy in ("coop-thompson", "coop-bayes-ucb", "coop-gittins")
        for suffix, words, prior in (("", "", {}), ("-prior", ", prior", _PRIOR))
    },
    **{policy: Case(policy, "simulate", {"policy": policy}) for policy in ("dducb", "gosine")},
}
#: The ways to talk less, by the suffix of a run's name.
THRIFTS: dict[str, Case] = {
    "32-bits": Case("32 bits", "simulate", {"bits": 32}),
    "16-bits": Case("16 bits", "simulate", {"bits": 16}),
    "every-5": Case("every 5", "simulate", {"talk_every": 5}),
    "every-20": Case("every 20", "simulate", {"talk_every": 20}),
    "16-bits-every-5": Case("16 bits, every 5", "simulate", {"bits": 16, "talk_every": 5}),
    "16-bits-every-20": Case("16 bits, every 20", "simulate", {"bits": 16, "talk_every": 20}),
}
BEST = "coop-gittins-prior"
#: What is run on perfect and on late links. A rule's name stands for coop-ucb2 on that rule.
CONTENDERS = {
    **{rule: Case(rule, "simulate", {"consensus": rule}) for rule in (*RULES, "flood")},
    **{name: case for name, case in _POLICIES.items() if case.mode == "simulate"},
    **{name: _POLICIES[name] for name in ("coop-ucb", "coop-ucl-prior")},
}
CONTENDERS |= {
    f"{name}-{suffix}": Case(
        f"{CONTENDERS[name].label}, {thrift.label}",
        "simulate",
        CONTENDERS[name].settings | thrift.settings,
    )
    for name in ("swap", BEST)
    for suffix, thrift in THRIFTS.items()
}
COMPARED = {
    "delay-cost": (
        *("gosine", "dducb", "coop-ucb", "coop-ucl-prior", "swap"),
        *("coop-thompson-prior", "coop-bayes-ucb-prior", BEST),
    ),
    "bytes": (
        *(name for name in CONTENDERS if name.startswith(("swap", BEST))),
        *("last-heard", "flood", "dducb", "gosine"),
    ),
}
SPREADS = (0, 5, 10, 15, 25)
#: The ways in which the agents of the figure `trust` differ.
DIFFERENCES = {
    "spread-0": Case("the same arms", "simulate"),
    **{f"spread-{s}": Case(f"spread {s}", "simulate", {"agent_spread": s}) for s in SPREADS[1:]},
    **{f"groups-{k}": Case(f"{k} groups", "simulate", {"groups": k}) for k in (2, 16)},
    "broken": Case("2 broken", "simulate", {"broken": ["1,9"], "broken_scale": 1000}),
}


def trust_run(rule: str, difference: str) -> str:
    return f"{rule}-{difference}"


def delay_run(contender: str, delay: int, graph: str = PAPER) -> str:
    return f"{contender}-delay-{delay}{'-ring' * (graph == RING)}"


def _delayed(
    contenders: Iterable[str], delays: Iterable[int], graphs: Iterable[str], size: Size
) -> dict[str, Case]:
    cases = {}
    for graph, name, delay in itertools.product(graphs, contenders, delays):
        case, on_ring = CONTENDERS[name], graph == RING
        settings = {**case.settings, "delay": delay, "trials": size.trials_on(graph)}
        cases[delay_run(name, delay, graph)] = Case(
            f"{case.label}, delay {delay}{f', {RING}' * on_ring}",
            "simulate",
            settings | ({"generator": RING} if on_ring else {}),
        )
    return cases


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
    if figure == "delays":
        return _delayed(RULES, DELAYS, [PAPER], size)
    if figure == "trust":
        shared = {"generator": RING, "policy": "coop-thompson", "trials": size.trials_on_ring}
        return {
            trust_run(rule, name): Case(
                f"{rule}, {case.label}", case.mode, {**shared, **case.settings, "consensus": rule}
            )
            for name, case in DIFFERENCES.items()
            for rule in ("alone", "swap", "trust")
        }
    alone = {"ucb": _POLICIES["ucb"]} if figure == "bytes" else {}
    return alone | _delayed(COMPARED[figure], (0, LATE), (PAPER, RING), size)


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
