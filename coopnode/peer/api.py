"""`Peer`: what the user's program calls."""

import asyncio
import os
import weakref
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, Generic, Self, SupportsFloat

from coopnode.core.policies.base import Policy
from coopnode.peer import options as check
from coopnode.peer.arms import Arm, Arms
from coopnode.peer.options import LARGEST_REWARD, Options
from coopnode.peer.replica import Estimate
from coopnode.peer.runtime.threads import Service, Surroundings, clock
from coopnode.peer.sharing.links import Contact
from coopnode.peer.timed_call import Call

_NEW = "The peer has not started. Use it in a `with` or `async with` block, or call start()."
_CLOSED = "The peer is closed. Make a new one."
_FORKED = "The peer was started before a fork, and stayed in the parent. Start one after the fork."


class Peer(Generic[Arm]):
    """Chooses among `arms`, and learns from its own reports and from its neighbours'.

    minimize: whether rewards are costs, such as latencies.
    bind, neighbours: HOST:PORT or HOST:FIRST-LAST to listen on, and those to connect to.
    secret: the same for all peers, and needed beyond loopback. Else COOPSWARM_SECRET.
    half_life_s: the age at which a reward counts half. By default nothing is forgotten.
    state: a file that keeps what was learnt across a restart. {port} is the port that was bound.
    reward_range: (low, high), outside which a report is refused.
    max_contexts: past so many, the least recently used goes.
    policy: a built-in's name, `file.py:Class`, `module:Class` or a subclass of `Policy`.
    agents: what a policy of your own finds in `setting.agents`. The peer does not need it.
    sigma: the rewards' deviation, which is learnt for each arm if left out.
    talk_every_s: the time between rounds of sharing.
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
        reward_range: tuple[float, float] | None = None,
        max_contexts: int = 1000,
    ) -> None:
        self._arms = Arms(arms)
        own = None if bind is None else check.address("bind", bind)
        entries = [] if neighbours is None else check.listed("neighbours", neighbours)
        others = {str(entry): check.address("neighbours", entry) for entry in entries}
        size = 1 if agents is None else check.whole("agents", agents, "peers")
        self._options = Options(
            self._arms.sorted_names,
            size,
            check.usable_policy(policy, alone=size == 1 and not others),
            check.flag("minimize", minimize),
            None if sigma is None else check.positive("sigma", sigma),
            check.positive("talk_every_s", talk_every_s),
            None if half_life_s is None else check.positive("half_life_s", half_life_s),
            None if reward_range is None else check.reward_range(reward_range),
            check.whole("max_contexts", max_contexts, "contexts to keep"),
        )
        low, high = self._options.reward_range or (-LARGEST_REWARD, LARGEST_REWARD)
        self._low, self._high = max(low, -LARGEST_REWARD), min(high, LARGEST_REWARD)
        key = check.shared_secret(secret, own[0] if own else None, [h for h, _ in others.values()])
        file = None if state is None else check.state_file(state, own)
        self._surroundings = Surroundings(own, others, key, file, seed)
        self._service: Service | None = None
        #: Why the peer cannot be used now, if it cannot.
        self._unusable: str | None = _NEW

    def choose(self, among: Iterable[Arm] | None = None, *, context: str | None = None) -> Arm:
        """The arm to pull next, of all or of those in `among`."""
        service = self._running()
        context = "" if context is None else check.context_name(context)
        given = None if among is None else check.listed("among", among)
        with service.lock:
            allowed = None if given is None else self._arms.among(given)
            return self._arms.by_name[service.replica.choose(clock(), allowed, context)]

    def report(self, arm: Arm, reward: SupportsFloat, *, context: str | None = None) -> None:
        """Learn from one pull, at any time after it, whether or not this peer chose it."""
        service, name, context = self._running(), self._arms.name(arm), check.context_name(context)
        value = reward if type(reward) is float else check.reward(arm, reward)
        if not self._low <= value <= self._high:
            raise ValueError(
                f"The reward of {arm!r} is {value}. Report a finite number {self._range()}, "
                "and for a failure a fixed penalty."
            )
        with service.lock:
            service.replica.report(clock(), name, value, context)

    def timed(
        self, penalty_s: float, among: Iterable[Arm] | None = None, context: str | None = None
    ) -> Call[Arm]:
        """Choose an arm and time a call to it, until the `with` block or `call.end()` ends it.

        A call that fails costs `penalty_s`.
        """
        service = self._running()
        context = "" if context is None else check.context_name(context)
        if not self._options.minimize:
            raise ValueError("timed reports latencies, which are costs. Give minimize=True.")
        if type(penalty_s) is not float or not 0 < penalty_s < LARGEST_REWARD:
            penalty_s = check.positive("penalty_s", penalty_s)
        if not self._low <= penalty_s <= self._high:
            raise ValueError(f"penalty_s is {penalty_s}. Give one {self._range()}.")
        given = None if among is None else check.listed("among", among)
        with service.lock:
            allowed = None if given is None else self._arms.among(given)
            ticket = service.replica.begin(clock(), penalty_s, allowed, context)
            return Call(self._arms.by_name[ticket.arm], service, ticket)

    def set_arms(self, arms: Iterable[Arm]) -> None:
        """Choose among these from now on. What is known of the arms that stay is kept."""
        given = check.listed("arms", arms)
        if self._service is None:
            self._arms = Arms(given, self._arms)
            self._options = replace(self._options, arms=self._arms.sorted_names)
            return
        service = self._running()
        with service.lock:
            changed = Arms(given, self._arms)
            service.replica.set_arms(changed.sorted_names)
            self._arms = changed

    def forget(self) -> None:
        """Drop this peer's own rewards in all contexts, here and then at the others."""
        service = self._running()
        with service.lock:
            service.replica.forget()

    def estimates(self, context: str | None = None) -> dict[Arm, Estimate]:
        """For each arm, the `mean` that this peer believes, and the `pulls` of all peers."""
        service, context = self._readable(), check.context_name(context)
        with service.lock:
            estimates = service.replica.estimates(clock(), context)
            return {arm: estimates[name] for name, arm in self._arms.by_name.items()}

    def trust(self) -> dict[str, float]:
        """For each origin that is alive, by its address, the share of its pulls believed here."""
        service = self._readable()
        heard, worth = defaultdict[int, float](float), defaultdict[int, float](float)
        with service.lock:
            names, table = service.replica.alive(clock()), service.replica.table
            contexts = [*table.used, *table.heard]
        for context in contexts:
            # One at a time, so that calls go on between them.
            with service.lock:
                beliefs = service.replica.beliefs(context, clock())
            sums = beliefs.heard.sum(1).tolist(), beliefs.worth.sum(1).tolist()
            for origin, pulls, believed in zip(beliefs.others, *sums, strict=True):
                heard[origin] += pulls
                worth[origin] += believed
        shares = {k: min(worth[k] / pulls, 1.0) for k, pulls in heard.items() if pulls}
        return {name: shares.get(k, 1.0) for k, name in names.items()}

    def stats(self) -> dict[str, float]:
        """Plain numbers for metrics."""
        return self._readable().stats()

    def links(self) -> dict[str, Contact]:
        """For each neighbour, whether its link is `up`, and for how long it was `silent_s`."""
        service, neighbours = self._running(), self._surroundings.neighbours
        ranges = {entry: len(ports) > 1 for entry, (_, ports) in neighbours.items()}
        with service.lock:
            return service.replica.sharing.links.contacts(clock(), ranges)

    @property
    def sigma(self) -> float:
        """The deviation within arms, without a context. It is 0 while all rewards are equal."""
        service = self._readable()
        with service.lock:
            return service.replica.sigma(clock())

    @property
    def address(self) -> str | None:
        """The HOST:PORT that the peer listens on, with the port that it took."""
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
        """What `with` does last: hand over the last rewards, save, and end the threads."""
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

    def _range(self) -> str:
        if self._options.reward_range:
            return f"within reward_range={self._options.reward_range}"
        return f"within ±{LARGEST_REWARD}"


_started: "weakref.WeakSet[Peer[Any]]" = weakref.WeakSet()


def _after_fork() -> None:
    for peer in _started:
        if peer._service is not None:
            peer._unusable, peer._service.forked = _FORKED, True


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)
