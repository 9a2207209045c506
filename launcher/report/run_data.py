"""What a report reads from a run, checked once so that nothing after it meets a damaged value."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import networkx as nx
import numpy as np
from pydantic import BaseModel, Field, ValidationError

from coopnode.core.arrays import Floats
from launcher.analysis.estimates import student_t
from launcher.errors import InputError
from launcher.experiment.settings.table import Settings
from launcher.report.titles import title_of
from launcher.results import folder as files
from launcher.results.run import Curves, Run

#: More would not show in a figure, and would only make the page larger.
_POINTS = 250
_LARGEST = 1e200

Number = Annotated[float, Field(ge=-_LARGEST, le=_LARGEST)]
Amount = Annotated[float, Field(ge=0, le=_LARGEST)]
Count = Annotated[int, Field(ge=0, le=10**30)]


class _Record(BaseModel, strict=True, defer_build=True):
    pass


class Agent(_Record):
    name: str
    rounds: Count
    regret_mean: Number
    regret_stderr: Amount | None
    epsilon_c: Number | None = None
    preferred_arm: str | None = None
    preferred_share: Amount | None = None


class Arm(_Record):
    name: str
    mean: Number | None
    pulls: Amount


class Link(_Record):
    sender: str = Field(alias="from")
    receiver: str = Field(alias="to")
    messages: Count
    size_bytes: Count = Field(alias="bytes")
    delivered: Amount
    lost: Amount
    unheard: Count
    duplicated: Amount
    swaps: Amount
    delay_mean: Amount | None
    delay_max: Amount | None
    latency_s: Amount


class Cut(_Record):
    what: str
    first: Count
    last: Count


class Crash(_Record):
    node: str
    round: Count
    cause: str
    asked: bool = False
    back_to: Count | None = None
    rounds_missed: Count = 0


class Change(_Record):
    """Of links, by hand, in a live run."""

    round: Count
    what: str
    text: str
    to: dict[str, Any] = Field(alias="set")
    links: list[Annotated[list[str], Field(min_length=2, max_length=2)]] = []


class LinksUp(_Record):
    mean: Number
    step: Annotated[int, Field(ge=1, le=10**15)]
    shares: Annotated[list[Annotated[float, Field(ge=0, le=1)]], Field(min_length=1)]


class Timing(_Record):
    startup_s: Amount
    rounds_s: Amount


class Summary(_Record):
    """The fields with defaults are missing when the launcher was killed, or in format 1."""

    status: str
    name: str
    policy: str
    rounds: Count
    trials: Count
    regret_mean: Number
    regret_stderr: Amount | None
    restarts: Count
    agents: list[Agent]
    error: str | None = None
    mode: str | None = None
    consensus: str | None = None
    clock: str | None = None
    sigma: Amount = 0.0
    count_share: Amount | None = None
    missed_ticks: Count = 0
    timing: Timing | None = None
    arms: list[Arm] = []
    pulls_by_rank: list[Amount] = []
    links: list[Link] = []
    cuts: list[Cut] = []
    crashes: list[Crash] = []
    changes: list[Change] = []
    arm_changes: list[Count] = []
    links_up: LinksUp | None = None
    notes: list[str] = []
    versions: dict[str, str] = {}


@dataclass(frozen=True)
class RunData:
    path: Path
    summary: Summary
    settings: Settings
    graph: "nx.Graph[str]"
    curves: Curves
    #: The edges that were cut at some time, in either direction.
    cut_edges: frozenset[frozenset[str]]

    @property
    def arms_change(self) -> bool:
        every = self.settings.bandit.change_every
        return bool(self.summary.arm_changes or (every and every < self.summary.rounds))

    @property
    def folder(self) -> str:
        return self.path.name

    @property
    def title(self) -> tuple[str, str]:
        return title_of(self.summary.name, self.summary.consensus, self.settings)

    @property
    def names(self) -> list[str]:
        return [agent.name for agent in self.summary.agents]

    @property
    def regret(self) -> Floats:
        """At the end, [agent]."""
        return np.array([agent.regret_mean for agent in self.summary.agents])

    @property
    def rounds_done(self) -> int:
        """The rounds that every agent finished or, in real time, was down for."""
        on_record = int(self.curves.rounds.max(initial=0))
        return max(on_record, min(agent.rounds for agent in self.summary.agents))

    def margin(self, stderr: Floats) -> Floats:
        """Half the width of a 95% confidence interval."""
        return student_t(max(1, self.summary.trials - 1)) * stderr

    @property
    def has_curves(self) -> bool:
        return bool(np.isfinite(self.curves.mean).any())


def read_run_data(run: Run) -> RunData:
    damaged = f"{run.folder / files.SUMMARY} is damaged"
    fix = "Restore it, or delete it to use the rest."
    try:
        summary = Summary.model_validate(run.summary)
    except ValidationError as error:
        place = ".".join(map(str, error.errors()[0]["loc"]))
        raise InputError(f"{damaged} at {place}. {fix}") from None
    if [agent.name for agent in summary.agents] != list(run.graph):
        raise InputError(f"{damaged}: its agents are not those of {files.EXPERIMENT}. {fix}")
    curves = run.curves(_POINTS)
    too_large = any((np.abs(values) > _LARGEST).any() for values in vars(curves).values())
    if too_large or (curves.rounds < 1).any():
        raise InputError(
            f"{run.folder}: {files.REGRET} or {files.GROUP} is damaged. "
            "Restore it, or repeat the run."
        )
    cut = run.cut_links() if summary.cuts else []
    cut += [(a, b) for change in summary.changes if change.to.get("cut") for a, b in change.links]
    edges = frozenset(map(frozenset, cut))
    return RunData(run.folder.resolve(), summary, run.settings, run.graph, curves, edges)
