"""In real time, lets a log into the record only once a replay could follow it.

A replay rebuilds an agent's message of round t from its logs up to round t − 1. But no agent waits
for the launcher, so a SIGKILL can take logs with it whose messages the neighbours have used. Each
agent therefore keeps the messages that it has used until its own log is admitted here. One that
cannot be rebuilt is recalled from there, and recorded as it is. If that agent has died as well, its
waiting logs are left out, and count as rounds that it missed.
"""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

from coopnode.errors import BadFrameError
from coopnode.wire.control import Finished, LogReport, Recall, Recalled


@dataclass
class _Agent:
    #: The last round of its logs that are through, and of those that have come.
    admitted: int
    received: int
    waiting: deque[LogReport | Finished] = field(default_factory=deque)
    #: The rounds whose messages went with an earlier process of this agent.
    gaps: list[range] = field(default_factory=list)
    #: By (link, round sent): the messages that it was asked for, and None until one comes.
    recalled: dict[tuple[int, int], bytes | None] = field(default_factory=dict)
    #: The agents whose next log waits for one of this agent's.
    followers: set[int] = field(default_factory=set)
    #: Whether the first of `waiting` was there at the last look.
    stuck: bool = False

    def gives(self, sent: int, logged: int) -> bool:
        """Whether its logs up to `logged` rebuild its message of round `sent`."""
        return sent <= logged + 1 and not any(sent in gap for gap in self.gaps)


class LogAdmission:
    """`admit` is given each agent's logs and outcome, in the order in which it sent them."""

    def __init__(
        self,
        neighbours: Sequence[Sequence[int]],
        done: int,
        admit: Callable[[int, LogReport | Finished], None],
    ) -> None:
        self._neighbours, self._admit = neighbours, admit
        self._agents = [_Agent(done, done) for _ in neighbours]

    def enter(self, k: int, report: LogReport | Finished | Recalled) -> None:
        agent = self._agents[k]
        if isinstance(report, Recalled):
            if (report.link, report.sent) in agent.recalled:
                agent.recalled[report.link, report.sent] = report.message
        else:
            if isinstance(report, LogReport):
                if not all(0 <= link < len(self._neighbours[k]) for link, _ in report.log.used):
                    raise BadFrameError("malformed")
                agent.received = report.log.last
            agent.waiting.append(report)
        freed = [k]
        while freed:
            freed += self._pass(freed.pop())

    def lose(self, k: int) -> None:
        """Agent k's process is gone, and with it the messages that it kept."""
        agent = self._agents[k]
        self._agents[k] = _Agent(agent.admitted, agent.admitted, gaps=agent.gaps)
        self._agents[k].followers = agent.followers

    def rejoin(self, k: int, first: int) -> None:
        agent = self._agents[k]
        agent.gaps.append(range(agent.admitted + 2, first))
        agent.admitted = agent.received = first - 1

    def recalls(self) -> Iterator[tuple[int, Recall]]:
        """What to ask of whom. A log that is merely on its way has until the next call to come."""
        for k, agent in enumerate(self._agents):
            overdue, agent.stuck = agent.stuck, bool(agent.waiting)
            logs = [report.log for report in agent.waiting if isinstance(report, LogReport)]
            for link, sent in (used for log in logs if overdue for used in log.used):
                sender = self._agents[self._neighbours[k][link]]
                if (link, sent) not in agent.recalled and not sender.gives(sent, sender.received):
                    agent.recalled[link, sent] = None
                    yield k, Recall(link, sent)

    def _pass(self, k: int) -> set[int]:
        """Admit what can be of agent k's. Returns the agents that this may have freed."""
        agent, freed = self._agents[k], set[int]()
        while agent.waiting:
            report: LogReport | Finished | None = agent.waiting[0]
            if isinstance(report, LogReport):
                report = self._completed(k, report)
            if report is None:
                break
            agent.waiting.popleft()
            self._admit(k, report)
            if isinstance(report, LogReport):
                agent.admitted, agent.stuck = report.log.last, False
                freed, agent.followers = freed | agent.followers, set()
        return freed

    def _completed(self, k: int, logged: LogReport) -> LogReport | None:
        """The log with the messages that a replay could not rebuild, once all those are here."""
        recalled, kept = self._agents[k].recalled, []
        for link, sent in logged.log.used:
            sender = self._agents[self._neighbours[k][link]]
            if not sender.gives(sent, sender.admitted):
                if (message := recalled.get((link, sent))) is None:
                    sender.followers.add(k)
                    return None
                kept.append((link, sent, message))
        for used in logged.log.used if recalled else ():
            recalled.pop(used, None)
        return replace(logged, log=replace(logged.log, kept=tuple(kept))) if kept else logged
