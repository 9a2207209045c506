"""What a `Peer` costs the program that holds it: time for a call, idle CPU, memory and traffic."""

import contextlib
import importlib.util
import json
import subprocess
import sys
import tempfile
import time
from collections import deque
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from benchmarks.measuring import compare, report
from coopnode import Peer
from coopnode.peer.runtime.state_file import snapshot, to_text
from tests.peer.bench import Swarm

ARMS = [f"arm-{n}" for n in range(10)]
COMMON: dict[str, Any] = {"arms": ARMS, "minimize": True, "secret": "for the benchmark only"}
# The paper's setting: means from N(75, 25²), and σ = 30.
_rng = np.random.default_rng(0)
MEANS = dict(zip(ARMS, _rng.normal(75, 25, len(ARMS)).tolist(), strict=True))
NOISE = _rng.normal(0, 30, 50_000).tolist()


def fill(peer: Peer[str], contexts: int) -> None:
    for context in range(contexts):
        for arm in ARMS:
            peer.report(arm, MEANS[arm], context=f"{context}")


@contextlib.contextmanager
def linked(neighbours: int = 2, contexts: int = 0, **options: Any) -> Iterator[Peer[str]]:
    """A peer whose neighbours are processes of their own. All have pulled in so many contexts."""
    with contextlib.ExitStack() as stack:
        peer = stack.enter_context(Peer(**COMMON, bind="127.0.0.1:0", **options))
        theirs = {**options, "state": None, "neighbours": [peer.address]}
        command = [sys.executable, "-m", "benchmarks.embedded", json.dumps(theirs), f"{contexts}"]
        for _ in range(neighbours):
            stack.enter_context(subprocess.Popen(command, stdin=subprocess.PIPE))
        fill(peer, contexts)
        deadline = time.monotonic() + 60
        while peer.stats()["links_up"] < neighbours or (
            contexts and peer.estimates(f"{contexts - 1}")[ARMS[-1]].pulls < neighbours
        ):
            if time.monotonic() > deadline:
                raise SystemExit("the peer's neighbours did not come up")
            time.sleep(0.05)
        yield peer


def pace(
    choose: Callable[[], str], learn: Callable[[str, float], object], calls: int = len(NOISE)
) -> float:
    """Choices, each with its report, in a second."""
    began = time.perf_counter()
    for noise in NOISE[:calls]:
        arm = choose()
        learn(arm, MEANS[arm] + noise)
    return calls / (time.perf_counter() - began)


def our_pace(calls: int, **options: Any) -> float:
    with linked(**options) as peer:
        return pace(peer.choose, peer.report, calls)


def timed_pace(calls: int, at_once: int) -> float:
    with linked() as peer:
        held = deque(peer.timed(1.0) for _ in range(at_once - 1))
        began = time.perf_counter()
        for _ in range(calls):
            if held:
                held.append(peer.timed(1.0))
                held.popleft().end()
            else:
                with peer.timed(1.0):
                    pass
        return calls / (time.perf_counter() - began)


def rivers_pace(calls: int, name: str) -> float:
    from river import bandit, proba

    policy: Any = (
        bandit.UCB(delta=30, seed=0)
        if name == "UCB"
        else bandit.ThompsonSampling(reward_obj=proba.Gaussian(), seed=0)
    )
    return pace(partial(policy.pull, ARMS), policy.update, calls)


def speed(repeats: int) -> None:
    if importlib.util.find_spec("river") is None:
        report("river", "skipped. Install it with: pip install '.[bench]'", "")
        return
    many, thompson = len(NOISE), "Thompson sampling"
    for what, ours, calls, theirs, target in (
        ("choices and reports", our_pace, many, thompson, "1× or more"),
        (
            "choices and reports of coop-ucb2",
            partial(our_pace, policy="coop-ucb2"),
            many,
            "UCB",
            "",
        ),
        ("timed calls", partial(timed_pace, at_once=1), many, thompson, "1× or more"),
        ("timed calls, 8 open at once", partial(timed_pace, at_once=8), many, thompson, ""),
        # A new peer weighs its rows anew after almost each report, so its start is shown apart.
        ("choices and reports", our_pace, 1000, thompson, ""),
    ):
        sides = partial(ours, calls), partial(rivers_pace, calls, theirs)
        compare(f"a peer's first {calls:,} {what}, to river's {theirs}", *sides, target, repeats)


def large_table(contexts: int = 1000, seconds: float = 10) -> None:
    what = f"{contexts:,} contexts of ten arms, five neighbours, a half-life and a state file"
    with (
        tempfile.TemporaryDirectory() as folder,
        linked(5, contexts, half_life_s=600, state=Path(folder, "state")) as peer,
    ):
        began = time.monotonic()
        time.sleep(2)
        while peer.stats()["save_age_s"] > time.monotonic() - began - 2:
            time.sleep(0.1)  # Until all is saved.
        began, sent = time.process_time(), peer.stats()["bytes_sent"]
        time.sleep(seconds)
        share = (time.process_time() - began) / seconds
        report(f"an idle peer with {what}", f"{share:.2%} of a core", "under 1%")
        idle = (peer.stats()["bytes_sent"] - sent) / seconds / 5
        report("its state file", f"{Path(folder, 'state').stat().st_size / 1e6:.1f} MB", "")
        began, sent = time.monotonic(), peer.stats()["bytes_sent"]
        for n in range(300):
            peer.report(ARMS[0], 1.0, context=f"{n % contexts}")
            time.sleep(0.01)
        busy = (peer.stats()["bytes_sent"] - sent) / (time.monotonic() - began) / 5
        figure = f"{idle:,.0f} when idle, {busy:,.0f} at 100 reports a second"
        report("its bytes a second to each neighbour", figure, "follows what changed")
        began = time.perf_counter()
        for n in range(calls := 20 * contexts):
            peer.timed(1000.0, context=f"{n % contexts}").end()
        figure = f"{(time.perf_counter() - began) / calls * 1e6:.0f} µs"
        report("its timed call, in each context in turn", figure, "")


def restarts(times: int = 10_000) -> None:
    """On a hand-moved clock. Each start of the neighbour fetches the table, and adds a row."""
    swarm, sizes = Swarm.line(2, arms=ARMS[:3]), []
    for n in range(1, times + 1):
        swarm.start(1)
        swarm.report(1, ARMS[n % 3], NOISE[n])
        swarm.run(0.2)
        if n in (times // 10, times):
            text = to_text(snapshot(swarm.peers[0], swarm.now(0)), False, 0.0)
            megabytes = psutil.Process().memory_info().rss / 1e6
            sizes.append(f"{megabytes:.1f} MB and {len(text) / 1e3:.0f} kB after {n:,}")
    report("memory and state file, by restarts of a neighbour", ", ".join(sizes), "bounded")


def embedded(repeats: int) -> None:
    speed(repeats)
    large_table()
    restarts()


if __name__ == "__main__":
    # A neighbour, until the benchmark closes its input.
    with Peer(**COMMON, **json.loads(sys.argv[1])) as neighbour:
        fill(neighbour, int(sys.argv[2]))
        sys.stdin.read()
