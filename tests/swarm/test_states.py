"""What a user's `save` returns, and nodes that keep dying."""

from pathlib import Path

import pytest

import launcher
from tests.harness import assert_same_bits

POLICIES = """
import os, pathlib
import numpy as np
from coopnode import Policy

class Words(Policy):
    words = np.array(["a", "é"])
    def index(self, now):
        self.words = np.append(self.words, str(now.t))
        return now.s_hat * 0 + (np.arange(now.s_hat.shape[1]) == len(self.words) % 3)
    def save(self):
        return {"words": self.words, "when": np.datetime64("2020-01-01"), "raw": np.array([b"x"])}

class Objects(Words):
    def save(self):
        return {"things": np.array([{}, None])}

class Deep(Words):
    def save(self):
        nest = ()
        for _ in range(50):
            nest = (nest,)
        return {"nest": nest}

class Frail(Words):
    def index(self, now):
        if now.t % 10 == 1 and not pathlib.Path(f"died-{now.t}").exists():
            pathlib.Path(f"died-{now.t}").touch()
            os._exit(3)
        return super().index(now)
"""


@pytest.fixture
def play():
    Path("policies.py").write_text(POLICIES)

    def play(mode, policy, **settings):
        settings |= {"rounds": 65, "trials": 2, "checkpoint_every": 5, "report": False}
        return getattr(launcher, mode)("path:2", policy=f"policies.py:{policy}", **settings)

    return play


def test_arrays_of_text_come_back_after_a_kill(play):
    killed = play("run", "Words", kill=["0@18"])
    assert_same_bits(killed.folder, play("simulate", "Words").folder)


@pytest.mark.parametrize(
    ("policy", "words"), [("Objects", "an array of object is not plain"), ("Deep", "read back")]
)
def test_a_state_that_cannot_come_back_fails_the_run_in_words(play, policy, words):
    with pytest.raises(launcher.RunError, match=f"`save` of the policy .*{words}"):
        play("run", policy, kill=["0@18"], max_restarts=0)


def test_the_limit_on_restarts_is_no_cap_for_life(play):
    run = play("run", "Frail", max_restarts=1)
    assert run.summary["restarts"] >= 6
    assert_same_bits(run.folder, play("simulate", "Words").folder)
