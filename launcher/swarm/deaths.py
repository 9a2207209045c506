"""Kills nodes on order, keeps the account of crashes, and fails a run whose node keeps dying."""

import time
from concurrent.futures import Future

from coopnode.wire.control import Doomed, Failed, Kill
from launcher.errors import RunError
from launcher.results.history import Crash
from launcher.results.recorder import Recorder
from launcher.swarm.local import LocalNodes
from launcher.swarm.roster import Roster, Seat
from launcher.watcher import Event, NotNowError

#: How long the answer to a kill waits for the death.
_PATIENCE_S = 10.0


class Deaths:
    def __init__(self, recorder: Recorder, roster: Roster, local: LocalNodes | None) -> None:
        self._recorder, self._roster, self._local = recorder, roster, local
        self._run = recorder.experiment.settings.run
        #: The last round that each agent logged. Rounds that it was down for are no progress.
        self.logged = [recorder.ledger.done] * len(roster.agents)
        self._last_words: dict[Seat, Doomed | Failed] = {}
        #: The kills by hand that are under way, each with its answer and when that is overdue.
        self._kills: dict[Seat, tuple[Future[int], float]] = {}
        #: For each node: the furthest round at which it died, and its deaths since it got there.
        self._furthest: dict[Seat, tuple[int, int]] = {}

    def earlier(self) -> list[Event]:
        """The crashes that a resumed run has behind it."""
        return [
            Event("crash", crash.round, f"At round {crash.round}, {who} {crash.cause}.", crash.node)
            for crash in self._recorder.history.crashes
            for who in [next((s for s in self._roster.seats if s.name == crash.node), crash.node)]
        ]

    def kill(self, seat: Seat, answer: Future[int]) -> None:
        if seat.address is None or self.is_dying(seat):
            raise NotNowError(f"{seat} is down already.")
        self._kills[seat] = (answer, time.monotonic() + _PATIENCE_S)
        if self._local is not None:
            self._local.kill(seat)
        else:
            seat.post(Kill())

    def is_dying(self, seat: Seat) -> bool:
        return seat in self._last_words or seat in self._kills

    def check(self) -> None:
        for seat, (answer, deadline) in self._kills.items():
            if time.monotonic() > deadline and not answer.done():
                answer.set_exception(NotNowError(f"{seat} does not answer. It dies when it does."))

    def answer(self, seat: Seat, crash: Crash) -> None:
        if seat in self._kills and not (answer := self._kills.pop(seat)[0]).done():
            answer.set_result(crash.round)

    def on_last_words(self, seat: Seat, words: Doomed | Failed) -> None:
        self._last_words[seat] = words
        if isinstance(words, Doomed) and words.round is not None:
            self._recorder.history.spent_kills.append((seat.key, words.round))
            self._recorder.history.write(self._recorder.folder)

    def record(self, seat: Seat, cause: str) -> tuple[Crash, str]:
        """The crash, and a sentence about it."""
        history, covered = self._recorder.history, self._recorder.ledger.covered
        words = self._last_words.pop(seat, None)
        error = words.error if isinstance(words, Failed) else None
        t = int(covered.max() if seat.index is None else covered[seat.index]) + 1
        asked = isinstance(words, Doomed) or (error is None and seat in self._kills)
        if not asked:
            self._count(
                seat, t if seat.index is None else self.logged[seat.index] + 1, cause, error
            )
        elif isinstance(words, Doomed) and words.round is not None:
            # An agent may have been down when its kill was due.
            t = words.round if seat.index is None else max(words.round, t)
        t = min(t, self._run.rounds)
        history.crashes.append(Crash(node=seat.name, round=t, cause=cause, asked=asked))
        history.write(self._recorder.folder)
        why = ", as asked" if asked else f" ({error.splitlines()[-1]})" if error else ""
        return history.crashes[-1], f"At round {t}, {seat} {cause}{why}."

    def _count(self, seat: Seat, t: int, cause: str, error: str | None) -> None:
        """The limit is on deaths without progress, so that a long run may have any number."""
        furthest, deaths = self._furthest.get(seat, (0, 0))
        deaths = 1 if t > furthest else deaths + 1
        self._furthest[seat] = (max(t, furthest), deaths)
        if deaths <= self._run.max_restarts:
            return
        times = f", and has died {deaths} times without getting further" if deaths > 1 else ""
        text = f"{seat} {cause} at round {t}{times}."
        if self._local is not None:
            error = f"{error or self._local.tail_of(seat)}\nIts log is {self._local.log_of(seat)}"
        raise RunError(f"{text}\n{error}" if error else text)
