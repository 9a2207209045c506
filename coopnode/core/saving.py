"""How a policy or a consensus rule gets into a checkpoint without a line of its own."""

from collections import deque
from typing import Any

import numpy as np


class Saveable:
    def save(self) -> dict[str, Any]:
        """The state for a checkpoint: by default, each attribute that is plain data."""
        return {name: value for name, value in vars(self).items() if _is_plain(value)}

    def restore(self, state: dict[str, Any]) -> None:
        """Take up what `save` returned, on an object that is newly made."""
        for name, value in state.items():
            fresh = getattr(self, name, None)
            if isinstance(fresh, dict) and isinstance(value, dict):
                # In place, so that a Counter or a defaultdict stays one.
                fresh.clear()
                dict.update(fresh, value)
            else:
                setattr(self, name, value)


def _is_plain(value: object) -> bool:
    if isinstance(value, np.ndarray | np.generic):
        return value.dtype.kind in "biufc"
    if isinstance(value, dict):
        return all(map(_is_plain, value.items()))
    if isinstance(value, list | tuple | set | deque):
        return all(map(_is_plain, value))
    return value is None or isinstance(value, int | float | str | bytes)
