"""The bound on nesting, for data that a library has parsed."""

from typing import Any

from launcher.readers.text.limits import MAX_DEPTH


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
