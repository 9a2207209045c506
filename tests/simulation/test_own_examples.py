"""The classes in the manual of own code."""

import re

import numpy as np
import pytest

import coopswarm
from tests.harness import ROOT

PUSH_SUM = f"{ROOT / 'examples' / 'push_sum.py'}:PushSum"


def test_the_code_shown_is_the_code_that_the_tests_run():
    page = (ROOT / "docs/how-to/own-code.md").read_text(encoding="utf-8")
    files = ("greedy.py", "push_sum.py", "waits.py", "own-code.toml")
    assert re.findall(r"```(?:python|toml)\n(.*?)```", page, re.S) == [
        (ROOT / "examples" / name).read_text(encoding="utf-8") for name in files
    ]


def test_push_sum_on_a_directed_ring_is_the_matrix_recurrence():
    settings = {"arms": 3, "rounds": 20, "trials": 2, "trace": True, "report": False}
    trace = coopswarm.simulate("directed-ring:4", consensus=PUSH_SUM, **settings).trace
    half_from_the_left = (np.eye(4) + np.roll(np.eye(4), 1, axis=0)) / 2
    counts = np.zeros((4, 2, 3))
    for t in range(20):
        pulled = np.eye(3)[trace["arms"][:, t]]
        counts = np.tensordot(half_from_the_left, counts + pulled, 1)
    assert trace["n_hat"] == pytest.approx(counts)


@pytest.mark.parametrize(
    "faults", [{"loss": 0.5, "delay": "0..4", "duplicate": 0.3}, {"cut": ["1@20..1150"]}]
)
def test_push_sum_neither_loses_nor_invents_counts(faults):
    settings = {"arms": 2, "rounds": 1200, "trials": 3, "report": False, **faults}
    summary = coopswarm.simulate("directed-ring:3", consensus=PUSH_SUM, **settings).summary
    assert summary["count_share"] == pytest.approx(1, abs=0.02)
    assert summary["count_warning"] is None


def test_push_sum_gives_identical_results_on_processes():
    settings = {"consensus": PUSH_SUM, "loss": 0.3, "rounds": 30, "trials": 3, "report": False}
    real, simulated = (
        f("directed-ring:3", **settings) for f in (coopswarm.run, coopswarm.simulate)
    )
    assert real.summary["agents"] == simulated.summary["agents"]
    assert real.bytes_sent == 30 * 3 * 10 * 8
