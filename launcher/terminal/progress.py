"""A run's progress: its round, its pace, its regret and who lags."""

import time
from collections import deque

from launcher.terminal.bar import Bar
from launcher.watcher import Progress, Watcher
from launcher.wording import figure

_PACE_OVER_S = 10.0
#: In real time, agents are a round or two apart even when all is well.
_LAGGING_ROUNDS = 10


class ProgressView(Bar, Watcher):
    def __init__(self) -> None:
        super().__init__()
        self._recent: deque[tuple[float, int]] = deque()
        self._round = -1

    def update(self, progress: Progress) -> None:
        rounds, details = self._describe(progress, time.monotonic())
        last, self._round = self._round != progress.round == progress.rounds, progress.round
        self.show((progress.round + progress.lead) / progress.rounds, rounds, details, last=last)

    def _describe(self, progress: Progress, now: float) -> tuple[str, str]:
        # In real time the others go on while one lags, so the count follows the foremost.
        recent, front = self._recent, progress.round + progress.lead
        if recent and recent[-1][1] > front:
            recent.clear()
        recent.append((now, front))
        while len(recent) > 2 and now - recent[0][0] > _PACE_OVER_S:
            recent.popleft()
        first = [f"round {front}/{progress.rounds}"]
        if (gained := front - recent[0][1]) and now > recent[0][0]:
            pace = gained / (now - recent[0][0])
            minutes, seconds = divmod(round((progress.rounds - front) / pace), 60)
            first += [
                f"{pace:,.{0 if pace >= 10 else 1}f} rounds/s",
                f"{minutes}:{seconds:02} left",
            ]
        second = [f"regret {figure(progress.regret)}", f"restarts {progress.restarts}"]
        if progress.slowest is not None and progress.lead >= _LAGGING_ROUNDS:
            second[0] += f" by round {progress.round}"
            second.insert(0, f"agent {progress.slowest} is {progress.lead:,} rounds behind")
        elif progress.slowest is not None:
            second.append(f"slowest agent {progress.slowest}")
        return ", ".join(first), ", ".join(second)
