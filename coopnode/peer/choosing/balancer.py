"""How `timed` chooses: a draw of each arm's mean, with what only this peer knows of its calls.

That is the load that it puts on an arm, an arm's silence, and its failures in a row.
"""

import math
from collections.abc import Sequence
from itertools import islice

from coopnode.peer.choosing.bandit import Draws, View
from coopnode.peer.options import Options

# So many calls without an answer are a silence, and so many failures in a row begin a rest.
_SILENT, _FAILURES = 3, 3
_FIRST_REST_S, _LONGEST_REST_S = 1.0, 60.0
# A call is overdue after so many times its arm's mean.
_OVERDUE = 3
# A call that is never ended must not bury its arm. It stops counting as open after this time, or
# after ten times its penalty.
_ABANDONED_S = 60.0
# Without a half-life, the regression still follows a backend that changes.
_MOST_CALLS = 2000.0
# An arm's slope starts from that of its context's arms together, which weighs as much as this
# scatter of the load.
_POOLED = 20.0
# Ranks that lie beyond any latency.
_FIRST, _BUSY, _RESTING = 1e200, -1e200, -1e250


class Ticket:
    """An open call. `load` counts those that were open at its arm when it began."""

    __slots__ = ("arm", "began", "context", "due", "load", "penalty_s", "record")

    def __init__(
        self, now: float, context: str, arm: str, record: "Record", penalty_s: float, due: float
    ) -> None:
        self.began, self.context, self.arm = now, context, arm
        self.record, self.penalty_s, self.due = record, penalty_s, due
        self.load = len(record.backend.open)


class Backend:
    """One arm in all contexts, since they load the same backend. Calls are oldest first."""

    def __init__(self) -> None:
        self.open: dict[Ticket, None] = {}
        #: Those that began after the newest one that was answered.
        self.unanswered: dict[Ticket, None] = {}


class Record:
    """One arm in one context: its calls, the regression of latency on load, and its failures."""

    def __init__(self, backend: Backend, pool: "Records") -> None:
        self.backend, self.pool = backend, pool
        self.open = 0
        self.unanswered: dict[Ticket, None] = {}
        self.at = -math.inf
        self.count = self.usual = self.latency = self.xx = self.xy = 0.0
        #: The seconds that one more open call adds.
        self.slope = 0.0
        self.failures, self.rest_s, self.rest_until = 0, 0.0, -math.inf

    def succeed(self, now: float, load: int, latency: float, rate: float) -> None:
        if self.failures:
            self.failures, self.rest_s, self.rest_until = 0, 0.0, -math.inf
        pool = self.pool
        left = 1 - 1 / _MOST_CALLS if not rate else math.exp2((self.at - now) * rate)
        self.at, self.count = now, self.count * left + 1
        self.latency += (latency - self.latency) / self.count
        if not load and pool.plain:
            return
        step = load - self.usual
        self.usual += step / self.count
        xx, xy = step * (load - self.usual), step * (latency - self.latency)
        self.xx, self.xy = self.xx * left + xx, self.xy * left + xy
        left = 1 - 1 / _MOST_CALLS if not rate else math.exp2((pool.at - now) * rate)
        pool.at, pool.plain, pool.xx = now, False, pool.xx * left + xx
        pool.xy = pool.xy * left + (xy / self.latency if self.latency > 0 else 0.0)
        # The 1 lets a slope go as its evidence fades, so that the load is tried again.
        expected = self.latency * pool.xy / (pool.xx + 1)
        slope = (self.xy + _POOLED * expected) / (self.xx + _POOLED)
        self.slope = slope if slope > 0 else 0.0

    def fail(self, now: float, began: float, longest_s: float) -> None:
        self.failures += 1
        # Calls that were already open when the rest began do not double it.
        if self.failures >= _FAILURES and began >= self.rest_until:
            self.rest_s = min(2 * self.rest_s or _FIRST_REST_S, longest_s)
            self.rest_until = now + self.rest_s


class Records:
    """One context's arms, and their regression together, with each latency in units of its mean."""

    def __init__(self) -> None:
        self.by_number: list[Record] = []
        self.at, self.xx, self.xy = -math.inf, 0.0, 0.0
        #: Whether no call has met another, so that no arm has a slope.
        self.plain = True


class Balancer:
    def __init__(self, options: Options, draws: Draws) -> None:
        self._draws, self._lot = draws, draws.lots.random
        self._rate = 1 / (options.half_life_s or math.inf)
        self._longest_rest_s = options.half_life_s or _LONGEST_REST_S
        #: By context.
        self.records: dict[str, Records] = {}
        self._arms: Sequence[str] = ()
        self._backends: dict[str, Backend] = {}
        self._swept_at = -math.inf

    def begin(
        self, now: float, context: str, view: View, among: list[int] | None, penalty_s: float
    ) -> Ticket:
        if now - self._swept_at > 1:
            self._sweep(now)
        if (pool := self.records.get(context)) is None:
            pool = self.records[context] = Records()
            pool.by_number = [Record(self._backend(arm), pool) for arm in self._arms]
        # Scores are costs, negated.
        scores, records = self._draws.around(view), pool.by_number
        if not pool.plain:
            # The other replicas' calls are unseen, so the load is blurred by one call. Without
            # that, all would take the queue whose mean is a little lower.
            lot = self._lot
            scores = [
                score - r.slope * (len(r.backend.open) - r.usual + lot() - 0.5)
                if r.slope
                else score
                for score, r in zip(scores, records)  # noqa: B905
            ]
        if view.new or not view.informed:
            self._rank_new(now, scores, records, view)
        if among is not None:
            allowed = set(among)
            scores = [score if n in allowed else -math.inf for n, score in enumerate(scores)]
        # Silence and failure only lower a score, so only the winner's need a look.
        seen: tuple[int, ...] = ()
        while (number := scores.index(max(scores))) not in seen:
            record = records[number]
            if record.rest_s and (now < record.rest_until or record.open):
                scores[number] = _RESTING * (1 + record.open + self._lot())
            elif len(record.backend.unanswered) >= _SILENT or len(record.unanswered) >= _SILENT:
                scores[number] = min(scores[number], -_silence_s(now, record))
            else:
                break
            seen += (number,)
        record = records[number]
        due = now + (-_OVERDUE * view.mean[number] if view.count[number] >= 1 else penalty_s)
        ticket = Ticket(now, context, self._arms[number], record, penalty_s, due)
        backend = record.backend
        backend.open[ticket] = backend.unanswered[ticket] = record.unanswered[ticket] = None
        record.open += 1
        return ticket

    def end(self, now: float, ticket: Ticket, failed: bool | None) -> None:
        """`failed` is None for a call that was cancelled."""
        record = ticket.record
        if ticket in (backend := record.backend).open:
            del backend.open[ticket]
            record.open -= 1
            for unanswered in (record.unanswered, backend.unanswered):
                if ticket in unanswered:
                    if len(unanswered) > 1 and failed is not None:
                        while (oldest := next(iter(unanswered))) is not ticket:
                            del unanswered[oldest]
                    del unanswered[ticket]
        if failed:
            record.fail(now, ticket.began, self._longest_rest_s)
        elif failed is not None:
            record.succeed(now, ticket.load, now - ticket.began, self._rate)

    def open_calls(self) -> int:
        return sum(len(backend.open) for backend in self._backends.values())

    def set_arms(self, arms: Sequence[str]) -> None:
        kept = set(arms)
        self._backends = {arm: b for arm, b in self._backends.items() if arm in kept or b.open}
        for pool in self.records.values():
            old = dict(zip(self._arms, pool.by_number, strict=True))
            pool.by_number = [old.get(arm) or Record(self._backend(arm), pool) for arm in arms]
        self._arms = arms

    def _backend(self, arm: str) -> Backend:
        return self._backends.setdefault(arm, Backend())

    def _rank_new(self, now: float, scores: list[float], records: list[Record], view: View) -> None:
        """A new arm comes first, but takes one call at a time."""
        if not view.informed:
            scores[:] = [self._lot() - len(record.backend.open) for record in records]
        for number in view.new:
            record = records[number]
            if record.open or _silence_s(now, record) > 0:
                scores[number] = _BUSY * (len(record.backend.open) + self._lot())
            else:
                scores[number] = _FIRST * (4 - round(view.count[number]) + self._lot())

    def _sweep(self, now: float) -> None:
        self._swept_at = now
        for ticket in [ticket for backend in self._backends.values() for ticket in backend.open]:
            if now - ticket.began > max(_ABANDONED_S, 10 * ticket.penalty_s):
                self.end(now, ticket, None)


def _silence_s(now: float, record: Record) -> float:
    """The age of the third unanswered call. Those of other contexts count once they are overdue."""
    age_s = -math.inf
    for unanswered in (record.unanswered, record.backend.unanswered):
        third = next(islice(unanswered, _SILENT - 1, None), None)
        if third and (third.record is record or now > third.due):
            age_s = max(age_s, now - third.began)
    return age_s
