"""CPU time of the two processes that a whole swarm shares, for each request and each byte."""

import json
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

import psutil

from benchmarks.measuring import COOPSWARM, report


def _cpu_per_agent_round(agents: int, trials: int, oracles: int, flags: list[str]) -> list[float]:
    """Seconds of an oracle, the launcher and one agent, over three seconds of a long run."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        command = [*COOPSWARM, "run", f"ring:{agents}", f"--trials={trials}", "--rounds=100000"]
        command += [*flags, f"--oracles={oracles}", "--no-report", f"--out={folder}"]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as run:

            def rows() -> int:
                path = folder / "regret.csv"
                return path.read_bytes().count(b"\n") if path.exists() else 0

            try:
                while rows() < 20 * agents and run.poll() is None:
                    time.sleep(0.1)
                pids = json.loads((folder / "processes.json").read_text())
                watched = list(map(psutil.Process, (pids["oracle"], run.pid, pids["agents"]["0"])))
                before, played = [sum(p.cpu_times()[:2]) for p in watched], rows()
                time.sleep(3)
                after, played = [sum(p.cpu_times()[:2]) for p in watched], rows() - played
            finally:
                run.terminate()
    oracle, launcher, agent = ((b - a) / played for a, b in zip(before, after, strict=True))
    return [oracle * oracles, launcher, agent * agents]


def costs(repeats: int) -> None:
    cases = [(trials, 1, []) for trials in (1, 5000)]
    cases += [
        (trials, oracles, ["--encrypt", "--tcp"]) for oracles in (1, 2, 4) for trials in (1, 5000)
    ]
    samples = [[_cpu_per_agent_round(16, *case) for case in cases] for _ in range(repeats)]
    for number, (trials, oracles, flags) in enumerate(cases):
        medians = map(statistics.median, zip(*(sample[number] for sample in samples), strict=True))
        figure = "oracle {:.0f}, launcher {:.0f}, agent {:.0f}".format(*(m * 1e6 for m in medians))
        what = " ".join([f"--trials={trials}", f"--oracles={oracles}", *flags])
        report(f"µs of CPU an agent-round, {what}", figure, "")
