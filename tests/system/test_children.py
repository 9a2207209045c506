import sys
from pathlib import Path

import pytest

import coopswarm
from coopnode.system.children import Child, with_news
from coopnode.system.signals import KILLED, was_stopped
from launcher.experiment import resources
from tests.harness import assert_same_bits, is_running, pids_of, until

ECHO = """
from coopnode.system.children import run_child

def work(parent):
    print("This is no message.")
    while True:
        parent.send(parent.receive()[::-1])

run_child(work)
"""


@pytest.fixture
def child(monkeypatch):
    Path("echo.py").write_text(ECHO)
    monkeypatch.setattr(sys, "path", ["", *sys.path])
    child = Child("echo")
    child.send(b"ab" * 2**20)
    assert until(lambda: with_news([child], 1)) == [child]
    assert child.receive() == b"ba" * 2**20
    yield child
    child.end()


def test_a_child_ends_when_its_parent_lets_go(child):
    assert child.end(grace_s=60) == 0


def test_a_kill_shows_as_the_end_of_its_news(child):
    child.kill()
    assert (child.receive(), child.wait()) == (None, KILLED)


@pytest.mark.linux
def test_an_interrupt_is_a_sigterm(child):
    child.interrupt()
    assert was_stopped(child.wait())


@pytest.mark.linux
def test_spawned_nodes_give_the_results_of_forked_ones(monkeypatch):
    monkeypatch.setattr(resources, "can_fork", lambda users_code: False)
    settings = {"rounds": 30, "trials": 2, "checkpoint_every": 10, "report": False}
    run = coopswarm.run("path:2", **settings, kill=["1@15"])
    assert [crash["cause"] for crash in run.summary["crashes"]] == ["was killed by SIGKILL"]
    assert_same_bits(run.folder, coopswarm.simulate("path:2", **settings).folder)
    assert not any(map(is_running, pids_of(run.folder).values()))
