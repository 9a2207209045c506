"""What a report reads from a run, checked once so that nothing after it meets a damaged value."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import networkx as nx
import numpy as np

from coopnode.core.arrays import Array, Floats
from launcher.analysis.statistics import student_t
from launcher.errors import InputError
from launcher.experiment.settings.table import Settings
from launcher.report.titles import title_of
from launcher.results import folder as files
from launcher.results.run import Curves, Run
from launcher.results.summary_model import LARGEST, Summary, read_summary

#: More would not show in a figure, and would only make the page larger.
_POINTS = 250


@dataclass(frozen=True)
class RunData:
    path: Path
    summary: Summary
    settings: Settings
    graph: "nx.Graph[str]"
    curves: Curves
    #: The edges that were cut at some time, in either direction.
    cut_edges: frozenset[frozenset[str]]
    #: The edges that have no way back, as (sender, receiver).
    one_way: frozenset[tuple[str, str]]

    @cached_property
    def working(self) -> Array:
        """The numbers of the agents that were never broken."""
        found = np.flatnonzero([not agent.broken for agent in self.summary.agents])
        return found if len(found) else np.arange(len(self.summary.agents))

    @property
    def has_broken(self) -> bool:
        return any(agent.broken for agent in self.summary.agents)

    @property
    def groups(self) -> list[int]:
        return sorted({agent.group for agent in self.summary.agents if agent.group is not None})

    @property
    def is_judged_by_own_arms(self) -> bool:
        return self.summary.agents_differ and self.summary.regret_against == "own"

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
    summary = read_summary(run.summary, run.folder / files.SUMMARY)
    if [agent.name for agent in summary.agents] != list(run.graph):
        raise InputError(f"{damaged}: its agents are not those of {files.EXPERIMENT}. {fix}")
    curves = run.curves(_POINTS)
    too_large = any((np.abs(values) > LARGEST).any() for values in vars(curves).values())
    if too_large or (curves.rounds < 1).any():
        raise InputError(
            f"{run.folder}: {files.REGRET} or {files.GROUP} is damaged. "
            "Restore it, or repeat the run."
        )
    cut = run.cut_links() if summary.cuts else []
    cut += [(a, b) for change in summary.changes if change.to.get("cut") for a, b in change.links]
    edges, one_way = frozenset(map(frozenset, cut)), frozenset(run.one_way_edges())
    return RunData(run.folder.resolve(), summary, run.settings, run.graph, curves, edges, one_way)
