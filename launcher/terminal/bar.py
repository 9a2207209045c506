"""Progress on standard error: a bar on a terminal, and else plain lines."""

import contextlib
import os
import sys
import time
from collections.abc import Iterator

from rich.console import Group
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from launcher.terminal.text import console, printable

_LINE_EVERY_S = 2.0


@contextlib.contextmanager
def _optional() -> Iterator[None]:
    """A closed terminal or pipe must not cost a run its results. rich exits on a broken pipe."""
    try:
        yield
    except (OSError, SystemExit):
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), 2)


class Bar:
    def __init__(self) -> None:
        self._console = console(stderr=True)
        self._on_terminal = sys.stderr.isatty() and self._console.is_interactive
        self._live: Live | None = None
        self._line_at: float | None = None
        self.began = time.monotonic()

    @_optional()
    def note(self, text: str) -> None:
        self._console.print(printable(text, lines=True), soft_wrap=True)

    @_optional()
    def show(self, share: float, headline: str, details: str, *, last: bool) -> None:
        """Plain lines are skipped when they come too fast, but never the `last`."""
        details = printable(details)
        if self._on_terminal:
            if self._live is None:
                self._live = Live(
                    console=self._console, auto_refresh=False, transient=True, redirect_stdout=False
                )
                self._live.start()
            top = Table.grid(padding=(0, 1))
            top.add_row(ProgressBar(1, share, width=30), Text(headline))
            self._live.update(Group(top, Text(details, "dim", no_wrap=True)), refresh=True)
            return
        # Lines thin out as time passes, to keep a long log short.
        now = time.monotonic()
        every_s = max(_LINE_EVERY_S, min(60.0, (now - self.began) / 10))
        if last or (details and (self._line_at is None or now - self._line_at >= every_s)):
            self._line_at = now
            self.note(f"{headline}, {details}" if details else headline)

    @_optional()
    def close(self) -> None:
        if self._live is not None:
            self._live.stop()
            self._live = None
