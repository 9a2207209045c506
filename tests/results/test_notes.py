"""Results that would mislead carry a note, and others carry none."""

from pathlib import Path

import pytest

import launcher
from tests.results.stopping import Notes, stop_after

SMALL = {"rounds": 20, "trials": 2, "report": False}
DRAWS = """
import random
import numpy as np
from numpy.random import default_rng, normal as noise
from coopnode import Policy

def helper():
    return [noise() for _ in range(2)][0]

class Mine(Policy):
    def index(self, now):
        return now.s_hat + {}

class Unused(Policy):
    def index(self, now):
        return np.random.rand(2, 10)
"""


def notes_of(**settings):
    """The summary's, which are also those that the user is told."""
    run = launcher.simulate("path:2", watcher=(notes := Notes()), **SMALL | settings)
    assert notes.said == run.summary["notes"]
    return " ".join(notes.said)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"means": [0.1, 0.2, 0.9]}, "within 0.8 of each other, so"),
        ({"means": [0.1, 0.2, 0.9]}, "--kind bernoulli"),
        ({"mean_spread": 0.1}, "default σ of 30 dwarfs"),
        ({"arms": 50}, "opening pulls"),
        ({"arms": 20}, "opening pulls"),
    ],
)
def test_a_note(settings, words):
    assert words in notes_of(**settings)


@pytest.mark.parametrize(
    "settings",
    [
        {"means": [0.1, 0.9], "sigma": 30},
        {"means": [0.1, 0.9], "kind": "bernoulli"},
        {"means": [40, 50, 95]},
        {"arms": 19},
    ],
)
def test_no_note(settings):
    assert notes_of(**settings) == ""


@pytest.mark.parametrize(
    ("draw", "named"),
    [
        ("np.random.rand()", "np.random.rand"),
        ("random.random()", "random.random"),
        ("random.gauss(0, 1)", "random.gauss"),
        ("helper()", "noise"),
        ("default_rng().random()", "default_rng"),
        ("default_rng(now.t).random() + random.Random(1).random() + now.rng.random()", None),
    ],
)
def test_draws_that_do_not_follow_the_seed(draw, named):
    Path("draws.py").write_text(DRAWS.format(draw))
    said = notes_of(policy="draws.py:Mine")
    assert said.startswith(f"The policy uses {named}. ") if named else not said


def test_a_note_outlives_a_resume():
    stop_after(5, "path:2", means=[0.1, 0.9], **SMALL)
    [note] = launcher.resume("run").summary["notes"]
    assert "dwarfs" in note


def test_most_ticks_missed():
    run = launcher.run("path:2", tick="0.001ms", watcher=(notes := Notes()), **SMALL)
    [note] = run.summary["notes"]
    assert f"missed {run.summary['missed_ticks']} of their 40 ticks" in note
    assert note in notes.said
