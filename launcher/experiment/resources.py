"""Refuses a run that cannot fit in this machine's memory, descriptors or processes."""

import contextlib
import os
import resource
import shutil
from pathlib import Path

import psutil

from launcher.errors import InputError
from launcher.experiment.plan import Experiment

# Measured, and rounded up: a forked agent without its arrays, and one link with its sockets.
_PROCESS_BYTES, _CONNECTION_BYTES, _SIMULATED_BYTES = 6 * 2**20, 60_000, 20_000
_SPARE_DESCRIPTORS = 40
_THREADS_PER_NODE = 4
#: For each pull, in the spools and again in trace.npz.
_TRACE_BYTES = 24


def state_bytes(experiment: Experiment, k: int) -> int:
    """About the most that agent k holds in arrays: its state, its slots and its links' queues."""
    run, tick_s = experiment.settings.run, experiment.tick_s
    state = 16 * len(experiment.bandit.names) * run.trials
    copies = 2
    for j in experiment.graph.neighbours[k]:
        faults = experiment.network.faults[j, k]
        parts = 2 if faults.lossy or tick_s else 1
        held = min(faults.delay.most, experiment.rounds_in_flight)
        if tick_s is not None:
            soonest, latest = ((faults.latency_s + s * faults.jitter_s) / tick_s for s in (-1, 1))
            held += int(min(latest, max(0, run.rounds - max(0, soonest))))
        copies += parts * (2 + held // faults.talk_every)
    return state * copies


def check_fits(experiment: Experiment, agents_here: bool, as_processes: bool) -> None:
    """Under `serve` the agents are not here, and only the launcher's needs count."""
    agents, label = len(experiment.graph.names), experiment.source.origin.label
    arms, trials = len(experiment.bandit.names), experiment.settings.run.trials
    links = len(experiment.network.faults)
    needed = 8 * trials * (4 * arms + 3 * agents)
    if agents_here:
        needed += sum(state_bytes(experiment, k) for k in range(agents))
        correlated = any(p is not None and p.covariance.ndim == 2 for p in experiment.priors)
        work = 8 * trials * arms * (6 + 3 * arms * correlated)
        if as_processes:
            needed += agents * (work + _PROCESS_BYTES) + links * _CONNECTION_BYTES
        else:
            needed += work + (agents + links) * _SIMULATED_BYTES
    if needed > (free := free_bytes()):
        other = ", or `coopswarm simulate`" if as_processes and agents_here else ""
        raise InputError(
            f"{label}: this run needs about {needed / 2**30:,.1f} GB of memory, and "
            f"{free / 2**30:,.1f} GB are free. Use fewer --trials, --arms or agents, "
            f"a shorter --delay{other}."
        )
    if not as_processes:
        return
    busiest = max(agents, 3 * experiment.graph.d_max * agents_here)
    descriptors = busiest + _SPARE_DESCRIPTORS
    if 0 <= (limit := resource.getrlimit(resource.RLIMIT_NOFILE)[1]) < descriptors:
        raise InputError(
            f"{label}: this run needs {descriptors} file descriptors in one process, and the limit "
            f"is {limit}. Raise it (ulimit -n {descriptors}), or use `coopswarm simulate`."
        )
    threads = _THREADS_PER_NODE * (agents + 2)
    limit = resource.getrlimit(resource.RLIMIT_NPROC)[0]
    if agents_here and os.getuid() != 0 and 0 <= limit < threads:
        raise InputError(
            f"{label}: this run needs {threads} threads, and the limit is {limit}. "
            "Raise it (ulimit -u), or use `coopswarm simulate`."
        )


def disk_warning(experiment: Experiment, folder: Path) -> str | None:
    """No refusal, since room can be made while the run plays, or before `resume`."""
    run = experiment.settings.run
    needed = _TRACE_BYTES * len(experiment.graph.names) * run.rounds * run.trials * run.trace
    free = shutil.disk_usage(folder).free
    if needed <= free:
        return None
    return (
        f"The trace will need {needed / 2**30:,.1f} GB of disk, and {free / 2**30:,.1f} GB are "
        "free. Make room, or stop and use fewer --trials or --rounds."
    )


def free_bytes() -> int:
    """What the machine has free, or the container's limit if that is less."""
    free = int(psutil.virtual_memory().available)
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        with contextlib.suppress(OSError, ValueError):
            free = min(free, int(Path("/sys/fs/cgroup", name).read_text()))
    return free
