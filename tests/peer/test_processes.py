"""Peers in processes of their own, as users run them."""

import contextlib
import re
import subprocess
import sys
from pathlib import Path

import pytest

from coopnode import Peer
from tests.harness import ROOT, until
from tests.peer.bench import free_ports

COMMON = {"arms": ["a", "b", "c"], "secret": "for these tests", "talk_every_s": 0.02}


class Remote(subprocess.Popen):
    def __init__(self, **arguments):
        script = Path(__file__).with_name("replica_process.py")
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        super().__init__([sys.executable, script], text=True, **pipes)
        self.address = self.ask({**COMMON, "bind": "127.0.0.1:0", **arguments})

    def ask(self, literal):
        print(repr(literal), file=self.stdin, flush=True)
        return self.stdout.readline().strip()

    def pulls(self):
        return float(self.ask([]))


def python(*arguments):
    done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


def test_the_best_arm_is_learnt_from_three_hops_away_through_a_sigkill():
    def all_have(total, *others):
        own = sum(estimate.pulls for estimate in last.estimates().values())
        return [own, *(other.pulls() for other in others)] == [total] * 4

    with Remote() as first, Remote() as third:
        middle = {"neighbours": [first.address, third.address], "state": "state"}
        with Peer(**COMMON, neighbours=[third.address]) as last, Remote(**middle) as second:
            first.ask([("a", 1), ("a", 3), ("b", 4), ("b", 6), ("c", 0), ("c", 2)] * 10)
            until(lambda: all_have(60, first, second, third))
            assert last.choose() == "b"
            second.kill()
            second.wait()
            first.ask([("c", 20)] * 40)
            with Remote(**middle, arms=["c", "a", "b"]) as reborn:
                until(lambda: last.estimates()["c"].mean == pytest.approx(820 / 60, rel=1e-4))
                until(lambda: all_have(100, first, reborn, third))
            assert [last.choose() for _ in range(20)] == ["c"] * 20


def test_from_2_to_12_and_back_and_through_a_deploy_that_adds_an_arm():
    first = free_ports(13)
    ports, running, total = f"127.0.0.1:{first}-{first + 12}", [], 0

    def add(arms):
        nonlocal total
        remote = Remote(arms=arms, bind=ports, neighbours=[ports], talk_every_s=0.1)
        running.append(stack.enter_context(remote))
        remote.ask([(arm, 1) for arm in arms])
        total += len(arms)

    def remove():
        nonlocal total
        with running.pop(0) as remote:
            print([("a", 1)], file=remote.stdin, flush=True)  # Just before it closes.
            remote.communicate()
        total += 1

    with contextlib.ExitStack() as stack:
        for size in (2, 12, 2):
            while len(running) != size:
                add(["a", "b"]) if len(running) < size else remove()
            until(lambda: {remote.pulls() for remote in running} == {total})
        for _ in range(2):
            add(["a", "b", "c"])
            until(lambda: running[-1].pulls() == total)
            remove()
        until(lambda: {remote.pulls() for remote in running} == {total})
    assert total == 12 * 2 + 10 + 2 * 3 + 2


@pytest.mark.linux
def test_running_out_of_descriptors_is_said_in_words():
    script = """
import resource
from coopnode import Peer
resource.setrlimit(resource.RLIMIT_NOFILE, (100, 100))
peers = []
try:
    while True:
        peers.append(Peer(["a"], bind="127.0.0.1:0").start())
except OSError as error:
    print(error)
for peer in peers:
    peer.close()
"""
    assert "run out of file descriptors" in python("-c", script)


@pytest.mark.linux
def test_a_peer_leaves_the_program_as_it_found_it():
    script = """
import asyncio, os, signal, sys, time, warnings, psutil, numpy
warnings.filterwarnings("ignore", "'asyncio.get_event_loop_policy'", module="__main__")
def look():
    me = psutil.Process()
    handlers = [signal.getsignal(number) for number in signal.valid_signals()]
    return me.num_threads(), me.num_fds(), handlers, dict(os.environ)
before, policy = look(), asyncio.get_event_loop_policy()
from coopnode import Peer
async def main():
    open("state", "x").close()
    common = {"arms": range(3000), "secret": "12345678"}  # Its frames are large.
    async with Peer(**common, bind="127.0.0.1:0", state="state") as one:
        name = one.address.replace("127.0.0.1", "localhost")
        async with Peer(**common, neighbours=[name]) as two:
            one.report(0, 1)
            while not two.estimates()[0].pulls:
                await asyncio.sleep(0.01)
    assert len(asyncio.all_tasks()) == 1
asyncio.run(main())
for _ in range(1000):  # The kernel lists a thread for a moment after it was joined.
    time.sleep(0.01 * (look() != before))
assert look() == before and asyncio.get_event_loop_policy() is policy
assert not [name for name in sys.modules if name.startswith(("launcher", "coopnode.net"))]
"""
    assert python("-c", script) == ""


@pytest.mark.linux
def test_use_after_a_fork_raises_and_the_parent_goes_on():
    script = """
import os
from coopnode import Peer
unstarted = Peer(["a"])
with Peer(["a"], bind="127.0.0.1:0", state="state") as peer:
    if os.fork() == 0:
        for call in (peer.choose, lambda: peer.report("a", 1), peer.estimates, peer.links):
            try:
                call()
            except RuntimeError as error:
                print(error)
        with unstarted:
            print(unstarted.choose())
        raise SystemExit
    assert os.wait()[1] == 0
    print(peer.choose())
"""
    *errors, child, parent = python("-W", "ignore::DeprecationWarning", "-c", script).splitlines()
    assert ["before a fork" in error for error in errors] == [True] * 4
    assert (child, parent) == ("a", "a")


def test_the_manuals_example_runs():
    page = (ROOT / "docs/how-to/peer.md").read_text(encoding="utf-8")
    (block,) = re.findall(r"```python\n(.*?)```", page, re.S)
    others = "import sys; print(*{name.partition('.')[0] for name in sys.modules})"
    chosen, *loaded = python("-c", block + others).split()
    assert chosen == "us"
    assert not {"click", "uvloop", "psutil", "launcher"} & set(loaded)
