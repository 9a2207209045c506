"""Warnings through `logging`, each given once however often its cause comes back."""

import logging

logger = logging.getLogger("coopnode.peer")
# Without a handler, `logging` would print the warnings of a program that asked for none.
logger.addHandler(logging.NullHandler())

_MOST = 1000


class Warnings:
    def __init__(self) -> None:
        self._given: dict[str, None] = {}

    def add(self, text: str) -> None:
        if text not in self._given:
            self._given[text] = None
            if len(self._given) > _MOST:
                self._given.pop(next(iter(self._given.copy())), None)
            logger.warning("%s", text)
