"""What a `Peer` costs the program that holds it: time for a call, idle CPU, and memory."""

import contextlib
import importlib.util
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from benchmarks.measuring import compare, report
from coopnode import Peer

ARMS = [f"arm-{n}" for n in range(10)]
COMMON: dict[str, Any] = {"arms": ARMS, "agents": 3, "secret": "for the benchmark only"}
# The paper's setting: means from N(75, 25²), and σ = 30.
_rng = np.random.default_rng(0)
MEANS = dict(zip(ARMS, _rng.normal(75, 25, len(ARMS)).tolist(), strict=True))
NOISE = _rng.normal(0, 30, 50_000).tolist()


@contextlib.contextmanager
def linked(**options: Any) -> Iterator[tuple[Peer[str], list["subprocess.Popen[bytes]"]]]:
    """A peer with two live neighbours, which are processes of their own."""
    with contextlib.ExitStack() as stack:
        peer = stack.enter_context(Peer(**COMMON, bind="127.0.0.1:0", **options))
        theirs = {**options, "state": None, "neighbours": [peer.address]}
        command = [sys.executable, "-m", "benchmarks.embedded", json.dumps(theirs)]
        others = [
            stack.enter_context(subprocess.Popen(command, stdin=subprocess.PIPE)) for _ in range(2)
        ]
        deadline = time.monotonic() + 60
        while sum(link.up for link in peer.links().values()) < 2:
            if time.monotonic() > deadline:
                raise SystemExit("the peer's neighbours did not come up")
            time.sleep(0.05)
        yield peer, others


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
    with linked(**options) as (peer, _):
        return pace(peer.choose, peer.report, calls)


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
    for ours, theirs in (("coop-thompson", "Thompson sampling"), ("coop-ucb2", "UCB")):
        # A new peer scores the arms anew after almost each report, so its start is shown apart.
        for calls, target in ((len(NOISE), "0.5× or more"), (1000, "")):
            what = f"a peer's first {calls:,} choices and reports with {ours}, to river's {theirs}"
            sides = partial(our_pace, calls, policy=ours), partial(rivers_pace, calls, theirs)
            compare(what, *sides, target, repeats)


def idle(what: str, seconds: float = 10, **options: Any) -> None:
    with linked(**options) as (peer, _):
        pace(peer.choose, peer.report)
        time.sleep(5)  # Until the three agree.
        began = time.process_time()
        time.sleep(seconds)
        share = (time.process_time() - began) / seconds
    report(f"an idle peer with {what}", f"{share:.2%} of a core", "under 1%")


def memory() -> None:
    def megabytes() -> float:
        return psutil.Process().memory_info().rss / 1e6

    with linked(talk_every_s=0.01) as (peer, others):
        pace(peer.choose, peer.report)
        for what in ("a million reports", "a million more and 20 s, with a neighbour dead"):
            before, began = megabytes(), time.monotonic()
            for _ in range(10**6 // len(NOISE)):
                pace(peer.choose, peer.report)
            if others[0].poll() is not None:
                time.sleep(max(0, began + 20 - time.monotonic()))
            figure = f"{before:.1f} MB, then {megabytes():.1f} MB"
            report(f"a peer's memory over {what}", figure, "no growth")
            others[0].kill()
            others[0].wait()


def embedded(repeats: int) -> None:
    speed(repeats)
    idle("two neighbours")
    with tempfile.TemporaryDirectory() as folder:
        idle("a half-life and a state file too", half_life_s=60, state=Path(folder, "state"))
    memory()


if __name__ == "__main__":
    # A neighbour, until the benchmark closes its input.
    with Peer(**COMMON, **json.loads(sys.argv[1])):
        sys.stdin.read()
