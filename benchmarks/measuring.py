"""Runs the two sides of a comparison in turn, and reports the median of their ratios."""

import contextlib
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import psutil

COOPSWARM = [sys.executable, "-m", "launcher"]


@dataclass(frozen=True)
class Measured:
    whole_s: float
    rounds_s: float
    agent_rounds: int
    regret: float
    #: With `watch`: the peaks of an agent's mean PSS and the launcher's RSS during the rounds.
    agent_mb: float = 0.0
    launcher_mb: float = 0.0

    @property
    def pace(self) -> float:
        return self.agent_rounds / self.rounds_s


def run(
    flags: str | list[str], watch: bool = False, command: str = "run", cores: int | None = None
) -> Measured:
    """One `coopswarm run` or `simulate`."""
    env = os.environ | {"COOPSWARM_CORES": str(cores or "")}
    words = flags.split() if isinstance(flags, str) else flags
    with tempfile.TemporaryDirectory() as scratch, tempfile.TemporaryFile() as output:
        folder, began = Path(scratch), time.monotonic()
        line = [*COOPSWARM, command, *words, f"--out={folder}"]
        with subprocess.Popen(line, env=env, stdout=output, stderr=output) as process:
            peaks = _watch_memory(process, folder) if watch else (0.0, 0.0)
        whole_s = time.monotonic() - began
        if process.returncode:
            output.seek(0)
            raise SystemExit(output.read().decode())
        summary = json.loads((folder / "summary.json").read_text())
    played = sum(agent["rounds"] for agent in summary["agents"])
    return Measured(whole_s, summary["timing"]["rounds_s"], played, summary["regret_mean"], *peaks)


def _watch_memory(process: "subprocess.Popen[bytes]", folder: Path) -> tuple[float, float]:
    agent = launcher = 0.0
    while process.poll() is None:
        time.sleep(0.25)
        with contextlib.suppress(OSError, psutil.Error):
            pids = list(json.loads((folder / "processes.json").read_text())["agents"].values())
            some = pids[:: max(1, len(pids) // 16)]
            pss = statistics.mean(psutil.Process(pid).memory_full_info().pss for pid in some)
            rss = psutil.Process(process.pid).memory_info().rss
            # Shared pages weigh more on the last agents to leave, so only a whole swarm counts.
            if (folder / "regret.csv").stat().st_size > 100 and all(map(psutil.pid_exists, pids)):
                agent, launcher = max(agent, pss / 1e6), max(launcher, rss / 1e6)
    return agent, launcher


def number_from(*command: str) -> float:
    return float(subprocess.run(command, check=True, capture_output=True).stdout)


def floor(payload_bytes: int = 160, rounds: int = 1000, agents: int = 16) -> float:
    arguments = map(str, (agents, rounds, payload_bytes))
    return number_from(sys.executable, "-m", "benchmarks.floor", *arguments)


def compare(
    what: str, ours: Callable[[], float], theirs: Callable[[], float], target: str, repeats: int
) -> None:
    """A machine's speed drifts, so each ratio is taken between neighbours in time."""
    pairs = [(ours(), theirs()) for _ in range(repeats)]
    ratios = sorted(a / b for a, b in pairs)
    top, bottom = (statistics.median(side) for side in zip(*pairs, strict=True))
    spread = f"{ratios[0]:.3g} to {ratios[-1]:.3g}; {top:.4g} against {bottom:.4g}"
    report(what, f"{statistics.median(ratios):.3g}× ({spread})", target)


def report(what: str, figure: str, target: str) -> None:
    print(f"{what}: {figure}" + (f"  [target {target}]" if target else ""), flush=True)
