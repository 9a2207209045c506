"""What `sweep` and `reproduce` print: progress on standard error, and tables for people."""

import time
from typing import TYPE_CHECKING

from launcher.studies.published import Value
from launcher.studies.watching import StudyProgress, StudyWatcher
from launcher.terminal.bar import Bar
from launcher.terminal.printing import print_table, say
from launcher.wording import figure

if TYPE_CHECKING:
    from launcher.studies.reproducing import Reproduction
    from launcher.studies.sweep_result import Sweep, SweepPoint

_MAX_ROWS = 100


class StudyView(Bar, StudyWatcher):
    def update(self, progress: StudyProgress) -> None:
        minutes, seconds = divmod(int(time.monotonic() - self.began), 60)
        count = (
            f"{progress.ended}/{progress.runs} runs, {progress.share:.0%}, {minutes}:{seconds:02}"
        )
        playing = f"playing {'; '.join(progress.under_way)}" if progress.under_way else ""
        self.show(progress.share, count, playing, last=progress.ended == progress.runs)


def print_sweep(sweep: "Sweep") -> None:
    points = sweep.points if len(sweep.points) <= _MAX_ROWS else sweep.points[:20]
    rows = [[*point.settings.values(), *_cells(point, point is points[0])] for point in points]
    if hidden := len(sweep.points) - len(points):
        rows.append([f"… {hidden:,} more in sweep.csv"])
    columns = [*sweep.varied, "regret", "± s.e.", "difference", "95% interval"]
    print_table(columns, rows, text_columns=len(sweep.varied))
    say()
    differences = [point.difference for point in sweep.points if point.difference]
    if any(difference.paired for difference in differences):
        say("Differences are from the first point, paired trial by trial.")
    if not all(difference.paired for difference in differences):
        say(
            "* Not paired (Welch's interval): its seed, trials or bandit are not the first point's."
        )
    made = [name for name in ("sweep.csv", "sweep.png") if (sweep.folder / name).exists()]
    say(f"Results: {sweep.folder} (open {' or '.join(made)})")


def _cells(point: "SweepPoint", is_baseline: bool) -> list[str]:
    if point.run is None:
        return ["failed" if point.status == "failed" else "not done"]
    regret = [figure(point.run.summary[key]) for key in ("regret_mean", "regret_stderr")]
    if (difference := point.difference) is None:
        return [*regret, "baseline" if is_baseline else "–"]
    interval = "–"
    if difference.low is not None and difference.high is not None:
        interval = f"{_signed(difference.low)} to {_signed(difference.high)}"
    return [*regret, _signed(difference.mean), interval + " *" * (not difference.paired)]


def _signed(value: float) -> str:
    return "+" * (value > 0) + figure(value)


def print_reproduction(result: "Reproduction") -> None:
    rows = [
        [
            value.figure,
            value.quantity,
            f"{value.measured:.{2 if value.measured < 100 else 0}f}",
            "" if value.stderr is None else f"{value.stderr:.0f}",
            _against(value, value.published),
            _against(value, value.reference),
        ]
        for value in result.values
    ]
    columns = ["figure", "quantity", "measured", "± s.e.", "published", "reference"]
    print_table(columns, rows, text_columns=2)
    say()
    say("Published values are read off the paper's plots. The reference is a separate simulation")
    say("of its equations. DIFFERS: off by more than 5%, or 10% for the line of Fig. 1c.")
    if "1b" in result.figures or "policies" in result.figures:
        say("The paper's formulas give neither its coop-ucl nor, unless f = 0, its all-to-all.")
    if result.quick:
        say("--quick plays few trials and graphs, so chance alone can make a value differ.")
    say(f"Results: {result.folder} (open values.csv or figure-*.png)")


def _against(value: Value, other: float | None) -> str:
    if other is None:
        return ""
    return f"{other:g} {'agrees' if value.agrees_with(other) else 'DIFFERS':>7}"
