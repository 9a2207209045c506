"""The live view of a run, on standard error: a bar on a terminal, and else plain lines."""

import sys
import time
from collections import deque

from rich.console import Group
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from launcher.terminal.text import console, figure, printable
from launcher.watcher import Progress, Watcher

_LINE_EVERY_S = 2.0
_PACE_OVER_S = 10.0


class LiveView(Watcher):
    def __init__(self) -> None:
        self._console = console(stderr=True)
        self._on_terminal = sys.stderr.isatty() and self._console.is_interactive
        self._live: Live | None = None
        self._recent: deque[tuple[float, int]] = deque()
        self._line_at: float | None = None
        self._began = time.monotonic()
        self._last_line_round = -1

    def note(self, text: str) -> None:
        self._console.print(printable(text, lines=True), soft_wrap=True)

    def update(self, progress: Progress) -> None:
        now = time.monotonic()
        rounds, details = self._describe(progress, now)
        if self._on_terminal:
            if self._live is None:
                self._live = Live(
                    console=self._console, auto_refresh=False, transient=True, redirect_stdout=False
                )
                self._live.start()
            top = Table.grid(padding=(0, 1))
            top.add_row(ProgressBar(progress.rounds, progress.round, width=30), Text(rounds))
            self._live.update(Group(top, Text(details, "dim", no_wrap=True)), refresh=True)
            return
        # Lines thin out in a long run, to keep its log short.
        every_s = max(_LINE_EVERY_S, min(60.0, (now - self._began) / 10))
        due = self._line_at is None or now - self._line_at >= every_s
        if due or self._last_line_round != progress.round == progress.rounds:
            self._line_at, self._last_line_round = now, progress.round
            self.note(f"{rounds}, {details}")

    def _describe(self, progress: Progress, now: float) -> tuple[str, str]:
        recent = self._recent
        if recent and recent[-1][1] > progress.round:
            recent.clear()
        recent.append((now, progress.round))
        while len(recent) > 2 and now - recent[0][0] > _PACE_OVER_S:
            recent.popleft()
        first = [f"round {progress.round}/{progress.rounds}"]
        if (played := progress.round - recent[0][1]) and now > recent[0][0]:
            pace = played / (now - recent[0][0])
            minutes, seconds = divmod(round((progress.rounds - progress.round) / pace), 60)
            first += [
                f"{pace:,.{0 if pace >= 10 else 1}f} rounds/s",
                f"{minutes}:{seconds:02} left",
            ]
        second = [f"regret {figure(progress.regret)}", f"restarts {progress.restarts}"]
        if progress.slowest is not None:
            second.append(f"slowest agent {printable(progress.slowest)}")
        return ", ".join(first), ", ".join(second)

    def close(self) -> None:
        if self._live is not None:
            self._live.stop()
            self._live = None
