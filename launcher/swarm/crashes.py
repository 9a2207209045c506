"""Kills nodes on order, keeps the account of crashes, and fails a run whose node keeps dying."""

import time
from concurrent.futures import Future

from coopnode.wire.control import Failed, Kill, KillNotice
from launcher.errors import RunError
from launcher.results.recorder import Recorder
from launcher.results.run_events import Crash
from launcher.swarm.local_nodes import LocalNodes
from launcher.swarm.registry import Member, Registry
from launcher.watcher import Event, NotNowError

#: How long the answer to a kill waits for the death.
_PATIENCE_S = 10.0


class Crashes:
    def __init__(self, recorder: Recorder, registry: Registry, local: LocalNodes | None) -> None:
        self._recorder, self._registry, self._local = recorder, registry, local
        self._run = recorder.experiment.settings.run
        #: The last round that each agent logged. Rounds that it was down for are no progress.
        self.logged = [recorder.sums.done] * len(registry.agents)
        self._last_messages: dict[Member, KillNotice | Failed] = {}
        #: The kills by hand that are under way, each with its answer and when that is overdue.
        self._kills: dict[Member, tuple[Future[int], float]] = {}
        #: For each node: the furthest round at which it died, and its deaths since it got there.
        self._furthest: dict[Member, tuple[int, int]] = {}

    def earlier(self) -> list[Event]:
        """The crashes that a resumed run has behind it."""
        return [
            Event("crash", crash.round, f"At round {crash.round}, {who} {crash.cause}.", crash.node)
            for crash in self._recorder.history.crashes
            for who in [
                next((s for s in self._registry.members if s.name == crash.node), crash.node)
            ]
        ]

    def kill(self, member: Member, answer: Future[int]) -> None:
        if member.address is None or self.is_dying(member):
            raise NotNowError(f"{member} is down already.")
        self._kills[member] = (answer, time.monotonic() + _PATIENCE_S)
        if self._local is not None:
            self._local.kill(member)
        else:
            member.post(Kill())

    def is_dying(self, member: Member) -> bool:
        return member in self._last_messages or member in self._kills

    def check(self) -> None:
        for member, (answer, deadline) in self._kills.items():
            if time.monotonic() > deadline and not answer.done():
                answer.set_exception(
                    NotNowError(f"{member} does not answer. It dies when it does.")
                )

    def answer(self, member: Member, crash: Crash) -> None:
        if member in self._kills and not (answer := self._kills.pop(member)[0]).done():
            answer.set_result(crash.round)

    def on_last_message(self, member: Member, words: KillNotice | Failed) -> None:
        self._last_messages[member] = words
        if isinstance(words, KillNotice) and words.round is not None:
            self._recorder.history.spent_kills.append((member.key, words.round))
            self._recorder.history.write(self._recorder.folder)

    def record(self, member: Member, cause: str) -> tuple[Crash, str]:
        """The crash, and a sentence about it."""
        history, covered = self._recorder.history, self._recorder.sums.covered
        words = self._last_messages.pop(member, None)
        error = words.error if isinstance(words, Failed) else None
        t = int(covered.max() if member.index is None else covered[member.index]) + 1
        asked = isinstance(words, KillNotice) or (error is None and member in self._kills)
        if not asked:
            self._count(
                member, t if member.index is None else self.logged[member.index] + 1, cause, error
            )
        elif isinstance(words, KillNotice) and words.round is not None:
            # An agent may have been down when its kill was due.
            t = words.round if member.index is None else max(words.round, t)
        t = min(t, self._run.rounds)
        history.crashes.append(Crash(node=member.name, round=t, cause=cause, asked=asked))
        history.write(self._recorder.folder)
        why = ", as asked" if asked else f" ({error.splitlines()[-1]})" if error else ""
        return history.crashes[-1], f"At round {t}, {member} {cause}{why}."

    def _count(self, member: Member, t: int, cause: str, error: str | None) -> None:
        """The limit is on deaths without progress, so that a long run may have any number."""
        furthest, deaths = self._furthest.get(member, (0, 0))
        deaths = 1 if t > furthest else deaths + 1
        self._furthest[member] = (max(t, furthest), deaths)
        if deaths <= self._run.max_restarts:
            return
        times = f", and has died {deaths} times without getting further" if deaths > 1 else ""
        text = f"{member} {cause} at round {t}{times}."
        if self._local is not None:
            error = (
                f"{error or self._local.tail_of(member)}\nIts log is {self._local.log_of(member)}"
            )
        raise RunError(f"{text}\n{error}" if error else text)
