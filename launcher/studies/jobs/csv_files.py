"""A study's tidy CSV files: a header, and a row for each observation."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from launcher.results.csv_rows import number_cell, text_cell
from launcher.results.folder import write_whole


def write_table(path: Path, rows: Sequence[Mapping[str, Any]]) -> None:
    lines = [map(text_cell, rows[0]), *(map(_cell, row.values()) for row in rows)]
    write_whole(path, "".join(",".join(line) + "\n" for line in lines).encode(errors="replace"))


def _cell(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        return text_cell(value)
    return number_cell(value)
