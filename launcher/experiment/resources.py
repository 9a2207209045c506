"""Refuses a run that cannot fit in this machine's memory, descriptors or processes."""

import shutil
from pathlib import Path

from coopnode.core.consensus.flood import Flood
from coopnode.core.consensus.swap import Swap
from coopnode.core.consensus.trust import Trust
from coopnode.core.links.link import has_spread
from coopnode.core.setting import Setting
from coopnode.system.limits import port_limit, raise_descriptor_limit, thread_limit
from coopnode.system.spawning import can_fork
from launcher.errors import InputError
from launcher.experiment.plan import Experiment
from launcher.free_memory import check_memory

# Measured, and rounded up: a forked agent without its arrays, and one link with its sockets.
_PROCESS_BYTES, _CONNECTION_BYTES, _SIMULATED_BYTES = 6 * 2**20, 60_000, 20_000
#: An agent that cannot be forked has its own copy of Python and numpy.
_SPAWNED_BYTES = 40 * 2**20
#: Where ports are limited: for each socket two, and for each connection one.
_PORTS_PER_NODE, _PORTS_PER_LINK = 17, 3
_SPARE_DESCRIPTORS = 40
_THREADS_PER_NODE = 4
#: For each pull, in the spools and again in trace.npz.
_TRACE_BYTES = 24


def state_bytes(experiment: Experiment, k: int, at_most: bool = False) -> int:
    """About what agent k holds in arrays: its state, its slots and its links' queues.

    With `at_most`, every message is as large as its rule allows.
    """
    run, rule = experiment.settings.run, experiment.rule
    tick_s = experiment.tick_s or experiment.simulated_tick_s
    setting = Setting(len(experiment.graph.names), len(experiment.bandit.names), run.trials, 1)
    message = rule.usual_message_bytes(setting)
    if at_most:
        message = max(message, experiment.message_bytes or 0)
    repeats = (
        rule is Swap and not experiment.tick_s and experiment.settings.policy.discount in (None, 1)
    )
    copies = 2
    for j in experiment.graph.neighbours[k]:
        if (faults := experiment.network.faults.get((j, k))) is None:
            continue
        held = min(faults.longest_delay, experiment.rounds_in_flight)
        if tick_s is not None:
            soonest = (
                max(0, faults.latency_s - faults.jitter_s) / tick_s * (faults.timeline is None)
            )
            held += int(min(faults.longest_latency_s / tick_s, max(0, run.rounds - soonest)))
        if repeats and has_spread(faults, tick_s):
            held = 2
        parts = 2 if rule is Swap and (faults.lossy or tick_s) else 1
        copies += parts * (2 + held // faults.talk_every)
    late = 10 * run.trials * min(experiment.settings.bandit.reward_delay or 0, run.rounds)
    return message * copies + late


def forks_nodes(experiment: Experiment) -> bool:
    return can_fork(users_code=bool(experiment.config.own_classes))


def check_fits(experiment: Experiment, agents_here: bool, as_processes: bool) -> None:
    """Under `serve` the agents are not here, and only the launcher's needs count."""
    agents, label = len(experiment.graph.names), experiment.config.origin.label
    arms, trials = len(experiment.bandit.names), experiment.settings.run.trials
    links = len(experiment.network.faults)
    ports = _PORTS_PER_NODE * (agents + experiment.oracles + 1) + _PORTS_PER_LINK * links
    if as_processes and agents_here and (limit := port_limit()) is not None and ports > limit:
        raise InputError(
            f"{label}: this swarm is too large for Windows. Its {agents:,} agents and {links:,} "
            f"one-way links need about {ports:,} local ports, and the limit is {limit:,}. "
            "Use `coopswarm simulate`, which has no such limit, or a smaller graph."
        )
    # Where agents differ, each one's means, gaps and ranks are held, and made anew at a change.
    kinds = 2 * agents if experiment.agents.differ else 1
    needed = largest = 8 * trials * (4 * arms * kinds + 3 * agents)
    if agents_here:
        states = [state_bytes(experiment, k) for k in range(agents)]
        needed += sum(states)
        correlated = any(p is not None and p.covariance.ndim == 2 for p in experiment.priors)
        work = (
            8
            * trials
            * arms
            * (6 + 3 * arms * correlated + 6 * agents * (experiment.rule is Trust))
        )
        if as_processes:
            each = _PROCESS_BYTES if forks_nodes(experiment) else _SPAWNED_BYTES
            needed += agents * (work + each) + links * _CONNECTION_BYTES
            largest = max(largest, work + max(states))
        else:
            needed = largest = needed + work + (agents + links) * _SIMULATED_BYTES
    other = ", or `coopswarm simulate`" if as_processes and agents_here else ""
    rule = f" Each message of {experiment.rule_name} holds every agent's totals."
    rule *= issubclass(experiment.rule, Flood)
    fix = f"Use fewer --trials, --arms or agents, a shorter --delay{other}.{rule}"
    check_memory(label, needed, largest, fix)
    if not as_processes:
        return
    busiest = max(agents, 3 * experiment.graph.d_max * agents_here)
    descriptors = busiest + _SPARE_DESCRIPTORS
    if (limit := raise_descriptor_limit()) is not None and limit < descriptors:
        raise InputError(
            f"{label}: this run needs {descriptors} file descriptors in one process, and the limit "
            f"is {limit}. Raise it (ulimit -n {descriptors}), or use `coopswarm simulate`."
        )
    threads = _THREADS_PER_NODE * (agents + 2)
    if agents_here and (limit := thread_limit()) is not None and limit < threads:
        raise InputError(
            f"{label}: this run needs {threads} threads, and the limit is {limit}. "
            "Raise it (ulimit -u), or use `coopswarm simulate`."
        )


def disk_warning(experiment: Experiment, folder: Path) -> str | None:
    """No refusal, since room can be made during the run, or before `resume`."""
    run = experiment.settings.run
    needed = _TRACE_BYTES * len(experiment.graph.names) * run.rounds * run.trials * run.trace
    free = shutil.disk_usage(folder).free
    if needed <= free:
        return None
    return (
        f"The pull log will need {needed / 2**30:,.1f} GB of disk, and {free / 2**30:,.1f} GB are "
        "free. Make room, or stop and use fewer --trials or --rounds."
    )
