"""`Peer`: what the user's program calls."""

import asyncio
import os
import weakref
from collections.abc import Iterable
from pathlib import Path
from time import monotonic
from typing import Any, Generic, Self, SupportsFloat, TypeVar

from coopnode.core.policies.base import Policy
from coopnode.peer import options as check
from coopnode.peer.contacts import Contact
from coopnode.peer.options import Options
from coopnode.peer.replica import Estimate
from coopnode.peer.service import Service, Surroundings
from coopnode.peer.sums import LARGEST_REWARD

Arm = TypeVar("Arm", bound=str | int)

_NEW = "The peer has not started. Use it in a `with` or `async with` block, or call start()."
_CLOSED = "The peer is closed. Make a new one."
_FORKED = "The peer was started before a fork, and stayed in the parent. Start one after the fork."


class Peer(Generic[Arm]):
    """Chooses among `arms`, and learns from its own reports and from its neighbours'.

    agents: the number of peers in the swarm, this one included.
    minimize: whether rewards are costs, such as latencies.
    bind, neighbours: HOST:PORT to listen on, and those to connect to.
    secret: the same for all peers, and needed beyond loopback. Else COOPSWARM_SECRET.
    policy: a built-in's name, `file.py:Class`, `module:Class` or a subclass of `Policy`.
    sigma: the rewards' deviation, which is learnt if left out.
    talk_every_s: the time between rounds of swaps.
    half_life_s: the age at which a reward counts half. By default nothing is forgotten.
    state: a file that keeps what was learnt across a restart.
    seed: makes the choices of a peer without neighbours repeat, for tests.
    """

    def __init__(
        self,
        arms: Iterable[Arm],
        *,
        agents: int | None = None,
        minimize: bool = False,
        bind: str | None = None,
        neighbours: Iterable[str] | None = None,
        secret: str | bytes | None = None,
        policy: str | type[Policy] = "coop-thompson",
        sigma: float | None = None,
        talk_every_s: float = 0.1,
        half_life_s: float | None = None,
        state: str | os.PathLike[str] | None = None,
        seed: int | None = None,
    ) -> None:
        given: list[Arm] = check.listed("arms", arms)
        names = check.arm_names(given)
        self._arms = sorted(given, key=str)
        numbers = {arm: number for number, arm in enumerate(self._arms)}
        self._numbers = {arm: numbers[arm] for arm in given}
        own = None if bind is None else check.address("bind", bind)
        entries = [] if neighbours is None else check.listed("neighbours", neighbours)
        others = {str(entry): check.address("neighbours", entry) for entry in entries}
        size = check.swarm_size(agents, bool(others))
        self._options = Options(
            names,
            size,
            check.usable_policy(policy, alone=size == 1 and not others),
            check.flag("minimize", minimize),
            None if sigma is None else check.positive("sigma", sigma),
            check.positive("talk_every_s", talk_every_s),
            None if half_life_s is None else check.positive("half_life_s", half_life_s),
        )
        key = check.shared_secret(secret, own[0] if own else None, [h for h, _ in others.values()])
        file = None if state is None else Path(state).resolve()
        self._surroundings = Surroundings(own, others, key, file, seed)
        self._service: Service | None = None
        #: Why the peer cannot be used now, if it cannot.
        self._unusable: str | None = _NEW

    def choose(self, among: Iterable[Arm] | None = None) -> Arm:
        """The arm to pull next, of all or of those in `among`."""
        service, allowed = self._running(), None
        if among is not None:
            allowed = list({self._number(arm) for arm in check.listed("among", among)})
            if not allowed:
                raise ValueError("among is empty. Name at least one arm, or leave it out.")
        with service.lock:
            return self._arms[service.replica.choose(monotonic(), allowed)]

    def report(self, arm: Arm, reward: SupportsFloat) -> None:
        """Learn from one pull, at any time after it, whether or not this peer chose it."""
        service, number = self._running(), self._number(arm)
        value = reward if type(reward) is float else _as_float(arm, reward)
        if not -LARGEST_REWARD <= value <= LARGEST_REWARD:
            raise ValueError(
                f"The reward of {arm!r} is {value}. Report a finite number within "
                f"±{LARGEST_REWARD}, and for a failure a fixed penalty."
            )
        with service.lock:
            service.replica.report(monotonic(), number, value)

    def estimates(self) -> dict[Arm, Estimate]:
        """Each arm's `mean` and `pulls`, as far as this peer knows."""
        service = self._readable()
        with service.lock:
            estimates = service.replica.estimates(monotonic())
        return {arm: estimates[number] for arm, number in self._numbers.items()}

    def links(self) -> dict[str, Contact]:
        """For each neighbour, whether its link is `up`, and for how long it was `silent_s`."""
        service = self._running()
        with service.lock:
            return service.replica.contacts(monotonic(), self._surroundings.neighbours)

    @property
    def sigma(self) -> float:
        """The deviation that the policy assumes. If learnt, it is 0 while all rewards are equal."""
        service = self._readable()
        with service.lock:
            return service.replica.sigma(monotonic())

    @property
    def address(self) -> str | None:
        """The HOST:PORT that the peer listens on. It shows the port that `HOST:0` was given."""
        return self._readable().address

    def start(self) -> Self:
        """What `with` does first: bind, load the state and begin to talk."""
        service = self._launch()
        try:
            service.started.result()
        except BaseException:
            self._abandon(service)
            raise
        self._unusable = None
        return self

    def close(self) -> None:
        """What `with` does last: save the state, and end each thread and socket."""
        if service := self._stop():
            service.thread.join()

    def __enter__(self) -> Self:
        return self.start()

    def __exit__(self, *_: object) -> None:
        self.close()

    async def __aenter__(self) -> Self:
        service = self._launch()
        try:
            await asyncio.wrap_future(service.started)
        except BaseException:
            self._abandon(service)
            raise
        self._unusable = None
        return self

    async def __aexit__(self, *_: object) -> None:
        try:
            if service := self._stop():
                await asyncio.wrap_future(service.ended)
        finally:
            self.close()

    def _launch(self) -> Service:
        if self._service is not None:
            late = self._unusable not in (None, _NEW)
            raise RuntimeError(self._unusable if late else "The peer has started already.")
        self._service = Service(self._options, self._surroundings)
        _started.add(self)
        return self._service

    def _abandon(self, service: Service) -> None:
        """After a failed start, which may be tried again."""
        service.stop()
        service.thread.join()
        self._service = None

    def _stop(self) -> Service | None:
        # In a forked child the sockets and the file are still the parent's.
        if self._service is None or self._unusable is _FORKED:
            return None
        self._unusable = _CLOSED
        self._service.stop()
        return self._service

    def _running(self) -> Service:
        if self._unusable or self._service is None:
            raise RuntimeError(self._unusable)
        return self._service

    def _readable(self) -> Service:
        return self._service if self._service and self._unusable is _CLOSED else self._running()

    def _number(self, arm: Arm) -> int:
        try:
            return self._numbers[arm]
        except (KeyError, TypeError):
            known = ", ".join(map(repr, self._arms[:20])) + ", …" * (len(self._arms) > 20)
            raise ValueError(f"{arm!r} is an unknown arm. The arms are {known}.") from None


def _as_float(arm: object, reward: SupportsFloat) -> float:
    # numpy's text, complex numbers and arrays all have a __float__.
    unfit = isinstance(reward, str | bytes | complex) or getattr(reward, "ndim", 0) > 0
    if unfit or not hasattr(reward, "__float__"):
        raise TypeError(f"The reward of {arm!r} is {reward!r}. Report a number.")
    return check.as_float(reward)


_started: "weakref.WeakSet[Peer[Any]]" = weakref.WeakSet()


def _after_fork() -> None:
    for peer in _started:
        if peer._service is not None:
            peer._unusable = _FORKED


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)
