"""The one-process driver. It steps the same agents that `run` puts in processes."""

import threading
import time

from threadpoolctl import threadpool_limits

from coopnode.core.agent import Agent
from coopnode.core.arrays import Message
from coopnode.core.journal import Journal
from coopnode.core.rewards import Oracle
from coopnode.plugins import describe, make_agent, make_oracle
from coopnode.wire.values import pack, unpack
from launcher.errors import RunError
from launcher.experiment.plan import Experiment
from launcher.results.recorder import Recorder
from launcher.results.summary import Ending
from launcher.watcher import Watcher

_UPDATE_S = 0.25


def begin_round(agent: Agent, oracle: Oracle) -> list[Message | None]:
    return agent.learn(oracle.pull(agent.spec.index, agent.t, agent.choose()))


def skipped_by_simulation(experiment: Experiment) -> str | None:
    """A note on the faults that need real processes."""
    kills = experiment.network.kills
    if experiment.simulated:
        return (
            "A simulation skips kills. With a tick, they need `coopswarm run`." if kills else None
        )
    if kills or any(faults.longest_latency_s for faults in experiment.network.faults.values()):
        mend = "" if kills else " Add --tick, and latency becomes delay."
        return f"A simulation skips latency and kills. In lock-step they change no result.{mend}"
    return None


def simulate_rounds(
    recorder: Recorder, watcher: Watcher, stop: threading.Event, last: int | None = None
) -> Ending:
    """Play from the last checkpoint to the end, or to round `last`."""
    began, experiment = time.monotonic(), recorder.experiment
    recorder.begin()
    neighbours, rounds = experiment.graph.neighbours, experiment.settings.run.rounds
    link_to = [{j: link for link, j in enumerate(others)} for others in neighbours]
    journals: list[Journal] = []
    started = updated = began
    error = None
    try:
        oracle = make_oracle(experiment.oracle_spec())
        agents = [make_agent(experiment.agent_spec(k)) for k in range(len(neighbours))]
        for agent, state in zip(agents, recorder.states, strict=True):
            if state is not None:
                agent.restore(unpack(state))
        journals = [Journal(agent) for agent in agents]
        started = time.monotonic()
        # As in a node: the number of BLAS threads can change the last bit.
        with threadpool_limits(1):
            while (t := agents[0].t) <= (last or rounds) and not stop.is_set():
                for k, agent in enumerate(agents):
                    for j, offer in zip(neighbours[k], begin_round(agent, oracle), strict=True):
                        agents[j].hear(link_to[j][k], t, offer)
                if update := time.monotonic() - updated > _UPDATE_S:
                    updated = time.monotonic()
                for k, (agent, journal) in enumerate(zip(agents, journals, strict=True)):
                    agent.finish()
                    if journal.note() or update:
                        saved = pack(agent.save()) if journal.at_checkpoint else None
                        recorder.add(k, journal.take(saved))
                if update:
                    watcher.update(recorder.progress())
    except RunError:
        raise
    except (Exception, SystemExit) as failure:
        error = f"the simulation failed:\n{describe(failure)}"
    for k, journal in enumerate(journals):
        if journal.rounds_held:
            recorder.add(k, journal.take())
        recorder.outcomes[k] = None if error else journal.outcome()
    watcher.update(recorder.progress())
    ending = Ending(
        "complete" if recorder.ledger.done == rounds else "interrupted",
        startup_s=started - began,
        rounds_s=time.monotonic() - started,
    )
    return ending.failed(error) if error else ending
