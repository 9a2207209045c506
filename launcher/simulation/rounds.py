"""The driver without sockets. It steps the same agents that `run` puts in processes."""

import threading
import time
from collections.abc import Callable

from threadpoolctl import threadpool_limits

from coopnode.plugins import describe
from coopnode.system.memory import tune_allocator
from coopnode.wire.states import saved
from launcher.errors import RunError
from launcher.experiment.plan import Experiment
from launcher.results.recorder import Recorder
from launcher.results.summary import Ending
from launcher.simulation.agent_group import Group
from launcher.simulation.parallel import Workers, workers_wanted
from launcher.watcher import Watcher

_UPDATE_S = 0.25
#: How long rounds are timed, before it is decided whether more cores would pay.
_TRIAL_S = 0.05


def skipped_by_simulation(experiment: Experiment) -> str | None:
    """A note on the faults that need real processes."""
    kills = experiment.network.kills
    if experiment.simulated:
        return (
            "A simulation skips kills. With a tick, they need `coopswarm run`." if kills else None
        )
    if kills or any(faults.longest_latency_s for faults in experiment.network.faults.values()):
        fix = "" if kills else " Add --tick, and latency becomes delay."
        return f"A simulation skips latency and kills. In lock-step they change no result.{fix}"
    return None


def simulate_rounds(
    recorder: Recorder, watcher: Watcher, stop: threading.Event, last: int | None = None
) -> Ending:
    """Run from the last checkpoint to the end, or to round `last`."""
    began, rounds = time.monotonic(), recorder.experiment.settings.run.rounds
    recorder.begin()
    tune_allocator()
    simulation, error = _Simulation(recorder, watcher, stop, last or rounds), None
    try:
        # As in a node: the number of BLAS threads can change the last bit.
        with threadpool_limits(1):
            simulation.run()
    except RunError:
        raise
    except (Exception, SystemExit) as failure:
        error = f"the simulation failed:\n{describe(failure)}"
    simulation.hand_over(with_outcomes=error is None)
    watcher.update(recorder.progress())
    ending = Ending(
        "complete" if recorder.sums.done == rounds else "interrupted",
        startup_s=simulation.started - began,
        rounds_s=time.monotonic() - simulation.started,
    )
    return ending.failed(error) if error else ending


class _Simulation:
    def __init__(
        self, recorder: Recorder, watcher: Watcher, stop: threading.Event, last: int
    ) -> None:
        self._recorder, self._watcher, self._stop, self._last = recorder, watcher, stop, last
        self._group: Group | None = None
        self.started = self._updated = time.monotonic()

    def run(self) -> None:
        experiment = self._recorder.experiment
        self._group = self._last_checkpoint()
        self.started, first = time.monotonic(), self._group.t
        self._run_until(lambda: time.monotonic() - self.started > _TRIAL_S)
        round_s = (time.monotonic() - self.started) / max(1, self._group.t - first)
        if (count := workers_wanted(experiment, round_s, self._last + 1 - self._group.t)) > 1:
            try:
                if self._spread(count):
                    return
            except MemoryError:
                self._group = None  # It may be in the middle of a round.
            if self._group is None:
                self._watcher.note("Too little memory for several cores. Going on with one.")
                self._recorder.go_back()
                self._group = self._last_checkpoint()
        self._run_until(lambda: False)

    def _last_checkpoint(self) -> Group:
        experiment = self._recorder.experiment
        specs = [experiment.agent_spec(k) for k in range(len(experiment.graph.names))]
        return Group(experiment.oracle_spec(), specs, self._recorder.states)

    def _spread(self, count: int) -> bool:
        """Whether workers took over, and ran the rest."""
        with Workers(self._recorder.experiment, count) as workers:
            if not self._run_until(workers.ready):
                return False
            assert self._group is not None
            self.hand_over(with_outcomes=False)
            states = {k: saved(agent) for k, agent in self._group.agents.items()}
            self._group = None
            workers.run(states, self._last, self._recorder, self._stop, self._update)
            return True

    def _run_until(self, enough: Callable[[], bool]) -> bool:
        """Whether rounds are left to run."""
        group = self._group
        assert group is not None
        everyone = list(group.agents)
        while group.t <= self._last and not self._stop.is_set():
            if enough():
                return True
            group.begin_round(everyone)
            is_due = time.monotonic() - self._updated > _UPDATE_S
            for k, log in group.end_round(all_logs=is_due):
                self._recorder.add(k, log)
            if is_due:
                self._update()
        return False

    def _update(self) -> None:
        if time.monotonic() - self._updated > _UPDATE_S:
            self._updated = time.monotonic()
            self._watcher.update(self._recorder.progress())

    def hand_over(self, with_outcomes: bool) -> None:
        """Give the recorder what the agents in this process still hold."""
        if self._group is not None:
            for k, log in self._group.rest():
                self._recorder.add(k, log)
            for note in self._group.oracle.notes:
                self._recorder.remark(note)
            for k, journal in self._group.journals.items() if with_outcomes else ():
                self._recorder.outcomes[k] = journal.outcome()
