"""How a study tells of its progress."""

from collections.abc import Callable
from dataclasses import dataclass

from launcher.watcher import Progress, Watcher


@dataclass(frozen=True)
class StudyProgress:
    #: Runs that are complete or have failed.
    ended: int
    runs: int
    #: Of the whole study, with the rounds of the runs that are under way.
    share: float
    under_way: tuple[str, ...]


class StudyWatcher:
    """Hears of a sweep or a reproduction. This one says nothing."""

    def note(self, text: str) -> None:
        """A sentence for the user."""

    def update(self, progress: StudyProgress) -> None:
        """Called a few times a second."""

    def close(self) -> None:
        """The runs are over."""


class Relay(Watcher):
    """Passes on one run's notes, and the share of its rounds that are done."""

    def __init__(self, on_note: Callable[[str], None], on_share: Callable[[float], None]) -> None:
        self._on_note, self._on_share = on_note, on_share

    def note(self, text: str) -> None:
        self._on_note(text)

    def update(self, progress: Progress) -> None:
        self._on_share(progress.round / progress.rounds)
