"""What a sweep returns: its points, and their rows of sweep.csv."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from launcher.analysis.statistics import Difference
from launcher.report.formatting import visible
from launcher.report.run_view import Run
from launcher.results.folder import FORMAT
from launcher.results.summary import Status
from launcher.studies.jobs.folder import RUNS
from launcher.studies.sweep.grid import CASE, as_number
from launcher.wording import counted

_TOO_HIGH = 1.5


@dataclass(frozen=True)
class SweepPoint:
    #: The value of each varied setting, as text. `consensus` is the rule that the policy used.
    settings: dict[str, str]
    status: Status
    error: str | None
    folder: Path
    #: None unless the point is complete.
    run: Run | None
    #: Its regret less its baseline's. None for a baseline, and unless both are complete.
    difference: Difference | None
    #: The name of its topology.
    topology: str
    #: The folder of the point that it is compared with. A baseline names its own.
    baseline: Path | None = None
    #: The consensus rule that its policy used.
    rule: str | None = None

    @property
    def count_warning(self) -> str | None:
        """Set if the rule's counts n̂ ended "too high" or "negative"."""
        summary = self.run.summary if self.run else {}
        # A summary of format 1 or 2 has only the share.
        share = summary.get("count_share") or 0
        by_share = "too high" if share > _TOO_HIGH else "negative" if share < 0 else None
        warning: str | None = summary.get("count_warning", by_share)
        return warning

    def row(self) -> dict[str, Any]:
        """Its row of sweep.csv."""
        summary, difference = self.run.summary if self.run else {}, self.difference
        agents = summary.get("agents", [])
        regrets = [agent["regret_mean"] for agent in agents if not agent.get("broken")]
        return {
            **{name: _typed(name, label) for name, label in self.settings.items()},
            "regret_mean": summary.get("regret_mean"),
            "regret_stderr": summary.get("regret_stderr"),
            "difference": difference and difference.mean,
            "difference_low": difference and difference.low,
            "difference_high": difference and difference.high,
            "paired": difference and difference.paired,
            "regret_worst_agent": max(regrets, default=None),
            "count_share": summary.get("count_share"),
            "agents": len(agents) or None,
            "restarts": summary.get("restarts"),
            "status": self.status,
            "folder": f"{RUNS}/{self.folder.name}",
            "bytes_sent": self.run and self.run.bytes_sent,
            "missed_ticks": summary.get("missed_ticks"),
            "baseline": self.baseline and f"{RUNS}/{self.baseline.name}",
            "rule": self.rule,
            "count_warning": self.count_warning,
        }


def _typed(name: str, label: str) -> str | float:
    number = None if name == CASE else as_number(label)
    return label if number is None else int(label) if label.lstrip("-").isdigit() else number


@dataclass(frozen=True, repr=False)
class SweepResult:
    """It is `failed` if a point is, and the other points are still there."""

    folder: Path
    status: Status
    #: The values of each varied setting, as text.
    varied: dict[str, tuple[str, ...]]
    #: In the order of sweep.csv. Each has `settings`, `status`, `error`, `difference` and `run`.
    points: list[SweepPoint]
    #: The values of the baseline. Without any, the first point is the baseline.
    baseline: dict[str, str] = field(default_factory=dict)

    def __repr__(self) -> str:
        grid = f"{counted(len(self.points), 'point')} of {visible(' × '.join(self.varied), 50)}"
        return f"<Sweep {visible(str(self.folder), 70)}: {self.status}, {grid}>"

    def rows(self) -> list[dict[str, Any]]:
        """The rows of sweep.csv, as dictionaries."""
        return [point.row() for point in self.points]

    def to_json(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "status": self.status,
            "folder": str(self.folder),
            "varied": self.varied,
            "baseline": self.baseline,
            "points": [point.row() | {"error": point.error} for point in self.points],
        }
