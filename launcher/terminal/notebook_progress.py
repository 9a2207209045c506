"""Progress in a notebook's cell, where a terminal's bar cannot redraw itself."""

import html
import sys
from typing import Any

from launcher.terminal.bar import Bar
from launcher.terminal.text import printable


def in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


class CellBar(Bar):
    """One output that is replaced as the work goes on. It needs no widgets."""

    _output: Any = None

    def note(self, text: str) -> None:
        print(printable(text, lines=True), file=sys.stderr)

    def show(self, share: float, headline: str, details: str, *, last: bool) -> None:
        text = printable(f"{headline}, {details}" if details else headline)
        bar = f'<progress value="{share:.3f}"></progress> {html.escape(text)}'
        shown = {"text/html": f'<div class="tex2jax_ignore">{bar}</div>', "text/plain": text}
        if self._output is None:
            self._output = sys.modules["IPython"].display.display(shown, raw=True, display_id=True)
        else:
            self._output.update(shown, raw=True)
