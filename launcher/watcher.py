"""Where drivers and views meet: events go to a `Watcher`, and orders come back by `Controls`."""

from collections.abc import Mapping
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Literal, Protocol

#: The trial whose estimates a `Snapshot` holds, counted from 0.
SHOWN_TRIAL = 0


@dataclass(frozen=True)
class Progress:
    #: The last round that all agents have logged, and the mean regret by then.
    round: int
    rounds: int
    regret: float
    #: The agent that is furthest behind, if one is.
    slowest: str | None
    restarts: int
    #: In real time: how many rounds the foremost agent is ahead of `round`.
    lead: int = 0


@dataclass(frozen=True)
class AgentView:
    name: str
    #: The last round that it has logged.
    round: int
    up: bool
    #: Its regret by `Snapshot.round`, as a mean over all trials.
    regret_mean: float
    #: In the shown trial: the arm with the best ŝ/n̂, and by arm ŝ/n̂ (None if unheard of) and n̂.
    preferred_arm: str | None
    estimates: tuple[float | None, ...]
    counts: tuple[float, ...]
    #: The means that its regret is measured by, its group, and whether it is broken at present.
    means: tuple[float, ...] = ()
    group: int | None = None
    broken: bool = False
    #: Under `trust`: by each other agent's name, the share of its pulls that this one believes.
    trust: Mapping[str, float] | None = None


@dataclass(frozen=True)
class LinkView:
    """One direction of an edge. `delay` and `latency` are spelt as in TOML: 2..8 or 3, and 20ms."""

    sender: str
    receiver: str
    cut: bool
    loss: float
    delay: int | str
    latency: str
    #: Messages so far, as means over all trials.
    delivered: float
    lost: float


@dataclass(frozen=True)
class Snapshot:
    """A swarm at one moment. Estimates and means are in the user's terms, so costs are costs."""

    #: The last round that all agents have logged, and the mean regret by then.
    round: int
    regret: float
    #: As in group.csv, at the last round at which it was measured.
    disagreement: float | None
    #: The true mean of each arm, in the shown trial and this round, on average over the agents.
    means: tuple[float, ...]
    agents: tuple[AgentView, ...]
    links: tuple[LinkView, ...]
    #: Whether each oracle is up, by name.
    oracles: Mapping[str, bool]


@dataclass(frozen=True)
class Event:
    """A change was made by hand, a node has crashed or returned, or the swarm has gone back."""

    kind: Literal["change", "crash", "return", "back"]
    round: int
    text: str
    node: str | None = None


class NotNowError(Exception):
    """An order is sound, but the run cannot follow it, or not now. The text says why."""


class Controls(Protocol):
    """Orders to a running swarm, from any thread. None blocks, and every future ends.

    A future holds a round, or fails with `InputError` for a bad order, or with `NotNowError`.
    """

    def change_links(self, order: Mapping[str, object]) -> Future[int]:
        """Pick links by `between`, `from` and `to`, `node`, or nothing for all. Set any of `cut`,
        `loss`, `delay` and `latency`. The answer is the round from which it is in force."""

    def break_agent(self, order: Mapping[str, object]) -> Future[int]:
        """Name the `node`. It hears `scale` × reward + `offset`, or with `restore` its rewards.
        The answer is the first round whose reward it hears that way."""

    def kill(self, node: object) -> Future[int]:
        """SIGKILL the agent or oracle of this name. The answer is the round in which it died."""

    def stop(self) -> None:
        """As Ctrl-C."""


class Watcher:
    """Hears of a run. This one says nothing. No method may block, since the launcher waits."""

    #: While this is true, agents report their estimates and `observe` gets snapshots.
    wants_scenes: bool = False

    def attach(self, controls: Controls) -> None:
        """Called once by a swarm, before any node has joined. A simulation takes no orders."""

    def note(self, text: str) -> None:
        """A sentence for the user."""

    def update(self, progress: Progress) -> None:
        """Called a few times a second while rounds are run."""

    def observe(self, snapshot: Snapshot) -> None:
        """Called right after `attach`, a few times a second, before each answer, and at the end."""

    def mark(self, event: Event) -> None:
        """Something has happened to a swarm. A resumed run first repeats its earlier events."""

    def close(self) -> None:
        """The rounds are over."""
