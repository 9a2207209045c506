"""Check the readers on public files: python .ci/check_data.py DATA_DIR

DATA_DIR holds graphs/, rewards/, faults/ and misread/, each with its right answers in a .tsv of
its name.
"""

import argparse
import csv
import json
import re
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import networkx as nx

import launcher
from launcher.errors import InputError
from launcher.experiment.graph.loading import load_graph
from launcher.experiment.links.network import load_network
from launcher.experiment.load_settings import read_config
from launcher.readers.graphs.graph_file import read_graph
from launcher.readers.rewards.reward_table import read_rewards

RUN_TIMEOUT_S = 300
# rewards.tsv gives means to four decimals.
TOLERANCE = 0.5e-4 + 1e-12
# misread.tsv gives its answers in words. These are parts of what `described` must say.
MISREAD = {
    "up_down_all_pairs.tsv": ["4 nodes, 6 edges, 98 rounds, 3.1% up"],
    "up_down_some_pairs.tsv": ["4 nodes, 4 edges, 60 rounds, 5.0% up"],
    "contact_intervals.dat": ["refused", "--end-column 4", "4 nodes, 4 edges, 10 rounds, 47.5% up"],
    "delivery_no_header.txt": ["1->2 loses 0.1;", "3->1 loses 1;"],
    "positions.txt": ["refused", "these are positions"],
    "one_end_missing.csv": ["refused", "'from', and none for the other end"],
    "nested_rtt.json": ["refused", "CSV matrix"],
    "ping_output.csv": ["refused", "output of a program", "header"],
    "percent_cells.xlsx": ["a->b loses 0.3;", "b->c loses 0.1;", "a->c loses 0.5;"],
    "formulas_not_computed.xlsx": ["refused", "never computed"],
    "date_beside_time.xlsx": ["at 0 s", "at 3,600 s", "at 82,800 s"],
    "nanoseconds.npz": [": 12 ms", ": 30 ms", ": 45 ms"],
    "short_years.csv": ["refused", "its day or its year first"],
    "clocks_go_back.csv": ["refused", "a night when clocks do"],
    "narrow_space.csv": ["at 0 s", "at 20 s", "at 10,840 s"],
}


def check_graph(path: Path, row: dict[str, str]) -> str | None:
    """What is wrong, if anything."""
    graph = read_graph(path).graph
    found = len(graph), graph.number_of_edges(), nx.number_connected_components(graph)
    wanted = int(row["nodes"]), int(row["edges"]), int(row["components"])
    return None if found == wanted else f"nodes, edges and components are {found}, not {wanted}"


def check_means(path: Path, row: dict[str, str]) -> str | None:
    table = read_rewards(path, *columns(row))
    found = {name: float(x.mean()) for name, x in zip(table.names, table.samples, strict=True)}
    pairs = (item.strip().rsplit("=", 1) for item in row["means"].split("|")[0].split(";"))
    wanted = {name: float(mean) for name, mean in pairs}
    if found.keys() != wanted.keys():
        return f"the arms are {list(found)}, not {list(wanted)}"
    for name, mean in wanted.items():
        if abs(found[name] - mean) > TOLERANCE:
            return f"the mean of {name} is {found[name]}, not {mean}"
    return None


def check_fault(path: Path, row: dict[str, str]) -> str | None:
    """The answer starts with the counts. It may allow a refusal that names the format."""
    answer = row["right answer"]
    try:
        if row["kind"] == "rewards":
            found = f"{len(read_rewards(path).names)} arms"
        else:
            graph = read_graph(path).graph
            found = f"{len(graph)} nodes, {graph.number_of_edges()} edges"
    except InputError as error:
        said = str(error).removeprefix(str(path))
        is_named = any(name in said for name in re.findall(r"METIS|Inet|MATLAB|JSON", answer))
        return None if is_named else f"refused{said}"
    return None if answer.startswith(found) else f"{found}, not {answer}"


def check_misread(path: Path, row: dict[str, str]) -> str | None:
    if row["flags"] == "as --rewards":
        said = described("ring:3", {"rewards": str(path)})
    else:
        words = shlex.split(row["flags"])
        settings = {
            k[2:].replace("-", "_"): v for k, v in zip(words[::2], words[1::2], strict=True)
        }
        said = described(str(path), settings)
        if offer := re.search(r"--end-column (\d+)", said):
            said += described(str(path), settings | {"end_column": offer[1]})
    wanted = MISREAD.get(path.name, ["an answer in MISREAD"])
    return None if all(part in said for part in wanted) else f"{said}, not {wanted}"


def described(topology: str, settings: dict[str, Any]) -> str:
    try:
        found = launcher.inspect(topology, **settings)
    except InputError as error:
        return f"refused: {error}"
    parts = [f"{found.nodes} nodes", f"{found.edges} edges"]
    if found.trace is not None and found.trace.rounds is not None:
        parts += [f"{found.trace.rounds} rounds", f"{found.trace.share_up:.1%} up"]
    config = read_config(topology, settings)
    graph = load_graph(config)
    for (k, j), faults in load_network(config, graph)[1].faults.items():
        parts.append(f"{graph.names[k]}->{graph.names[j]} loses {faults.loss.good:.6g};")
    return ", ".join([*parts, *found.first_rows])


def check_run(path: Path, row: dict[str, str]) -> str | None:
    arm, reward = columns(row)
    flags = ["--arm-column", arm, "--reward-column", reward] if arm and reward else []
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "launcher", "run", "ring:3", "--rewards", str(path)]
        command += [*flags, "--rounds", "60", "--trials", "2", "--no-report", "--json"]
        command += ["--out", str(Path(folder, "x"))]
        done = subprocess.run(command, capture_output=True, text=True, timeout=RUN_TIMEOUT_S)
    if done.returncode != 0:
        return f"the run exited with {done.returncode}: {done.stderr.strip()}"
    status = json.loads(done.stdout).get("status")
    return None if status == "complete" else f"the run's status is {status!r}"


def columns(row: dict[str, str]) -> tuple[str | None, str | None]:
    """The columns of arms and rewards, from a layout such as `long: item,position,click`."""
    layout, _, names = row["layout"].partition(":")
    if layout != "long":
        return None, None
    first, *_, last = names.strip().split(",")
    return first, last


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data_dir", type=Path)
    parser.add_argument("--no-run", action="store_true", help="read the files, and start no swarm")
    arguments = parser.parse_args()
    checks = [("graphs", check_graph), ("rewards", check_means), ("faults", check_fault)]
    checks.append(("misread", check_misread))
    if not arguments.no_run:
        checks.append(("rewards", check_run))
    total = misses = 0
    for kind, check in checks:
        with (arguments.data_dir / f"{kind}.tsv").open(encoding="utf-8", newline="") as file:
            rows = list(csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE))
        if not rows:
            sys.exit(f"{kind}.tsv lists no files")
        for row in rows:
            try:
                miss = check(arguments.data_dir / kind / row["file"], row)
            except (InputError, subprocess.TimeoutExpired, json.JSONDecodeError) as error:
                miss = str(error)
            total += 1
            if miss:
                misses += 1
                print(f"{row['file']}: {miss}")
    print(f"{total - misses} of {total} checks passed")
    return 1 if misses else 0


if __name__ == "__main__":
    sys.exit(main())
