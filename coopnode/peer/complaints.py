"""Warnings through `logging`, each given once however often its cause comes back."""

import logging

logger = logging.getLogger("coopnode.peer")
# Without a handler, `logging` would print the warnings of a program that asked for none.
logger.addHandler(logging.NullHandler())

_MOST = 1000


class Complaints:
    def __init__(self) -> None:
        self._made: set[str] = set()

    def add(self, text: str) -> None:
        if text not in self._made and len(self._made) < _MOST:
            self._made.add(text)
            logger.warning("%s", text)
