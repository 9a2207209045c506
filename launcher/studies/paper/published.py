"""What the paper and a separate simulation give, set against what is measured.

Published regrets are read off the paper's plots. The reference is a simulation of the paper's
matrix equations that shares no code with this package.
"""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from launcher.analysis.statistics import fit_line, paired_ratio
from launcher.results.run import Run
from launcher.studies.paper.cases import (
    COMPARED,
    CONTENDERS,
    LATE,
    PAPER,
    RING,
    Size,
    cases_of,
    centrality_and_regret,
    delay_run,
)

_TOLERANCE, _LINE_TOLERANCE = 0.05, 0.10
#: Half of the last printed digit.
_PRINTED = 0.005
_LEAST_CORRELATION = 0.9

#: Each agent's published and reference regret, and its published ε_c.
AGENTS = {
    "1": (1310, 1314, 2.31),
    "2": (1310, 1313, 2.31),
    "3": (1150, 1141, 0),
    "4": (1450, 1461, 5.43),
}
#: The published and the reference regret of each run. The paper has one all-to-all curve.
_REGRETS: dict[str, tuple[float | None, float | None]] = {
    "coop-ucb2": (1305, 1307),
    "coop-ucb": (1520, 1525),
    "coop-ucl-prior": (810, 1363),
    "ucb": (2370, 2394),
    "all-to-all": (960, 1372),
    "all-to-all-f0": (960, 946),
    "coop-thompson": (None, 815),
    "coop-thompson-prior": (None, 654),
    "coop-bayes-ucb": (None, 746),
    "coop-bayes-ucb-prior": (None, 615),
    "coop-gittins": (None, 542),
    "coop-gittins-prior": (None, 471),
    "dducb": (None, 1874),
    "swap-delay-0": (None, 1302),
    "swap-delay-5": (None, 1327),
    "swap-delay-20": (None, 1349),
    "last-heard-delay-0": (None, 1302),
    "last-heard-delay-5": (None, 3575),
    "last-heard-delay-20": (None, 8576),
    "swap-32-bits-delay-0": (None, 1310),
    "swap-16-bits-delay-0": (None, 1282),
    "flood-delay-0": (None, 1347),
    "flood-delay-20": (None, 1500),
    "dducb-delay-0": (None, 1874),
    "coop-thompson-prior-delay-0": (None, 654),
    "coop-bayes-ucb-prior-delay-0": (None, 615),
    "coop-gittins-prior-delay-0": (None, 471),
    "swap-delay-0-ring": (None, 602),
    "swap-delay-20-ring": (None, 790),
    "last-heard-delay-0-ring": (None, 602),
    "last-heard-delay-20-ring": (None, 6782),
    "flood-delay-0-ring": (None, 643),
    "flood-delay-20-ring": (None, 1372),
    "dducb-delay-0-ring": (None, 1174),
    "coop-gittins-prior-delay-0-ring": (None, 220),
    "alone-spread-0": (None, 2058),
    "swap-spread-0": (None, 488),
    "trust-spread-0": (None, 639),
    "alone-spread-10": (None, 2010),
    "swap-spread-10": (None, 1800),
    "trust-spread-10": (None, 1069),
    "alone-spread-25": (None, 1848),
    "swap-spread-25": (None, 7288),
    "trust-spread-25": (None, 1408),
    "alone-groups-2": (None, 2058),
    "swap-groups-2": (None, 3945),
    "trust-groups-2": (None, 795),
    "alone-groups-16": (None, 2064),
    "swap-groups-16": (None, 12845),
    "trust-groups-16": (None, 1729),
    "alone-broken": (None, 2057),
    "swap-broken": (None, 8240),
    "trust-broken": (None, 657),
}
PUBLISHED_SLOPE, PUBLISHED_INTERCEPT = 185, 570
_SLOPE, _INTERCEPT, _CORRELATION = 201, 546, 0.96


@dataclass(frozen=True)
class Value:
    """It agrees with another value if it is off by no more than `share` of it, plus `slack`."""

    figure: str
    quantity: str
    measured: float
    stderr: float | None
    published: float | None
    reference: float | None
    share: float = _TOLERANCE
    slack: float = 0.0
    #: By an agent in a trial, where the value is the regret of one run.
    bytes_sent: float | None = None

    def agrees_with(self, other: float | None) -> bool | None:
        if other is None:
            return None
        return abs(self.measured - other) <= self.share * abs(other) + self.slack

    def row(self) -> dict[str, Any]:
        """Its row of values.csv."""
        return {
            "figure": self.figure,
            "quantity": self.quantity,
            "measured": self.measured,
            "stderr": self.stderr,
            "published": self.published,
            "agrees_with_published": self.agrees_with(self.published),
            "reference": self.reference,
            "agrees_with_reference": self.agrees_with(self.reference),
            "bytes_sent": self.bytes_sent,
        }


def published_regret(name: str) -> float | None:
    return _REGRETS[name][0]


def reference_regret(name: str) -> float | None:
    return _REGRETS.get(name, (None, None))[1]


def measure(figure: str, runs: Mapping[str, Run], size: Size) -> list[Value]:
    """`runs` are all of the figure's, complete."""
    if figure == "1a":
        return _agents(runs["coop-ucb2"])
    if figure == "1c":
        line = fit_line(*centrality_and_regret(runs))
        room = _CORRELATION - _LEAST_CORRELATION
        return [
            Value("1c", "slope", line.slope, None, PUBLISHED_SLOPE, _SLOPE, _LINE_TOLERANCE),
            Value(
                "1c",
                "intercept",
                line.intercept,
                None,
                PUBLISHED_INTERCEPT,
                _INTERCEPT,
                _LINE_TOLERANCE,
            ),
            Value("1c", "correlation", line.correlation, None, None, _CORRELATION, 0, room),
        ]
    values = [
        Value(
            figure,
            case.label,
            runs[name].summary["regret_mean"],
            runs[name].summary["regret_stderr"],
            *_REGRETS.get(name, (None, None)),
            bytes_sent=runs[name].bytes_sent,
        )
        for name, case in cases_of(figure, size).items()
    ]
    if figure == "delay-cost":
        for graph, name in itertools.product((PAPER, RING), COMPARED[figure]):
            quantity = f"late over perfect: {CONTENDERS[name].label}{f', {RING}' * (graph == RING)}"
            values.append(Value(figure, quantity, *cost_of_delay(runs, name, graph), None, None))
    return values


def cost_of_delay(runs: Mapping[str, Run], name: str, graph: str) -> tuple[float, float]:
    """Regret on late links over regret on perfect ones, and its standard error."""
    perfect, late = (runs[delay_run(name, d, graph)].regret_by_trial for d in (0, LATE))
    return paired_ratio(late, perfect)


def _agents(run: Run) -> list[Value]:
    regrets, constants = [], []
    for agent in run.summary["agents"]:
        published, reference, epsilon_c = AGENTS[name := agent["name"]]
        mean, stderr = agent["regret_mean"], agent["regret_stderr"]
        regrets.append(Value("1a", f"agent {name}", mean, stderr, published, reference))
        measured = round(agent["epsilon_c"], 12)
        constants.append(
            Value("1a", f"ε_c of agent {name}", measured, None, epsilon_c, None, 0, _PRINTED)
        )
    return regrets + constants
