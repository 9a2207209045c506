"""What each column of a reward table seems to hold, and its rewards."""

import re
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

from launcher.readers.cells.dates import is_date
from launcher.readers.cells.names import column_key
from launcher.readers.cells.numbers import (
    Numerals,
    counts_up,
    integer,
    is_missing,
    is_number,
    scalar,
)
from launcher.readers.quoting import all_listed, shown
from launcher.readers.tables.table import Table
from launcher.wording import counted

_ARM = re.compile(
    r"(arm|action|item|variant|variation|version|treatment|group|option|choice|ad|bandit|machine)"
    r"(id|name|index|idx)?"
)
_REWARD = re.compile(
    r"(reward|click|clicked|converted|conversion|payoff|payout|outcome|success|cost|latency)s?(ms)?"
)
_BOOKKEEPING = re.compile(
    r"|unnamed\d*|index|idx|(row|user|sample|trial|run|session|visitor)?id|no|nr|row|rownames|user|t"
    r"|time|timestamp|timestep|datetime|date|day|week|month|year|round|step|trial|run|sample|iteration"
    r"|episode|epoch|iter|(random)?seed|rep|repeat|repetition|replicate|replication|fold"
)
_WITH_UNIT = re.compile(r"[$€£¥(]\s*-?[\d.,]+\)?|-?[\d.,]+\s*[^\d\s]{1,4}")
_REMARKS = re.compile(r"(remark|note|comment)s?")
_DATE = re.compile(r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}|\d{1,2}:\d\d|\d{4}-\d\d$")


@dataclass
class Column:
    name: str
    cells: list[str]
    number: int = 0  # its place in the file, from 1
    is_counter: bool = False  # Its numbers are clock times or row numbers, whatever its name.

    @cached_property
    def filled(self) -> list[str]:
        missing = set(filter(is_missing, set(self.cells)))
        return [cell for cell in self.cells if cell not in missing]

    @cached_property
    def distinct(self) -> set[str]:
        return set(self.filled)

    @cached_property
    def is_text(self) -> bool:
        """Whether no cell is a number. A column with a few bad cells is still one of numbers."""
        return bool(self.distinct) and not any(map(is_number, self.distinct))

    @property
    def is_words(self) -> bool:
        """Cells such as `12 ms` or `5%` are rewards that need fixing, not text to skip."""
        return self.is_text and not all(map(_WITH_UNIT.fullmatch, self.distinct))

    @property
    def is_whole(self) -> bool:
        return all(integer(cell) is not None for cell in self.distinct)

    @property
    def repeats(self) -> bool:
        return len(self.distinct) < len(self.filled)

    @property
    def is_arm_by_name(self) -> bool:
        return bool(_ARM.fullmatch(column_key(self.name)))

    @property
    def is_reward_by_name(self) -> bool:
        return bool(_REWARD.fullmatch(column_key(self.name)))

    @cached_property
    def is_bookkeeping(self) -> bool:
        """Whether the column numbers, dates or remarks on the rows."""
        if self.is_counter:
            return True
        if self.distinct and all(map(_is_date, self.distinct)):
            return True
        if _REMARKS.fullmatch(column_key(self.name)) and (self.is_text or not self.distinct):
            return True
        if not _BOOKKEEPING.fullmatch(column_key(self.name)) or not self.distinct:
            return False
        if self.is_text:
            return not self.repeats
        values = [value for cell in self.filled if not isinstance(value := scalar(cell), str)]
        is_rising = len(values) == len(self.cells) and values == sorted(values)
        is_id = column_key(self.name).endswith("id")
        return is_id or (not self.repeats and (is_rising or self.is_whole))

    @property
    def is_doubtful(self) -> bool:
        """Whether the name, or a plain count of the rows, suggests that this is no arm."""
        is_named = self.name and _BOOKKEEPING.fullmatch(column_key(self.name) or "?")
        return bool(is_named) or self.counts_rounds

    @cached_property
    def counts_rounds(self) -> bool:
        """As 1, 2, 3, 1, 2, 3 and 1, 1, 1, 2, 2, 2 do. They number the arms, or else the rows."""
        if len(self.cells) < 6 or not all(cell.isdecimal() for cell in self.distinct):
            return False
        runs = [cell for cell, _ in groupby(self.cells)]
        size = len(self.distinct)
        if size < 2 or not counts_up(runs[:size]):
            return False
        if _BOOKKEEPING.fullmatch(column_key(self.name)) and len(runs) == size:
            return True
        return size > 2 and self.cells == runs and runs[size:] == runs[:-size]


def _is_date(cell: str) -> bool:
    return bool(_DATE.match(cell) or is_date(cell)) and not is_number(cell)


def read_values(table: Table, columns: list[Column]) -> list[list[float | None]]:
    """Each column's rewards, with None for an empty cell."""
    numerals = Numerals((cell for column in columns for cell in column.distinct), table.separator)
    rewards = []
    for column in columns:
        values = {cell: numerals.value(cell) for cell in column.distinct}
        if None in values.values():
            row, cell = next((i, x) for i, x in enumerate(column.cells) if values.get(x, 0) is None)
            raise table.source.error(
                int(table.lines[row]),
                f"{shown(cell)} in the column {shown(column.name)} {numerals.problem(cell)}",
            )
        rewards.append([values.get(cell) for cell in column.cells])
    if skipped := sum(len(column.cells) - len(column.filled) for column in columns):
        table.source.notes.append(f"Skipped {counted(skipped, 'empty cell')}.")
    return rewards


def names_of(columns: list[Column]) -> str:
    return all_listed([column.name for column in columns])
