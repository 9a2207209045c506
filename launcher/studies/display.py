"""What `sweep` and `reproduce` print: progress on standard error, and tables for people."""

import sys
import time
from typing import TYPE_CHECKING

from rich.console import Group
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from launcher.studies.published import Value
from launcher.studies.watching import StudyProgress, StudyWatcher
from launcher.terminal.tables import print_table, say
from launcher.terminal.text import console, figure, printable

if TYPE_CHECKING:
    from launcher.studies.reproducing import Reproduction
    from launcher.studies.sweeping import Sweep, SweepPoint

_LINE_EVERY_S = 2.0
_MAX_ROWS = 100


class StudyView(StudyWatcher):
    """A bar on a terminal, and else plain lines."""

    def __init__(self) -> None:
        self._console = console(stderr=True)
        self._on_terminal = sys.stderr.isatty() and self._console.is_interactive
        self._live: Live | None = None
        self._began = time.monotonic()
        self._line_at: float | None = None

    def note(self, text: str) -> None:
        self._console.print(printable(text, lines=True), soft_wrap=True)

    def update(self, progress: StudyProgress) -> None:
        now = time.monotonic()
        minutes, seconds = divmod(int(now - self._began), 60)
        count = (
            f"{progress.ended}/{progress.runs} runs, {progress.share:.0%}, {minutes}:{seconds:02}"
        )
        under_way = printable("; ".join(progress.under_way))
        if self._on_terminal:
            if self._live is None:
                self._live = Live(
                    console=self._console, auto_refresh=False, transient=True, redirect_stdout=False
                )
                self._live.start()
            top = Table.grid(padding=(0, 1))
            top.add_row(ProgressBar(1, progress.share, width=30), Text(count))
            self._live.update(Group(top, Text(under_way, "dim", no_wrap=True)), refresh=True)
            return
        # Lines thin out in a long study, to keep its log short.
        every_s = max(_LINE_EVERY_S, min(60.0, (now - self._began) / 10))
        due = self._line_at is None or now - self._line_at >= every_s
        if (due and under_way) or progress.ended == progress.runs:
            self._line_at = now
            self.note(f"{count}, playing {under_way}" if under_way else count)

    def close(self) -> None:
        if self._live is not None:
            self._live.stop()
            self._live = None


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
