"""A study's progress, on the same bar as a run's."""

import time

from launcher.studies.jobs.watcher import StudyProgress, StudyWatcher
from launcher.terminal.bar import Bar


class StudyView(Bar, StudyWatcher):
    def update(self, progress: StudyProgress) -> None:
        minutes, seconds = divmod(int(time.monotonic() - self.began), 60)
        count = (
            f"{progress.ended}/{progress.runs} runs, {progress.share:.0%}, {minutes}:{seconds:02}"
        )
        running = f"running {'; '.join(progress.under_way)}" if progress.under_way else ""
        self.show(progress.share, count, running, last=progress.ended == progress.runs)
