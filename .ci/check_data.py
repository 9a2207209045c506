"""Check the readers on public files: python .ci/check_data.py DATA_DIR

DATA_DIR holds graphs/, rewards/ and faults/, each with its right answers in a .tsv of its name.
"""

import argparse
import csv
import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import networkx as nx

from launcher.errors import InputError
from launcher.readers.graphs.reading import read_graph
from launcher.readers.rewards.reading import read_rewards

RUN_TIMEOUT_S = 300
# rewards.tsv gives means to four decimals.
TOLERANCE = 0.5e-4 + 1e-12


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
