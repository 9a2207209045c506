"""All of a peer's logic. It is given the time and the frames, and touches no socket or file."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from coopnode.core.streams import derive_key
from coopnode.peer.choosing.balancer import Balancer, Ticket
from coopnode.peer.choosing.bandit import Bandit, Draws
from coopnode.peer.choosing.beliefs import TRACE, Beliefs
from coopnode.peer.options import Options
from coopnode.peer.reward_table import ARCHIVE, Entry, Table
from coopnode.peer.sharing.frames import NAME_BYTES
from coopnode.peer.sharing.table_sync import Sharing


@dataclass(frozen=True)
class Estimate:
    """The mean reward that a peer believes of an arm, or NaN, and its pulls in the whole swarm."""

    mean: float
    pulls: float


class Replica:
    """`identity` is above zero, and new at each start. `key` seeds the choices."""

    def __init__(self, options: Options, now: float, identity: int, key: bytes, name: str) -> None:
        self._options, self._draws = options, Draws(derive_key(key, "choices"))
        name = name.encode()[-NAME_BYTES:].decode(errors="ignore")
        self.table = Table(options, now, identity, name)
        self.table.on_entry, self.table.on_loss = self._note, self._expire
        self.table.on_drop = self._drop
        self.sharing = Sharing(options, self.table)
        self._balancer = Balancer(options, self._draws)
        self._bandits: dict[str, Bandit] = {}
        #: The bandit of the context that was used last, which need not be marked as used again.
        self._recent: dict[str, Bandit] = {}
        self._low, self._high = options.reward_range or (0.0, math.inf)
        self.choices = self.reports = self.failures = 0
        self.arms: tuple[str, ...] = ()
        self.set_arms(options.arms)

    def set_arms(self, arms: tuple[str, ...]) -> None:
        if arms != self.arms:
            # Made now, so that a user's policy that cannot be made fails here and changes nothing.
            self._bandits = {"": self._new_bandit("", len(arms))}
            self.arms, self._numbers = arms, {arm: number for number, arm in enumerate(arms)}
            self._recent = {}
            self.table.set_arms(arms)
            self._balancer.set_arms(arms)

    def choose(self, now: float, among: Sequence[str] | None = None, context: str = "") -> str:
        allowed = [self._numbers[arm] for arm in among] if among else None
        number = (self._recent.get(context) or self._use(context)).choose(now, allowed)
        self.choices += 1
        return self.arms[number]

    def report(self, now: float, arm: str, reward: float, context: str = "") -> None:
        if (number := self._numbers.get(arm)) is not None:
            self.reports += 1
            bandit = self._recent.get(context) or self._use(context)
            self.table.report(now, context, arm, reward)
            bandit.report(number, reward)

    def begin(
        self, now: float, penalty_s: float, among: Sequence[str] | None = None, context: str = ""
    ) -> Ticket:
        allowed = [self._numbers[arm] for arm in among] if among else None
        view = (self._recent.get(context) or self._use(context)).view(now)
        self.choices += 1
        return self._balancer.begin(now, context, view, allowed, penalty_s)

    def end(self, now: float, ticket: Ticket, failed: bool | None) -> None:
        """`failed` is None for a call that was cancelled, which teaches nothing."""
        self._balancer.end(now, ticket, failed)
        if failed is not None:
            self.failures += failed
            cost = ticket.penalty_s if failed else now - ticket.began
            if not self._low <= cost <= self._high:
                cost = min(max(cost, self._low), self._high)
            self.report(now, ticket.arm, cost, ticket.context)

    def forget(self) -> None:
        self.table.forget()
        self._balancer.records.clear()

    def beliefs(self, context: str, now: float) -> Beliefs:
        return Beliefs(now, self.table.cells(context), self.table.own, self.arms, self._options)

    def estimates(self, now: float, context: str = "") -> dict[str, Estimate]:
        beliefs = self.beliefs(context, now)
        rows = zip(self.arms, beliefs.believed.mean.tolist(), beliefs.pulls.tolist(), strict=True)
        return {
            arm: Estimate(mean, pulls) if pulls > TRACE else Estimate(math.nan, 0.0)
            for arm, mean, pulls in rows
        }

    def sigma(self, now: float) -> float:
        return self._options.sigma or self.beliefs("", now).believed.sigma()

    def alive(self, now: float) -> dict[int, str]:
        """A name for each origin that is alive. Where two give one name, the later keeps it."""
        rows = [(k, row) for k, row in self.table.rows.items() if now <= row.alive_until]
        rows.sort(key=lambda item: (item[0] != self.table.me, -item[1].ran_at))
        origins: dict[str, int] = {}
        for origin, row in rows:
            origins[f"{row.name} ({origin:x})" if row.name in origins else row.name] = origin
        return {origin: name for name, origin in origins.items()}

    def stats(self, now: float) -> dict[str, float]:
        table, links = self.table, self.sharing.links.by_sender.values()
        return {
            "choices": self.choices,
            "reports": self.reports,
            "failures": self.failures,
            "open_calls": self._balancer.open_calls(),
            "contexts": len(table.used) + len(table.heard),
            "origins": len(table.rows) - (ARCHIVE in table.rows),
            "origins_alive": sum(now <= row.alive_until for row in table.rows.values()),
            "links_up": sum(link.is_up(now) for link in links),
        }

    def _use(self, context: str) -> Bandit:
        self._recent = {}
        self.table.use(context)
        if (bandit := self._bandits.get(context)) is None:
            bandit = self._bandits[context] = self._new_bandit(context, len(self.arms))
        self._recent = {context: bandit}
        return bandit

    def _new_bandit(self, context: str, arms: int) -> Bandit:
        return Bandit(self._options, arms, partial(self.beliefs, context), self._draws)

    def _note(self, old: Entry | None, new: Entry) -> None:
        _, context, arm, at, count, mean, _ = new
        if (bandit := self._bandits.get(context)) and arm in self._numbers:
            before = old[4] * self._options.fading(at - old[3]) if old else 0.0
            total = count * mean - (before * old[5] if old else 0.0)
            bandit.note(self._numbers[arm], count - before, total)

    def _expire(self, context: str) -> None:
        if bandit := self._bandits.get(context):
            bandit.expire()

    def _drop(self, context: str) -> None:
        self._bandits.pop(context, None)
        self._balancer.records.pop(context, None)
