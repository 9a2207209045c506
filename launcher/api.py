"""The functions behind `import launcher`. They work inside a running event loop too."""

import os
from typing import Any

from launcher import running
from launcher.errors import RunError
from launcher.experiment.plan import load_experiment
from launcher.experiment.sources import Topology
from launcher.results.run import Run
from launcher.watcher import Watcher


def run(topology: Topology, *, watcher: Watcher | None = None, **settings: Any) -> Run:
    """Run with a process for each agent, and wait for the end.

    `topology` is a networkx graph, or anything that the command takes. `settings` are the flags,
    with underscores: `run(graph, trials=1000, delay="2..8", talk_every=5, report=False)`.
    Raises `InputError` before any process starts, and `RunError` if the run fails.
    """
    return _complete(
        running.start(load_experiment(topology, settings), "run", watcher or Watcher())
    )


def simulate(topology: Topology, *, watcher: Watcher | None = None, **settings: Any) -> Run:
    """As `run`, with the same bits, in this process."""
    experiment = load_experiment(topology, settings)
    return _complete(running.start(experiment, "simulate", watcher or Watcher()))


def resume(folder: str | os.PathLike[str], *, watcher: Watcher | None = None) -> Run:
    """Finish a run that was interrupted or that failed."""
    return _complete(running.resume(folder, watcher or Watcher()))


def _complete(result: Run) -> Run:
    kept = f"What was played is in {result.folder}."
    if result.status == "interrupted":
        raise KeyboardInterrupt(kept)
    if result.status == "failed":
        raise RunError(f"{result.summary['error']}\n{kept}")
    return result
