"""Makes snapshots for a watcher that wants them, from statuses that agents send only then.

All agents send a status of the same rounds, since estimates of different rounds would seem to
disagree. In lock-step the stride between those rounds follows the pace.
"""

import math
import time
from collections import Counter, deque

import numpy as np

from coopnode.core.arrays import Floats
from coopnode.core.links import Delay, Faults
from coopnode.errors import BadFrameError
from coopnode.wire.control import AgentStatus, Watch
from launcher.results.recorder import Recorder
from launcher.results.regret import disagreement
from launcher.results.summary import trust_by_name
from launcher.swarm.registry import Member, Registry
from launcher.swarm.steering import Steering
from launcher.watcher import SHOWN_TRIAL, AgentView, LinkView, Progress, Snapshot, Watcher

#: The time between an agent's statuses, and the most that the whole swarm sends in a second.
_STATUS_S, _STATUSES_PER_S = 0.15, 400
_FIRST_STRIDE, _PACE_OVER_S = 128, 0.5
_STATUSES_KEPT = 4
#: Snapshots take no more than this share of the launcher's time, however large the graph.
_SHARE = 0.05


class Snapshots:
    """It shows the faults and the broken agents that `steering` has in force."""

    def __init__(
        self,
        recorder: Recorder,
        registry: Registry,
        watcher: Watcher,
        steering: Steering,
    ) -> None:
        self._recorder, self._registry, self._watcher = recorder, registry, watcher
        self._experiment, self._steering = recorder.experiment, steering
        self._period_s = max(_STATUS_S, len(registry.agents) / _STATUSES_PER_S)
        self._statuses = [deque[AgentStatus](maxlen=_STATUSES_KEPT) for _ in registry.agents]
        self._stride, self._next_at = 0, 0.0
        self._paced = (time.monotonic(), recorder.sums.done)

    def on_set_up(self, member: Member) -> None:
        if self._stride:
            member.post(Watch(self._stride))

    def on_status(self, k: int, status: AgentStatus) -> None:
        arms, degree = len(self._experiment.bandit.names), len(self._experiment.graph.neighbours[k])
        if status.x.shape != (2, arms, 1) or len(status.traffic) != degree:
            raise BadFrameError("wrong shape")
        if status.trust is not None and status.trust.shape != (len(self._statuses),):
            raise BadFrameError("wrong shape")
        statuses = self._statuses[k]
        if statuses and status.round <= statuses[-1].round:
            statuses.clear()  # The swarm has gone back.
        statuses.append(status)

    def show(self, progress: Progress, urgent: bool = False) -> None:
        stride = self._wanted_stride() if self._watcher.wants_scenes else 0
        if stride != self._stride:
            self._stride = stride
            for member in self._registry.agents:
                member.post(Watch(stride))
        if stride and (urgent or time.monotonic() >= self._next_at):
            began = time.thread_time()
            self._watcher.observe(self._snapshot(progress))
            self._next_at = time.monotonic() + (time.thread_time() - began) / _SHARE

    def _wanted_stride(self) -> int:
        if (tick_s := self._experiment.tick_s) is not None:
            return math.ceil(self._period_s / tick_s)
        now, done, (then, before) = time.monotonic(), self._recorder.sums.done, self._paced
        stride = self._stride or _FIRST_STRIDE
        if now - then > max(_PACE_OVER_S, 3 * self._period_s):
            self._paced = (now, done)
            rounds = (done - before) / (now - then) * self._period_s
            # Powers of two, so that agents still meet while they hear of a new one.
            if done > before and not stride / 3 <= rounds <= stride * 1.5:
                return 1 << math.ceil(math.log2(max(1.0, rounds)))
        return stride

    def _snapshot(self, progress: Progress) -> Snapshot:
        sums, experiment = self._recorder.sums, self._experiment
        regrets = sums.totals.regret.mean(axis=1).tolist()
        t = min(max(1, int(sums.covered.max())), experiment.settings.run.rounds)
        sign = -1 if experiment.settings.bandit.minimize else 1
        means = sign * experiment.true_means.for_regret(t)[:, SHOWN_TRIAL]
        return Snapshot(
            round=progress.round,
            regret=progress.regret,
            disagreement=self._disagreement(),
            means=tuple(means.mean(axis=0).tolist()),
            agents=tuple(
                self._agent(k, regret, means[k % len(means)]) for k, regret in enumerate(regrets)
            ),
            links=tuple(
                self._link(j, k, link)
                for k, others in enumerate(experiment.graph.neighbours)
                for link, j in enumerate(others)
                if (j, k) not in experiment.graph.absent
            ),
            oracles={
                member.name: self._registry.is_up(member) for member in self._registry.oracles
            },
        )

    def _disagreement(self) -> float | None:
        """At the newest of the rounds that most agents have sent."""
        rounds = Counter(status.round for statuses in self._statuses for status in statuses)
        t = max(rounds, key=lambda t: (rounds[t], t), default=0)
        states = {
            k: g.x
            for k, statuses in enumerate(self._statuses)
            for g in statuses
            if g.round == t and k not in self._recorder.broken_from
        }
        if len(states) < min(2, len(self._statuses) - len(self._recorder.broken_from)):
            return None
        return value if math.isfinite(value := disagreement(states)) else None

    def _agent(self, k: int, regret: float, own: Floats) -> AgentView:
        member, arms = self._registry.agents[k], self._experiment.bandit.names
        statuses = self._statuses[k]
        n_hat, s_hat = statuses[-1].x[..., 0] if statuses else np.zeros((2, len(arms)))
        with np.errstate(over="ignore"):
            means = np.divide(s_hat, n_hat, out=np.full(len(arms), -np.inf), where=n_hat > 0)
        sign = -1 if self._experiment.settings.bandit.minimize else 1
        estimates = tuple(sign * mean if math.isfinite(mean) else None for mean in means.tolist())
        preferred = arms[means.argmax()] if (n_hat > 0).any() else None
        t, up = int(self._recorder.sums.covered[k]), self._registry.is_up(member)
        heard, groups = self._steering.distortions[k], self._experiment.agents.groups
        now = min(t + 1, self._experiment.settings.run.rounds)
        return AgentView(
            name=member.name,
            round=t,
            up=up,
            regret_mean=regret,
            preferred_arm=preferred,
            estimates=estimates,
            counts=tuple(n_hat.tolist()),
            means=tuple(own.tolist()),
            group=groups[k] if groups else None,
            broken=heard is not None and heard.holds(now),
            trust=trust_by_name(self._experiment, k, statuses[-1].trust) if statuses else None,
        )

    def _link(self, sender: int, k: int, link: int) -> LinkView:
        names, trials = self._experiment.graph.names, self._experiment.settings.run.trials
        t = min(int(self._recorder.sums.covered[k]) + 1, self._experiment.settings.run.rounds)
        faults, statuses = self._steering.faults[sender, k].at(t), self._statuses[k]
        delivered, lost = statuses[-1].traffic[link] if statuses else (0, 0)
        return LinkView(
            sender=names[sender],
            receiver=names[k],
            cut=faults.is_cut(t),
            loss=_lost_share(faults),
            delay=_spelt(faults.delay),
            latency=f"{faults.latency_s * 1000:g}ms",
            delivered=delivered / trials,
            lost=lost / trials,
        )


def _lost_share(faults: Faults) -> float:
    """In the long run."""
    loss = faults.loss
    share = loss.good
    if loss.to_bad:
        share += (loss.bad - loss.good) * loss.to_bad / (loss.to_bad + loss.to_good)
    return round(share + (1 - share) * faults.missed, 12)


def _spelt(delay: Delay) -> int | str:
    if delay.tail:
        return f"{delay.least}+" * bool(delay.least) + f"geometric:{delay.tail:g}"
    return delay.least if delay.least == delay.most else f"{delay.least}..{delay.most}"
