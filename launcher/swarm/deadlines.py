"""Nothing waits for ever: the deadlines of a swarm, each of which names who is missing."""

import time

from coopnode.wire.channel import NOBODY, THE_ORACLE
from launcher.errors import RunError
from launcher.experiment.plan import Experiment
from launcher.swarm.registry import Member, Registry
from launcher.watcher import Watcher
from launcher.wording import listing

#: A local node may take this long to start, however short the timeout.
_START_S = 20.0
_REMINDER_S = 5.0


class Deadlines:
    """`local` nodes are restarted by the launcher. Others are waited for."""

    def __init__(
        self,
        experiment: Experiment,
        registry: Registry,
        watcher: Watcher,
        local: bool,
        beat_s: float,
    ) -> None:
        self._registry, self._watcher, self._local, self._beat_s = registry, watcher, local, beat_s
        self._timeout_s = experiment.timeout_s
        self._wait_s = max(self._timeout_s, _START_S) if local else experiment.wait_s
        self._own_source = "source" in experiment.config.own_classes
        waits = [f.longest_latency_s for f in experiment.network.faults.values()]
        self._round_s = self._timeout_s + max(waits, default=0) + (experiment.tick_s or 0)
        self._checked_at = self._awake_at = self._moved_at = self._joined_at = time.monotonic()
        self._reminded = (self._checked_at - _REMINDER_S + 1, "")

    def moved(self) -> None:
        """Something has advanced the run."""
        self._moved_at = time.monotonic()

    def members_changed(self) -> None:
        self._moved_at = self._joined_at = time.monotonic()

    def check(self) -> None:
        """Raises `RunError` for a deadline that has passed."""
        now = time.monotonic()
        if now - self._checked_at > max(1.0, 4 * self._beat_s):
            self._awake_at = now  # The launcher itself was stopped, and could hear nobody.
        self._checked_at = now

        def since(moment: float) -> float:
            return now - max(moment, self._awake_at)

        members = self._registry.members
        absent = [member for member in members if member.address is None]
        quiet_s = self._timeout_s if self._local else self._registry.patience_s
        silent = [
            member for member in members if member.address and since(member.heard_at) > quiet_s
        ]
        limit_s = self._timeout_s if self._local else max(self._timeout_s, self._wait_s)
        if overdue := [member for member in silent if since(member.heard_at) > limit_s]:
            raise RunError(
                f"{_names(overdue)} stalled: no sign of life for {limit_s:g} s. "
                "If one round can take that long, raise --timeout."
            )
        if absent and since(self._joined_at) > self._wait_s:
            fix = "" if self._local else " Start each with --join and the secret, or raise --wait."
            raise RunError(f"{_names(absent)} did not join within {self._wait_s:g} s.{fix}")
        if absent or silent:
            self.moved()
            if not self._local:
                self._remind(now, absent, silent)
        elif since(self._moved_at) > self._round_s + 2 * self._beat_s:
            raise RunError(f"the swarm stalled: no round for {self._round_s:g} s. {self._blame()}")

    def _remind(self, now: float, absent: list[Member], silent: list[Member]) -> None:
        parts = [f"Waiting for {_names(absent)} to join."] * bool(absent)
        parts += [f"No word from {_names(silent)}: waiting for it, or a new one."] * bool(silent)
        text, (at, before) = " ".join(parts), self._reminded
        if now - at > (_REMINDER_S if text != before else 6 * _REMINDER_S) or (
            text != before and before and now - at > 1
        ):
            self._watcher.note(text)
            self._reminded = (now, text)

    def _blame(self) -> str:
        agents = self._registry.agents
        waits = [
            (member.channel.their_status, member)
            for member in agents
            if member.channel and NOBODY < member.channel.their_status[1] < len(agents)
        ]
        if not waits:
            return "No agent says that it waits for another. Raise --timeout."
        # Those that are furthest behind hold up the rest, and first those that lack a reward.
        (t, other), member = min(waits, key=lambda wait: wait[0])
        missing = (
            self._registry.oracle_of(agents.index(member)) if other == THE_ORACLE else agents[other]
        )
        text = f"In round {t}, {member} waits for {missing}."
        if not self._local:
            text = (
                f"In round {t}, {member} (at {member.address}) waits for {missing} (at "
                f"{missing.address}). Check that they can reach each other; --advertise sets a "
                "node's address."
            )
        if other == THE_ORACLE and self._own_source:
            return (
                f"{text} If the reward source can take that long over one round's pulls, raise "
                "--timeout, or serve them side by side: `async def sample`, or `thread_safe`."
            )
        return f"{text} If one round can take that long, raise --timeout."


def _names(members: list[Member]) -> str:
    agents = [member.name for member in members if member.index is not None]
    oracles = [str(member) for member in members if member.index is None]
    parts = [listing(oracles, 12)] * bool(oracles)
    parts += [f"agent{'s' * (len(agents) > 1)} {listing(agents, 12)}"] * bool(agents)
    return " and ".join(parts)
