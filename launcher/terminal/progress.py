"""A run's progress: its round, its pace, its regret and who lags."""

import time
from collections import deque

from launcher.terminal.bar import Bar
from launcher.watcher import Progress, Watcher
from launcher.wording import figure

_PACE_OVER_S = 10.0


class ProgressView(Bar, Watcher):
    def __init__(self) -> None:
        super().__init__()
        self._recent: deque[tuple[float, int]] = deque()
        self._round = -1

    def update(self, progress: Progress) -> None:
        rounds, details = self._describe(progress, time.monotonic())
        last, self._round = self._round != progress.round == progress.rounds, progress.round
        self.show(progress.round / progress.rounds, rounds, details, last=last)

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
            second.append(f"slowest agent {progress.slowest}")
        return ", ".join(first), ", ".join(second)
