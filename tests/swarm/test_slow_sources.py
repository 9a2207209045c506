"""Reward sources that wait. Some wait for the other pulls, and so answer only side by side."""

import asyncio
from collections import Counter
from pathlib import Path

import pytest

import launcher
from tests.harness import assert_same_bits

SOURCES = """
import asyncio, functools, os, threading, time
from coopnode import RewardSource

class Plain(RewardSource):
    means, sigma = [1.0, 2.0, 3.0], 1.0
    def sample(self, arms, rng):
        return rng.normal(arms + 1.0)

class Slow(Plain):
    def sample(self, arms, rng):
        time.sleep(0.15)
        rewards = super().sample(arms, rng)
        with open("asked", "a") as file:
            print(rewards[0], file=file)
        return rewards

class Threaded(Plain):
    thread_safe, all_three = True, threading.Barrier(3, timeout=20)
    def sample(self, arms, rng):
        time.sleep(0.02)
        self.all_three.wait()
        return super().sample(arms, rng)

class Awaited(Plain):
    all_three = None
    async def sample(self, arms, rng):
        self.all_three = self.all_three or asyncio.Barrier(3)
        await asyncio.sleep(0.02)
        await asyncio.wait_for(self.all_three.wait(), 20)
        return super().sample(arms, rng)

class Decorated(Awaited):
    @functools.wraps(Awaited.sample)
    def sample(self, *arguments):
        return super().sample(*arguments)

class RunsALoop(Plain):
    def __init__(self):
        asyncio.run(asyncio.sleep(0))
    def sample(self, arms, rng):
        return asyncio.run(asyncio.sleep(0, super().sample(arms, rng)))

class Hangs(Plain):
    async def sample(self, arms, rng):
        await asyncio.sleep(1000)

class AwaitedAlone(Plain):
    async def sample(self, arms, rng):
        await asyncio.sleep(0)
        return super().sample(arms, rng)

class Broken(Plain):
    async def sample(self, arms, rng):
        return 1 / 0

class Leaves(Plain):
    async def sample(self, arms, rng):
        raise SystemExit(0)

class Measured(Plain):
    def sample(self, arms, rng):
        return arms + os.urandom(1)[0] % 2

class Mixed(Plain):
    calls = 0
    def sample(self, arms, rng):
        self.calls += 1
        return rng.normal(arms) + self.calls

class ByRound(Plain):
    def sample(self, arms, rng, t):
        return arms * t
"""


@pytest.fixture
def play():
    Path("sources.py").write_text(SOURCES)

    def play(mode, source, topology="path:3", **settings):
        settings = {"rounds": 8, "trials": 2, "report": False, "out": source} | settings
        return getattr(launcher, mode)(topology, source=f"sources.py:{source}", **settings)

    return play


def test_a_slow_source_is_asked_once_for_each_pull(play):
    run = play("run", "Slow", "star:7", rounds=3)
    asked = Counter(Path("asked").read_text().split())
    assert run.summary["transport"]["resent"] > 0
    assert list(asked.values()) == [1] * 3 * len(run.agents)


@pytest.mark.parametrize(
    ("mode", "source"),
    [("run", "Threaded"), ("run", "Awaited"), ("simulate", "Threaded"), ("simulate", "Decorated")],
)
def test_pulls_are_served_side_by_side_with_the_same_bits(play, mode, source):
    assert not any("repeat" in note for note in play(mode, source).summary["notes"])
    play("simulate", "Plain")
    assert_same_bits(source, "Plain")


def test_an_async_source_plays_and_replays_inside_a_running_loop(play):
    async def cell():
        play("simulate", "Plain", rounds=20)
        play("simulate", "AwaitedAlone", rounds=20)
        play("run", "AwaitedAlone", rounds=20, tick="10ms", out="ticked", kill=["oracle@9"])
        return [launcher.replay(folder).difference for folder in ("AwaitedAlone", "ticked")]

    assert asyncio.run(cell()) == [None, None]
    assert_same_bits("AwaitedAlone", "Plain")


def test_a_blocking_source_may_run_a_loop_of_its_own(play):
    play("run", "RunsALoop", max_restarts=0)
    play("simulate", "Plain")
    assert_same_bits("RunsALoop", "Plain")


def test_a_source_that_never_answers_is_blamed(play):
    with pytest.raises(launcher.RunError, match=r"waits for the oracle\. If the reward source"):
        play("run", "Hangs", "path:2", timeout="3s")


@pytest.mark.parametrize("mode", ["run", "simulate"])
@pytest.mark.parametrize(
    ("source", "words"), [("Broken", "return 1 / 0"), ("Leaves", "SystemExit")]
)
def test_an_async_source_that_fails_is_quoted(play, mode, source, words):
    with pytest.raises(launcher.RunError, match=words) as error:
        play(mode, source, max_restarts=0)
    assert "concurrent" not in str(error.value)


@pytest.mark.parametrize(
    ("mode", "source", "notes"),
    [
        ("run", "Measured", 1),
        ("simulate", "Measured", 1),
        ("simulate", "Mixed", 1),
        ("simulate", "Plain", 0),
        ("simulate", "ByRound", 0),
    ],
)
def test_answers_that_do_not_follow_from_the_arguments_get_a_note(play, mode, source, notes):
    summary = play(mode, source, rounds=40, oracles=2).summary
    assert sum("do not follow from its arguments" in note for note in summary["notes"]) == notes
