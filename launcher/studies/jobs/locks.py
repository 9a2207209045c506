"""Who may write which run of a study. Every lock ends with its process.

Tasks on several machines share one folder. Each locks one byte of a file for each of its runs.
"""

import contextlib
import os
import time
from collections.abc import Callable, Iterable
from pathlib import Path

from coopnode.system.files import open_descriptor
from coopnode.system.locks import lock_bytes, locked_folder, unlock_bytes
from launcher.errors import InputError

LOCK = ".lock"
#: Gathering the largest sweep over a slow network file system takes minutes.
_PATIENCE_S, _QUIET_S = 1800.0, 2.0


class StudyLocks:
    """Byte 0 stands for the list of runs, and byte k + 1 for run k.

    Processes wait their turn for the list, as it is held only to check it or to gather. A run may
    be held for days, so one that is taken is refused.
    """

    def __init__(self, folder: Path, held: contextlib.ExitStack) -> None:
        self._folder, self._held = folder, held
        try:
            self._file = open_descriptor(folder / LOCK, os.O_RDWR | os.O_CREAT)
        except OSError as error:
            problem = f"cannot open {folder / LOCK}: {error.strerror}"
            raise InputError(f"{problem}. Choose another --out.") from None
        held.callback(os.close, self._file)

    def take_list(self, note: Callable[[str], None]) -> None:
        began, said = time.monotonic(), False
        while (waited_s := time.monotonic() - began) < _PATIENCE_S:
            with contextlib.suppress(BlockingIOError):
                return lock_bytes(self._file, 0)
            if waited_s > _QUIET_S and not said:
                said = True
                note(f"Waiting for another task, which is checking or gathering {self._folder}.")
            time.sleep(0.05)
        raise self._in_use()

    def release_list(self) -> None:
        unlock_bytes(self._file, 0)

    def take_runs(self, numbers: Iterable[int] | None) -> None:
        """None takes all."""
        try:
            if numbers is None:
                self._held.enter_context(locked_folder(self._folder))
                lock_bytes(self._file, 1, count=0)
            for number in numbers or ():
                lock_bytes(self._file, number + 1)
        except BlockingIOError:
            raise self._in_use() from None

    def _in_use(self) -> InputError:
        problem = f"a live sweep or reproduction is using {self._folder}"
        return InputError(f"{problem}. Let it end, or stop it first.")
