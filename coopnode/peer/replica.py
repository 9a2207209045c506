"""All of a peer's logic. It is given the time and the frames, and touches no socket or file."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from coopnode.core.streams import derive_key
from coopnode.peer.choosing import Picker, pooled_sigma
from coopnode.peer.contacts import Contact, Roll
from coopnode.peer.links import Links, Route
from coopnode.peer.memory import Learnt, Memory
from coopnode.peer.options import Options
from coopnode.peer.sums import TRACE, Sums
from coopnode.wire.frame import Buffer

# Between rounds, forgetting goes in steps of this share of a half-life.
_FADING_STEP = 1 / 64


@dataclass(frozen=True)
class Estimate:
    """An arm's mean reward, NaN until it is heard of, and its pulls in the whole swarm, M·n̂."""

    mean: float
    pulls: float


class Replica:
    """`identity` is above zero, and new at each start. `key` seeds the choices."""

    def __init__(
        self,
        options: Options,
        now: float,
        identity: int,
        key: bytes,
        name: str,
        learnt: Learnt | None = None,
    ) -> None:
        nothing = Sums.empty(len(options.arms))
        self._options = options
        self._memory = Memory(options.agents, learnt or Learnt(nothing, nothing))
        self._picker = Picker(options, self._memory.evidence, derive_key(key, "choices"))
        self.links = Links(options, self._memory, identity, name)
        self._faded_at = now
        self._step_s = (options.half_life_s or math.inf) * _FADING_STEP
        self._roll = Roll(self.links)

    def choose(self, now: float, among: Sequence[int] | None = None) -> int:
        if now - self._faded_at > self._step_s:
            self._fade(now)
        return self._picker.choose(among)

    def report(self, now: float, arm: int, reward: float) -> None:
        if now - self._faded_at > self._step_s:
            self._fade(now)
        self._memory.unshared.add(arm, reward)
        self._picker.report(arm, reward)

    def hear(self, now: float, route: Route, frame: Buffer) -> bytes | None:
        return self.links.hear(now, route, frame)

    def talk(self, now: float, dialled: Iterable[Route]) -> list[tuple[Route, bytes]]:
        if self.links.rests():
            return []
        self._fade(now)
        self._roll.call(now)
        self._picker.expire()
        return self.links.talk(now, dialled)

    def estimates(self, now: float) -> list[Estimate]:
        self._fade(now)
        totals = self._memory.totals()
        return [
            Estimate(mean, pulls) if pulls > TRACE else Estimate(math.nan, 0.0)
            for mean, pulls in zip(totals.mean.tolist(), totals.count.tolist(), strict=True)
        ]

    def sigma(self, now: float) -> float:
        self._fade(now)
        return self._options.sigma or pooled_sigma(self._memory.evidence())

    def learnt(self, now: float) -> Learnt:
        self._fade(now)
        return self._memory.learnt()

    def contacts(self, now: float, listed: Iterable[str]) -> dict[str, Contact]:
        return self._roll.contacts(now, listed)

    def _fade(self, now: float) -> None:
        if (factor := self._options.fading(now - self._faded_at)) < 1:
            self._memory.fade(factor)
            self._picker.fade(factor)
            self._faded_at = now
