"""The bounds past which a file is refused."""

from typing import Any

MAX_BYTES = 64 * 2**20
MAX_DEPTH = 100
MAX_NODES = 100_000
MAX_EDGES = 2_000_000
MAX_ROWS = 2_000_000
MAX_CELLS = 32_000_000
MAX_ARMS = 10_000


def is_too_deep(data: object) -> bool:
    level: list[Any] = [data] if isinstance(data, dict | list) else []
    for _ in range(MAX_DEPTH):
        level = [
            child
            for parent in level
            for child in (parent.values() if isinstance(parent, dict) else parent)
            if isinstance(child, dict | list)
        ]
    return bool(level)
