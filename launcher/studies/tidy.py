"""A study's tidy CSV files: a header, and a row for each observation."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from launcher.results.folder import write_whole
from launcher.results.tables import number_cell, text_cell
from launcher.studies.grid import as_number


def write_table(path: Path, rows: Sequence[Mapping[str, Any]]) -> None:
    lines = [map(text_cell, rows[0]), *(map(_cell, row.values()) for row in rows)]
    write_whole(path, "".join(",".join(line) + "\n" for line in lines).encode(errors="replace"))


def _cell(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        # A varied value such as -5 is a number to a spreadsheet, and no formula.
        return text_cell(value) if as_number(value) is None else value
    return number_cell(value)
