"""Tables of measured rewards: a column for each arm (wide), or rows of arm and reward (long)."""

import csv
import io
import re
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from launcher.errors import InputError
from launcher.readers.rewards.columns import Column, read_columns
from launcher.readers.rewards.wide_or_long import guess_layout, long_columns, wide_columns
from launcher.readers.text.files import TextFile
from launcher.readers.text.formulas import protect, unprotect
from launcher.readers.text.limits import MAX_ARMS
from launcher.readers.text.names import lookalike_notes, tidy
from launcher.readers.text.numerals import Numerals, integer, is_missing
from launcher.readers.text.opening import open_content
from launcher.readers.text.packing import unpack
from launcher.readers.text.phrases import listed, shown
from launcher.wording import counted


@dataclass(frozen=True)
class RewardTable:
    """Each arm's name and rewards, and a sentence on each thing skipped or assumed."""

    names: tuple[str, ...]
    samples: tuple[NDArray[np.float64], ...]
    notes: tuple[str, ...]


def read_rewards(
    path: Path,
    arm_column: str | None = None,
    reward_column: str | None = None,
    layout: str | None = None,
) -> RewardTable:
    """Read a reward table. Naming a column implies the long layout."""
    has_columns = arm_column is not None or reward_column is not None
    if layout not in (None, "wide", "long"):
        raise InputError(f"{path}: {layout!r} is not a layout. Give --layout wide or long.")
    if layout == "wide" and has_columns:
        raise InputError(
            f"{path}: --arm-column and --reward-column are for rows of arm and reward. "
            "Drop them, or drop --layout wide."
        )
    content = unpack(path)
    if layout == "wide" and (written := _read_written(content.data)):
        return written
    opened = open_content(path, content)
    source = opened.source
    if re.match(r"""\s*(?:\{\s*["']|\[\s*[\[{\d-])""", source.text):
        raise source.error(None, "is JSON. Save the rewards as CSV, with a column for each arm.")
    table = opened.table()
    columns, lines = read_columns(table)
    if has_columns or (layout or guess_layout(source, columns)) == "long":
        arm, reward = long_columns(source, columns, arm_column, reward_column)
        numerals = Numerals(reward.distinct, table.separator)
        arms = _group(source, arm, _values(source, reward, lines, numerals), lines)
        used = [reward]
    else:
        used = wide_columns(source, columns)
        if table.is_array and len(used) > len(lines):
            source.notes.append("If each row of the array is an arm, save its transpose.")
        numerals = Numerals((cell for c in used for cell in c.distinct), table.separator)
        arms = {
            column.name: [x for x in _values(source, column, lines, numerals) if x is not None]
            for column in used
        }
    if len(arms) > MAX_ARMS:
        raise source.error(None, f"has over {MAX_ARMS:,} arms, the limit. Check --arm-column.")
    empty = [name for name, values in arms.items() if not values]
    if empty or not arms:
        raise source.error(None, f"has no rewards for {listed(empty) or 'any arm'}. Add some.")
    if skipped := sum(len(column.cells) - len(column.filled) for column in used):
        source.notes.append(f"Skipped {counted(skipped, 'empty cell')}.")
    samples = tuple(np.array(values, dtype=np.float64) for values in arms.values())
    return RewardTable(tuple(arms), samples, tuple(source.notes))


def write_rewards(table: RewardTable, path: Path) -> None:
    """Write a wide CSV that `read_rewards(path, layout="wide")` reads back exactly."""
    path.write_bytes(_render(table))


def _render(table: RewardTable) -> bytes:
    text = io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_ALL, lineterminator="\n").writerow(map(protect, table.names))
    columns = [[repr(float(value)) for value in samples] for samples in table.samples]
    text.writelines(",".join(row) + "\n" for row in zip_longest(*columns, fillvalue=""))
    return text.getvalue().encode()


def _read_written(data: bytes) -> RewardTable | None:
    """The table, if these are the very bytes of `write_rewards`. Its names need no tidying."""
    if not data.startswith(b'"'):
        return None
    try:
        names, *rows = csv.reader(io.StringIO(data.decode(), newline=""))
        columns = zip(*rows, strict=True)
        samples = tuple(np.array([float(cell) for cell in column if cell]) for column in columns)
    except (ValueError, csv.Error):
        return None
    table = RewardTable(tuple(map(unprotect, names)), samples, ())
    is_sound = len(set(names)) == len(names) == len(samples) <= MAX_ARMS and all(
        values.size and np.isfinite(values).all() for values in samples
    )
    return table if is_sound and _render(table) == data else None


def _values(
    source: TextFile, column: Column, lines: list[int], numerals: Numerals
) -> list[float | None]:
    """A column's rewards, with None for an empty cell."""
    values = {cell: numerals.value(cell) for cell in column.distinct}
    if None in values.values():
        for line, cell in zip(lines, column.cells, strict=True):
            if not is_missing(cell) and values[cell] is None:
                raise source.error(
                    line,
                    f"{shown(cell)} in the column {shown(column.name)} {numerals.complaint(cell)}",
                )
    return [values.get(cell) for cell in column.cells]


def _group(
    source: TextFile, arm: Column, values: list[float | None], lines: list[int]
) -> dict[str, list[float]]:
    """Rewards by arm. Numbered arms come in their order, and named ones in the file's."""
    arms: dict[str, list[float]] = {}
    names = {cell: tidy(cell) for cell in set(arm.cells)}
    for line, cell, value in zip(lines, arm.cells, values, strict=True):
        name = names[cell]
        if not name and value is not None:
            raise source.error(line, f"the column {shown(arm.name)} is empty. Name the row's arm.")
        if name:
            rewards = arms.setdefault(name, [])
            if value is not None:
                rewards.append(value)
    source.notes += lookalike_notes(arms, "arms")
    if all(integer(name) is not None for name in arms):
        return {name: arms[name] for name in sorted(arms, key=int)}
    return arms
