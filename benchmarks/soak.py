"""Kills processes at random moments, and checks that every run still gives the bits of `simulate`.

    python -m benchmarks.soak [--kills 120] [--seed 0]

The seed fixes the plan. Where exactly each kill lands is up to the machine. Linux only.
"""

import argparse
import contextlib
import json
import os
import random
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path

import psutil

COOPSWARM = [sys.executable, "-m", "launcher"]
MOMENTS = ("agent", "two neighbours", "oracle", "launcher", "checkpoint", "recovery")
ROUNDS, AGENTS = 420, 5
_MARK = "COOPSWARM_SOAK"
_PATIENCE_S = 120


class Victim:
    """One run, which goes on through every kill."""

    def __init__(self, flags: list[str], folder: Path, rng: random.Random) -> None:
        self.folder, self._rng = folder, rng
        self.kills: Counter[str] = Counter()
        self._output = folder.with_suffix(".txt")
        self._launch("run", *flags, f"--out={folder}")

    def _launch(self, *arguments: str) -> None:
        (self.folder / "processes.json").unlink(missing_ok=True)
        with self._output.open("ab") as output:
            environment = os.environ | {_MARK: str(self.folder)}
            self.launcher = subprocess.Popen(
                [*COOPSWARM, *arguments], stdout=output, stderr=output, env=environment
            )

    def _until(self, condition: Callable[[], object]) -> None:
        """Or until the run is over."""
        deadline = time.monotonic() + _PATIENCE_S
        while not condition() and self.launcher.poll() is None:
            if time.monotonic() > deadline:
                raise SystemExit(f"the run hangs:\n{self._output.read_text()}")
            time.sleep(0.0005)

    def _pids(self) -> dict[str, int]:
        try:
            pids = json.loads((self.folder / "processes.json").read_text())
        except FileNotFoundError:
            return {}
        return {"oracle": pids["oracle"], **pids["agents"]}

    def _checkpoints(self) -> list[str]:
        """A checkpoint that is being written shows here too, under its temporary name."""
        with contextlib.suppress(FileNotFoundError):
            return sorted(n for n in os.listdir(self.folder / "checkpoints") if "round-" in n)
        return []

    def _family(self) -> list[psutil.Process]:
        """The live processes that this run started, known by a mark in their environment."""
        found = psutil.process_iter(["environ"])
        return [p for p in found if (p.info["environ"] or {}).get(_MARK) == str(self.folder)]

    def _kill(self, moment: str, *names: str) -> None:
        self._until(self._pids)
        pids = self._pids()
        for name in names:
            with contextlib.suppress(KeyError, psutil.Error):
                process = psutil.Process(pids[name])
                if process.environ().get(_MARK) == str(self.folder):
                    process.send_signal(signal.SIGKILL)
                    self.kills[moment] += 1

    def _kill_launcher(self, moment: str) -> None:
        if self.launcher.poll() is None:
            self.launcher.kill()
            self.launcher.wait()
            self.kills[moment] += 1
            self._expect_nobody()
            self._launch("resume", str(self.folder))

    def _expect_nobody(self) -> None:
        if left := psutil.wait_procs(self._family(), timeout=0)[1]:
            deadline = time.monotonic() + 10
            while left and time.monotonic() < deadline:
                time.sleep(0.02)
                left = self._family()
        if left:
            raise SystemExit(f"processes were left behind: {left}")

    def strike(self, moment: str) -> None:
        rng = self._rng
        k = rng.randrange(AGENTS)
        anyone = rng.choice(["oracle", str(k)])
        if moment == "start-up":
            self._until(self._pids)
            self._kill(moment, anyone)
            if rng.random() < 0.4:
                self._kill_launcher(moment)
            return
        before = self._checkpoints()
        self._until(lambda: self._checkpoints() != before)
        if moment != "checkpoint":
            time.sleep(rng.uniform(0, 0.1))
        if moment == "launcher" or (moment == "checkpoint" and rng.random() < 0.4):
            self._kill_launcher(moment)
        elif moment == "two neighbours":
            self._kill(moment, str(k), str((k + 1) % AGENTS))
        elif moment == "recovery":
            pids = self._pids()
            self._kill("agent", str(k))
            self._until(lambda: self._pids() != pids)
            time.sleep(rng.uniform(0, 0.02))
            self._kill(moment, rng.choice([anyone, str((k + 2) % AGENTS)]))
        else:
            self._kill(moment, {"agent": str(k), "oracle": "oracle"}.get(moment, anyone))

    def finish(self) -> None:
        self._until(lambda: False)
        if self.launcher.returncode != 0:
            raise SystemExit(f"the run failed:\n{self._output.read_text()}")
        self._expect_nobody()


def results(folder: Path) -> list[object]:
    summary = json.loads((folder / "summary.json").read_text())
    files = ("regret.csv", "group.csv", "final_regret.npy", "trace.npz")
    return [*((folder / name).read_bytes() for name in files), summary["agents"], summary["links"]]


def soak(kills: int, seed: int, scratch: Path) -> Counter[str]:
    rng, done, runs = random.Random(seed), Counter[str](), 0
    while done.total() < kills:
        runs += 1
        flags = [
            f"ring:{AGENTS}",
            f"--rounds={ROUNDS}",
            "--trials=4",
            f"--seed={rng.randrange(999)}",
        ]
        flags += ["--delay=0..4", "--loss=0.2", "--burst=2", "--duplicate=0.1", "--cut=1@50..150"]
        flags += ["--consensus", rng.choice(["swap", "last-heard"]), "--latency=3ms"]
        flags += ["--policy", rng.choice(["coop-ucb2", "coop-thompson"])]
        flags += ["--checkpoint-every=20", "--max-restarts=10", "--trace", "--no-report"]
        victim = Victim(flags, scratch / f"run-{runs}", rng)
        try:
            for moment in ("start-up", *rng.sample(MOMENTS, len(MOMENTS))):
                victim.strike(moment)
            victim.finish()
        finally:
            victim.launcher.kill()
        simulated = scratch / f"simulated-{runs}"
        command = [*COOPSWARM, "simulate", *flags, f"--out={simulated}"]
        subprocess.run(command, check=True, capture_output=True)
        if results(victim.folder) != results(simulated):
            raise SystemExit(f"run {runs} differs from its simulation: {' '.join(flags)}")
        done += victim.kills
        print(
            f"run {runs}: {victim.kills.total()} kills, identical results, nobody left", flush=True
        )
    return done


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=120)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="coopswarm-soak-") as folder:
        counts = soak(options.kills, options.seed, Path(folder))
    print(f"{counts.total()} kills:", ", ".join(f"{n} {moment}" for moment, n in counts.items()))
