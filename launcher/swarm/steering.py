"""Changes the links of a swarm that runs in real time, and breaks or restores its agents.

The link model runs at the receiver, so a change is an order to the receivers. Each logs how many
changes it follows, and a change is in force once all its receivers have logged it.
"""

import time
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass

from coopnode.core.agent import Adjustment
from coopnode.core.journal import Log
from coopnode.core.links import Faults
from coopnode.wire.control import Adjust
from coopnode.wire.data import largest_frame
from launcher.errors import InputError
from launcher.experiment.orders import BreakOrder, LinkOrder, Order
from launcher.results.changes import Change, Changes
from launcher.results.recorder import Recorder
from launcher.swarm.registry import Member, Registry
from launcher.watcher import Event, NotNowError
from launcher.wording import listing

#: How long an answer waits for a receiver that runs no round, beyond the ticks that it needs.
_PATIENCE_S, _TICKS = 10.0, 3
#: The most that a change may make an agent hold in its links.
HELD_BYTES = 2**28


@dataclass
class _Pending:
    receivers: set[int]
    #: None for a change that a resumed run makes again.
    answer: Future[int] | None = None
    deadline: float = 0.0
    round: int = 0


class Steering:
    """`on_change` is told of each change that is in force, before its order is answered."""

    def __init__(
        self,
        recorder: Recorder,
        registry: Registry,
        changes: Changes,
        on_change: Callable[[Event], None],
    ) -> None:
        self._recorder, self._registry, self._on_change = recorder, registry, on_change
        self._experiment = experiment = recorder.experiment
        self.changes = changes
        #: The faults that are in force, by direction.
        self.faults = dict(experiment.network.faults)
        #: What each agent hears in place of its rewards.
        self.distortions = [experiment.distortion(k) for k in range(len(registry.agents))]
        recorder.leave_out(changes.first_broken())
        self._followed = [0] * len(registry.agents)
        self._pending: dict[int, _Pending] = {}
        made = changes.made_by(recorder.sums.done)
        for k in range(len(registry.agents)):
            self._follow(k, made)
        #: The changes that a resumed run has behind it. The others come again, in their rounds.
        self.earlier = [_event(change) for change in changes.all[:made]]
        for number in range(made + 1, len(changes.all) + 1):
            self._pending[number] = _Pending(changes.receivers(number))

    def change(self, order: Order, answer: Future[int]) -> None:
        experiment, covered = self._experiment, self._recorder.sums.covered
        if isinstance(order, BreakOrder):
            receivers = {experiment.graph.node(order.node)}
            if not order.restore and len({*self._recorder.broken_from, *receivers}) == len(covered):
                raise NotNowError(
                    f"all other agents have been broken, so {order.node} is the last by which "
                    "regret is measured."
                )
        else:
            receivers = {k for _, k in order.directions(experiment.graph)}
            self._check_room(order, max(len(experiment.graph.neighbours[k]) for k in receivers))
        # Not the round that is under way, so that all receivers have the order in time.
        due = (
            int(min((covered[k] for k in receivers if self._is_running(k)), default=covered.max()))
            + 2
        )
        change = Change(order=order, due=due, round=due)
        change.due = change.round = due + change.lead
        if change.due > experiment.settings.run.rounds:
            raise NotNowError("the run is in its last round.")
        self.changes.add(change)
        self.changes.write()
        self._recorder.leave_out(self.changes.first_broken())
        number = len(self.changes.all)
        deadline = time.monotonic() + _PATIENCE_S + _TICKS * (experiment.tick_s or 0)
        self._pending[number] = _Pending(receivers, answer, deadline)
        for k in receivers:
            self._post(k, number - 1, number)

    def on_set_up(self, member: Member) -> None:
        """A new process has the experiment's own faults, so it is told of every change."""
        assert member.index is not None
        made = self.changes.made_by(int(self._recorder.sums.covered[member.index]))
        self._post(member.index, 0, made)
        for number in range(made + 1, len(self.changes.all) + 1):
            self._post(member.index, number - 1, number)

    def on_log(self, k: int, log: Log) -> None:
        if log.changes > self._followed[k]:
            self._follow(k, log.changes, log.last)

    def check(self) -> None:
        """Do not wait for a receiver that is down, nor for ever for one that is stuck."""
        now, newest = time.monotonic(), int(self._recorder.sums.covered.max())
        for number, pending in list(self._pending.items()):
            if pending.answer is not None or self.changes.all[number - 1].round <= newest:
                for k in [k for k in pending.receivers if not self._is_running(k)]:
                    self._follow(k, number)
            if pending.answer and not pending.answer.done() and now > pending.deadline:
                stuck = listing(self._registry.agents[k].name for k in sorted(pending.receivers))
                text = f"no round has ended at {stuck}. The change is kept, and acts when one does."
                pending.answer.set_exception(NotNowError(text))

    def _check_room(self, order: LinkOrder, degree: int) -> None:
        """The run was checked against the memory with its own delays, and not with these."""
        experiment, asked = self._experiment, order.applied(Faults(), Faults(), 1)
        run, tick_s = experiment.settings.run, experiment.tick_s or 1
        most = HELD_BYTES // (degree * largest_frame(len(experiment.bandit.names), run.trials))
        if min(asked.delay.most + asked.latency_s / tick_s, run.rounds) > max(2, most):
            raise InputError(
                f"an agent would hold over {HELD_BYTES // 2**20} MB of late messages. Keep delay "
                f"and latency within {max(2, most):,} rounds, or set them before the run."
            )

    def _is_running(self, k: int) -> bool:
        return self._registry.agents[k].address is not None and self._recorder.outcomes[k] is None

    def _post(self, k: int, after: int, last: int) -> None:
        if (effect := self.changes.effect(k, after, last)) != Adjustment():
            change = self.changes.all[last - 1]
            self._registry.agents[k].post(Adjust(last, change.round - change.lead, effect))

    def _follow(self, k: int, last: int, t: int = 0) -> None:
        """Agent k follows the changes up to `last`: since round t, or once it is back."""
        after, self._followed[k] = self._followed[k], max(last, self._followed[k])
        effect = self.changes.effect(k, after, last)
        self.distortions[k] = effect.distortion or self.distortions[k]
        for link, faults in effect.faults:
            self.faults[self._experiment.graph.neighbours[k][link], k] = faults
        for number, pending in list(self._pending.items()):
            if number <= last and k in pending.receivers:
                pending.receivers.remove(k)
                pending.round = max(pending.round, t)
                if not pending.receivers:
                    self._settle(self.changes.all[number - 1], self._pending.pop(number))

    def _settle(self, change: Change, pending: _Pending) -> None:
        if pending.round not in (0, change.round - change.lead):
            change.round = pending.round + change.lead
            self.changes.write()
        self._on_change(_event(change))
        if pending.answer is not None and not pending.answer.done():
            pending.answer.set_result(change.round)


def _event(change: Change) -> Event:
    return Event("change", change.round, change.order.text, change.order.node)
