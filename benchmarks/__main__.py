"""`make bench`: every figure of docs/performance.md. Run it on an otherwise idle machine."""

import argparse
import compileall
import importlib.util
import os
import subprocess
import sys
import time
import timeit
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.balancers import balancers, scenes
from benchmarks.clicks import clicks
from benchmarks.costs import costs
from benchmarks.embedded import embedded
from benchmarks.faults import faults, rules, simulation
from benchmarks.measuring import COOPSWARM, compare, floor, number_from, report, run
from benchmarks.watching import watching
from launcher.experiment.graph.loading import load_graph
from launcher.experiment.load_settings import read_config

RING = "ring:16 --no-report --trials=1 --rounds=1000"
WIDE = "ring:16 --no-report --trials=1000 --rounds=400"


def pace(flags: str) -> float:
    return run(flags).pace


def seconds(*commands: list[str]) -> float:
    """Until all have ended, when all start at once."""
    began = time.monotonic()
    processes = [subprocess.Popen(c, stdout=subprocess.DEVNULL) for c in commands]
    if any([process.wait() for process in processes]):  # noqa: C419
        raise SystemExit(f"{commands[0]} failed")
    return time.monotonic() - began


def speed(n: int, _graphs: list[str]) -> None:
    compare("ring:16, 1 trial, to the floor", partial(pace, RING), floor, "0.6× or more", n)
    compare("the same with --tcp", partial(pace, f"{RING} --tcp"), floor, "", n)
    for flags, target in (("paper", "350× or more"), ("paper --no-report", "")):

        def pulls_per_s(flags: str = flags) -> float:
            return 4 * 500 * 5000 / run(flags).whole_s

        compare(f"{flags}, pulls a second to the floor", pulls_per_s, floor, target, n)
    compare(
        "ring:64, 10 rounds, to 64 imports of numpy and zmq",
        lambda: run("ring:64 --rounds=10 --trials=1 --no-report").whole_s,
        lambda: seconds(*[[sys.executable, "-c", "import numpy, zmq"]] * 64),
        "0.5× or less",
        n,
    )


def overheads(n: int, _graphs: list[str]) -> None:
    for name, flags in (("1 trial", RING), ("1,000 trials", WIDE)):
        plain = partial(pace, flags)
        compare(f"pace with CURVE, {name}", partial(pace, f"{flags} --encrypt"), plain, "", n)
    # At the default interval the cost is lost in the noise, so this takes 50 times as many.
    for name, flags in (("ring:16", RING), ("paper", "paper --no-report")):
        compare(
            f"{name}, time with 50 times the checkpoints, to none",
            lambda flags=flags: run(f"{flags} --checkpoint-every=4").rounds_s,
            lambda flags=flags: run(f"{flags} --checkpoint-every=100000").rounds_s,
            "3.5× or less, which is 5% by default",
            n,
        )


def growth(n: int, _graphs: list[str]) -> None:
    for what, small, large in (
        ("rounds", "ring:8 --trials=1 --rounds=500", "ring:8 --trials=1 --rounds=5000"),
        ("trials", "paper --trials=1000", "paper --trials=10000"),
        ("agents, 8 to 80", "ring:8 --trials=1 --rounds=200", "ring:80 --trials=1 --rounds=200"),
        ("agents, 50 to 500", "ring:50 --trials=1 --rounds=30", "ring:500 --trials=1 --rounds=30"),
    ):
        pairs = [(run(f"{large} --no-report"), run(f"{small} --no-report")) for _ in range(n)]
        whole = np.median([a.whole_s / b.whole_s for a, b in pairs])
        rounds = np.median([a.rounds_s / b.rounds_s for a, b in pairs])
        report(f"ten times the {what}", f"{whole:.1f}× in all, {rounds:.1f}× in rounds", "12×")


def memory(_repeats: int, graphs: list[str]) -> None:
    faulty = "ring:4 --trials=20 --delay=0..5 --loss=0.1 --no-report --rounds="
    short, long = run(f"{faulty}2000", watch=True), run(f"{faulty}20000", watch=True)
    for who in ("agent_mb", "launcher_mb"):
        figure = f"{getattr(short, who):.1f} MB, then {getattr(long, who):.1f} MB"
        report(f"{who[:-3]}'s memory at 2,000 and 20,000 rounds", figure, "no growth")
    for graph in ("ring:1000", *graphs):
        large = run([graph, "--rounds=30", "--trials=1", "--no-report"], watch=True)
        figure = f"{large.agent_mb:.1f} MB an agent (PSS), {large.whole_s:.0f} s in all"
        report(f"{Path(graph).name}, 30 rounds", figure, "12 MB or less")


def centrality(n: int, graphs: list[str]) -> None:
    for graph in ("ring:500", "star:500", *graphs):
        p = load_graph(read_config(graph, {})).matrix()
        compare(
            f"inspect --centrality {Path(graph).name}, to one eigh",
            partial(seconds, [*COOPSWARM, "inspect", graph, "--centrality", "--json"]),
            lambda p=p: min(timeit.repeat(lambda: np.linalg.eigh(p), number=1, repeat=3)),
            "300× or a second",
            n,
        )


def disropt(n: int, _graphs: list[str]) -> None:
    if importlib.util.find_spec("disropt") is None:
        report("DISROPT", "skipped. Install it with: pip install '.[disropt]'", "")
        return
    mpirun = [str(Path(sys.executable).with_name("mpirun")), "-n", "16", "--oversubscribe"]
    mpirun += ["--allow-run-as-root"] * (os.getuid() == 0)
    transports = {
        "TCP": ["--mca", "btl", "tcp,self", "--mca", "btl_tcp_if_include", "lo"],
        "shared memory": ["--mca", "btl", "sm,self"],
    }
    for transport, choice in transports.items():
        for name, flags, sizes in (
            ("1 trial", RING, "1000 20"),
            ("1,000 trials", WIDE, "400 20000"),
        ):
            command = [*mpirun, "--mca", "pml", "ob1", *choice]
            theirs = partial(
                number_from,
                *command,
                sys.executable,
                "-m",
                "benchmarks.disropt_rounds",
                *sizes.split(),
            )
            compare(
                f"pace to DISROPT's on {transport}, {name}", partial(pace, flags), theirs, "", n
            )


GROUPS = {
    group.__name__: group
    for group in (speed, faults, rules, simulation, overheads, growth, memory, centrality, disropt)
}
for group in (costs, watching, embedded, clicks, scenes, balancers):
    GROUPS[group.__name__] = lambda repeats, _graphs, group=group: group(repeats)

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--only", action="append", choices=GROUPS, help="may repeat")
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--graph", action="append", default=[], help="a large graph file to add")
    options = parser.parse_args()
    # As an install does. Under PYTHONDONTWRITEBYTECODE, each command would compile the checkout.
    for package in ("coopnode", "launcher"):
        compileall.compile_dir(Path(__file__).parents[1] / package, quiet=1)
    for name in options.only or GROUPS:
        GROUPS[name](options.repeats, options.graph)
