"""check_figures.py DATA [SCALE]: regret against a separate simulation, and three measured networks.

A figure holds if it is within 3% or four standard errors. SCALE multiplies the trials. Without
it, only a few figures of agents that differ are checked.
"""

import csv
import math
import os
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import coopswarm

PRIOR = {"prior_mean": 75, "prior_variance": 625}
GITTINS, BAYES = {"policy": "coop-gittins"}, {"policy": "coop-bayes-ucb", **PRIOR}
THOMPSON, NO_TURNS = {"policy": "coop-thompson", **PRIOR}, {"policy_options": {"turns": 1}}
GOSINE = {"policy": "gosine", "kind": "bernoulli", "means": [0.9, 0.7] + [0.5] * 18, "rounds": 3000}
CHANGING, FLOOD = {"rounds": 1000, "change_every": 200}, {"consensus": "flood"}

#: Graph, trials, settings, and the reference with its standard error.
FIGURES = [
    ("paper", 400, GITTINS, 542, 6),
    ("paper", 400, GITTINS | PRIOR, 471, 6),
    ("paper", 400, GITTINS | NO_TURNS, 572, 6),
    ("paper", 400, GITTINS | NO_TURNS | PRIOR, 496, 6),
    ("ring:16", 100, GITTINS, 264, 6),
    ("ring:16", 100, GITTINS | PRIOR, 220, 6),
    ("complete:16", 100, GITTINS, 199, 6),
    ("paper", 400, FLOOD, 1347, 6),
    ("paper", 400, FLOOD | {"delay": 20}, 1500, 6),
    ("ring:16", 50, FLOOD, 643, 6),
    ("ring:16", 50, FLOOD | {"delay": 20}, 1372, 6),
    ("paper", 400, {"policy": "dducb"}, 1874, 6),
    ("ring:16", 100, {"policy": "dducb"}, 1174, 6),
    ("complete:5", 100, GOSINE, 256, 3),
    ("ring:5", 100, GOSINE, 260, 3),
    ("paper", 1000, {"bits": 32}, 1310, 6),
    ("paper", 1000, {"bits": 16}, 1282, 6),
    ("paper", 400, {"noise": 1}, 1330, 6),
    ("paper", 400, {"noise": 10}, 2439, 6),
    ("paper", 400, {"noise": 30}, 4897, 20),
    ("paper", 400, BAYES | {"bits": 16}, 612, 6),
    ("paper", 400, BAYES | {"noise": 1}, 710, 7),
    ("paper", 400, BAYES | {"noise": 10}, 2025, 12),
    ("paper", 400, BAYES | {"noise": 30}, 4666, 26),
    ("paper", 400, THOMPSON | {"reward_delay": 5}, 799, 6),
    ("paper", 400, THOMPSON | {"reward_delay": 20}, 1371, 6),
    ("paper", 300, THOMPSON | CHANGING, 17_850, 130),
    ("paper", 300, THOMPSON | CHANGING | {"discount": 0.99}, 7815, 41),
    ("paper", 300, THOMPSON | CHANGING | {"discount": 0.98}, 7098, 24),
    ("paper", 300, THOMPSON | CHANGING | {"discount": 0.95}, 8443, 22),
    ("paper", 300, CHANGING, 13_290, 110),
    ("paper", 300, CHANGING | {"discount": 0.99}, 10_474, 28),
    ("paper", 300, CHANGING | {"discount": 0.98}, 14_864, 25),
    ("paper", 300, CHANGING | {"discount": 0.95}, 24_326, 53),
]

#: Regret under alone, swap, flood and trust on ring:16. Errors are 1%, and 3% for the middle two.
DIFFERING = [
    ({}, 2058, 488, 487, 639),
    ({"consensus_options": {"check_every": 0}}, None, None, None, 537),
    ({"agent_spread": 10}, 2010, 1800, 1842, 1069),
    ({"agent_spread": 25}, 1848, 7288, 7799, 1408),
    ({"groups": 2}, 2058, 3945, 5815, 795),
    ({"groups": 2, "delay": 20}, 2058, None, 3690, 1048),
    ({"groups": 16}, 2064, 12_845, 14_776, 1729),
    ({"broken": "1,9", "broken_scale": 1000}, 2057, 8240, 6045, 657),
]
RULES = {"alone": 0.005, "swap": 0.015, "flood": 0.015, "trust": 0.005}
FLAT, EIGHT = {"policy": "coop-thompson"}, np.array([90, 80, 70, 60, 50, 75, 65, 55])
ONE_ARM = {"means": [90, 80, 70, 60, 50], "agent_means": {"0": [90, 80, 70, 110, 50]}}
EACH_ARM = {"agent_means": {str(k): (EIGHT + 30 * np.eye(8)[k]).tolist() for k in range(8)}}
LONG, UNCHECKED = FLAT | {"rounds": 5000}, {"consensus_options": {"check_every": 0}}
SHARING = [
    ("ring:16", 100, FLAT | world | {"consensus": rule}, regret, error * regret)
    for world, *regrets in DIFFERING
    for (rule, error), regret in zip(RULES.items(), regrets, strict=True)
    if regret
] + [
    ("ring:8", 20, LONG | ONE_ARM | {"consensus": "alone"}, 1848, 17),
    ("ring:8", 20, LONG | ONE_ARM, 12_834, 0),
    ("ring:8", 20, LONG | ONE_ARM | {"consensus": "trust"}, 1609, 110),
    ("ring:8", 20, LONG | ONE_ARM | {"consensus": "trust"} | UNCHECKED, 4466, 282),
    ("ring:8", 20, LONG | EACH_ARM | {"consensus": "alone"}, 2832, 26),
    ("ring:8", 20, LONG | EACH_ARM, 31_789, 0),
    ("ring:8", 20, LONG | EACH_ARM | {"consensus": "trust"}, 3979, 242),
]
#: Every fifth, and all of `trust` on the ring of 16.
A_FEW = [
    (graph, trials, settings, *reference)
    for n, (graph, trials, settings, *reference) in enumerate(SHARING)
    if n % 5 == 0 or (graph == "ring:16" and settings["consensus"] == "trust")
]


def holds(what: str, ours: float, error: float, theirs: float, their_error: float) -> bool:
    good = abs(ours - theirs) <= max(0.03 * theirs, 4 * math.hypot(error, their_error))
    print(
        "ok  " if good else "FAIL", f"{ours:.0f} ± {error:.0f} against {theirs}: {what}", flush=True
    )
    return good


def figure(graph: str, trials: int, settings: dict, expected: float, error: float) -> bool:
    summary = coopswarm.simulate(graph, trials=trials * SCALE, report=False, **settings).summary
    what = f"{graph} {settings}"
    return holds(what, summary["regret_mean"], summary["regret_stderr"], expected, error)


def trace(
    name: str, length: str, rounds: int, sent: int, came: int, slack: int, regret: int
) -> bool:
    file, settings = LINKS / name, {"round_length": length, "report": False}
    run = coopswarm.simulate(file, trials=60 * SCALE, **settings)
    links = run.summary["links"]
    assert run.settings.run.rounds == rounds
    assert sum(link["messages"] for link in links) == sent
    delivered = sum(link["delivered"] for link in links)
    assert abs(delivered - came) <= slack, delivered
    real = coopswarm.run(file, trials=2, **settings)
    assert coopswarm.replay(real.folder) == coopswarm.Replay(rounds, None)
    what = f"{name}, with {delivered:,.0f} of {sent:,} delivered"
    return holds(what, run.summary["regret_mean"], run.summary["regret_stderr"], regret, 6)


def round_trips(tick_ms: int, on_the_wall: bool) -> None:
    """Each delay is ⌊RTT/2/tick⌋, in simulated time and on the wall."""
    with (file := LINKS / "aws_rtt_ms.csv").open(newline="") as table:
        (_, *names), *rows = csv.reader(table)
    ticks = {
        (row[0], to): float(rtt) / 2 / tick_ms
        for row in rows
        for to, rtt in zip(names, row[1:], strict=True)
        if to != row[0]
    }
    settings = {"latency": "edge:weight", "round_trip": True, "tick": f"{tick_ms}ms"}
    settings |= {"trials": 1, "rounds": 40, "report": False}
    links = coopswarm.simulate(file, **settings).summary["links"]
    assert {(k["from"], k["to"]): k["delay_mean"] for k in links} == {
        ends: math.floor(late) for ends, late in ticks.items()
    }
    if not on_the_wall:
        return
    real = coopswarm.run(file, **settings)
    assert coopswarm.replay(real.folder).difference is None
    missed, delays = real.summary["missed_ticks"], [k["delay_mean"] for k in real.summary["links"]]
    exact = sum(delay == link["delay_mean"] for delay, link in zip(delays, links, strict=True))
    print(f"aws_rtt_ms.csv: a real run agrees on {exact} of {len(ticks)}; {missed} missed ticks")
    # A frame that a stalled machine hands on late misses no tick, so a stray one is allowed.
    assert missed or delays == pytest.approx([link["delay_mean"] for link in links], abs=0.11)


LINKS, SCALE = Path(sys.argv[1], "links").resolve(), int(*sys.argv[2:] or [1])

if __name__ == "__main__":
    os.environ["COOPSWARM_CORES"] = "1"
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        round_trips(10, on_the_wall=False)
        round_trips(150, on_the_wall=True)
        with ProcessPoolExecutor(2) as pool:
            checks = [
                pool.submit(trace, "workplace_InVS_tij.dat.zip", "1h", 275, 415_250, 4316, 0, 833),
                pool.submit(trace, "grenoble.k7.gz", "10m", 287, 139_482, 104_034, 100, 443),
                *(pool.submit(figure, *c) for c in FIGURES + (A_FEW if SCALE == 1 else SHARING)),
            ]
        sys.exit(not all([check.result() for check in checks]))  # noqa: C419
