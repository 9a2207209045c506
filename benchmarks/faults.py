"""What faults cost, against perfect links, and `simulate` against more cores and compiled code."""

import importlib.util
import random
import tempfile
import time
from functools import partial
from pathlib import Path

import networkx as nx

from benchmarks.measuring import compare, report, run

SIZE = "--trials=500 --rounds=500 --no-report"
FAULTS = (
    "--loss=0.3",
    "--delay=2..8 --loss=0.3",
    "--delay=geometric:5",
    "--delay=0..50",
    "--delay=0..8 --loss=0.3 --duplicate=0.3",
)
#: The command and its cores, the graph, and the most that a fault should cost.
CASES = (
    ("simulate", 1, "ring:16", "4×"),
    ("simulate", None, "ring:16", "4×"),
    ("simulate", 1, "torus:3x4", "6×"),
    ("simulate", None, "torus:3x4", "6×"),
    ("run", None, "ring:16", "2.5×"),
)


def seconds(command: str, cores: int | None, flags: str) -> float:
    return run(flags, command=command, cores=cores).rounds_s


def write_link_trace(graph: nx.Graph, path: Path) -> None:
    """Each direction has a new delay and loss in every tenth of 500 rounds."""
    rng, edges = random.Random(0), graph.to_directed().edges
    times = [*range(0, 500, 10), 499]
    rows = [
        f"{t},{a},{b},{rng.randrange(9)},{rng.random() / 2:.2f}" for t in times for a, b in edges
    ]
    path.write_text("\n".join(["time,from,to,late,drop", *rows]))


def faults(n: int, _graphs: list[str]) -> None:
    torus = nx.convert_node_labels_to_integers(nx.grid_2d_graph(3, 4, periodic=True))
    with tempfile.TemporaryDirectory() as scratch:
        trace = Path(scratch, "trace.csv")
        for command, cores, graph, most in CASES:
            write_link_trace(nx.cycle_graph(16) if graph == "ring:16" else torus, trace)
            cases = {flags: f"{graph} {flags}" for flags in FAULTS}
            cases["a trace"] = f"{trace} --round-length=1s --delay=edge:late --loss=edge:drop"
            timed = partial(seconds, command, cores)
            for name, flags in cases.items():
                compare(
                    f"{command} {graph}{' on one core' * (cores == 1)}, {name}, to perfect links",
                    partial(timed, f"{flags} {SIZE}"),
                    partial(timed, f"{graph} {SIZE}"),
                    f"{most} or less",
                    n,
                )


def rules(n: int, _graphs: list[str]) -> None:
    """What the costlier rules, policies and messages take, against the defaults."""
    base = "ring:16 --trials=500 --no-report"
    for flags, most in (
        ("--consensus=flood", 3),
        ("--policy=coop-gittins", 2.2),
        ("--consensus=trust --policy=coop-thompson", 8),
    ):
        for cores in (None, 1):
            ours, default = (
                lambda line=line, c=cores: run(line, command="simulate", cores=c).whole_s
                for line in (f"{base} {flags}", base)
            )
            what = f"simulate {base} {flags}{' on one core' * (cores == 1)}, to the default"
            compare(what, ours, default, f"{most} or less", n)
    short, exact = (
        lambda flags=flags: run(f"paper --no-report {flags}").rounds_s
        for flags in ("--bits=16", "")
    )
    compare("run paper --bits=16, its rounds to the default's", short, exact, "1.3 or less", n)


def simulation(n: int, _graphs: list[str]) -> None:
    for flags, target in (
        ("ring:16 --trials=5000", "1.5× or more on two"),
        ("ring:16 --trials=1000 --delay=2..8 --loss=0.3", "1.5× or more on two"),
        ("paper --trials=100", "1× or more"),
    ):

        def whole_s(cores: int | None, flags: str = flags) -> float:
            return run(f"{flags} --no-report", command="simulate", cores=cores).whole_s

        what = f"simulate {flags}, whole command, on one core to all"
        compare(what, partial(whole_s, 1), partial(whole_s, None), target, n)
    if importlib.util.find_spec("numba") is None:
        report("numba", "skipped. Install it with: pip install '.[bench]'", "")
        return
    from benchmarks.compiled import regrets

    for least, most, loss in ((0, 0, 0.0), (2, 8, 0.3)):
        flags = f"ring:16 --delay={least}..{most} --loss={loss} {SIZE}"
        theirs, ours = regrets(16, 500, 500, least, most, loss), run(flags, command="simulate")
        if abs(theirs.mean() - ours.regret) > 6 * theirs.std() / 500**0.5:
            raise SystemExit("the compiled loop has another regret, so it does other work")

        def compiled(case: tuple[int, int, float] = (least, most, loss)) -> float:
            began = time.monotonic()
            regrets(16, 500, 500, *case)
            return 16 * 500 * 500 / (time.monotonic() - began)

        for cores in (1, None):
            compare(
                f"simulate {flags}{' on one core' * (cores == 1)}, pulls a second to numba's",
                lambda f=flags, c=cores: 16 * 500 * 500 / seconds("simulate", c, f),
                compiled,
                "",
                n,
            )
