"""The reading with rows of arm and reward, and perhaps of an agent."""

import re

from launcher.errors import InputError
from launcher.readers.cells.names import (
    column_key,
    lookalike_notes,
    tidy,
)
from launcher.readers.cells.numbers import (
    counts_up,
    integer,
)
from launcher.readers.quoting import shown
from launcher.readers.reading_score import NO_FIT, Fit, Support
from launcher.readers.rewards.columns import Column, names_of, read_values
from launcher.readers.tables.columns import find_given
from launcher.readers.tables.table import Table
from launcher.readers.text.text_file import TextFile

_FLAGS = ("--arm-column", "--reward-column", "--agent-column")


def fit(columns: list[Column]) -> Fit:
    data = [column for column in columns if not column.is_bookkeeping]
    numbers = [column for column in data if not column.is_text]
    arms = [c for c in data if c.is_arm_by_name] + [c for c in data if c.is_words]
    rewards = [column for column in numbers if column.is_reward_by_name]
    if arms and (rewards or len(data) == 2 or len(numbers) == 1):
        return Fit(Support.LIKELY, f"the column {shown(arms[0].name)} names arms")
    doubtful = [column for column in data if column.is_doubtful]
    if len(columns) == 2 and columns[0].is_counter and counts_up(columns[0].cells):
        doubtful += columns[:1]  # It may as well number the arms.
    if odd := next(iter(arms + rewards + doubtful), None) or _numbered_arms(numbers):
        return Fit(
            Support.POSSIBLE, f"the column {shown(odd.name)} leaves open whether it is an arm"
        )
    return NO_FIT


def could_be_numbered(columns: list[Column]) -> bool:
    """Whether there are two columns of data, and the first is of whole numbers."""
    numbers = [column for column in columns if not (column.is_bookkeeping or column.is_text)]
    return len(numbers) == 2 and numbers[0].is_whole


def read(
    table: Table, columns: list[Column], *given: str | None
) -> tuple[dict[str, list[float]], tuple[tuple[str, ...], ...] | None]:
    """Each arm's rewards, and their agents. `given` are the user's values of `_FLAGS`."""
    chosen = find_given(table.source, columns, dict(zip(_FLAGS, given, strict=True)))
    agent = chosen.get("--agent-column")
    arm, reward = _arm_and_reward(table.source, columns, *map(chosen.get, _FLAGS))
    (values,) = read_values(table, [reward])
    names = _names(table, arm, "arm", values)
    rows: dict[str, dict[int, float]] = {name: {} for name in names if name}
    for row, value in enumerate(values):
        if value is not None:
            rows[names[row]][row] = value
    if all(integer(name) is not None for name in rows):
        rows = {name: rows[name] for name in sorted(rows, key=int)}
    arms = {name: list(some.values()) for name, some in rows.items()}
    if agent is None:
        return arms, None
    agents = _names(table, agent, "agent", values)
    return arms, tuple(tuple(agents[row] for row in some) for some in rows.values())


def _names(table: Table, column: Column, what: str, values: list[float | None]) -> list[str]:
    """Each row's arm or agent. Only a row without a reward may lack it."""
    tidied = {cell: tidy(cell) for cell in set(column.cells)}
    names = [tidied[cell] for cell in column.cells]
    for line, name, value in zip(table.lines.tolist(), names, values, strict=True):
        if not name and value is not None:
            raise table.source.error(
                line, f"the column {shown(column.name)} is empty. Name the row's {what}."
            )
    table.source.notes += lookalike_notes(dict.fromkeys(filter(None, names)), f"{what}s")
    return names


def _arm_and_reward(
    source: TextFile, columns: list[Column], *chosen: Column | None
) -> tuple[Column, Column]:
    arm, reward, agent = chosen
    columns = [column for column in columns if column is not agent]
    free = [column for column in columns if column is not arm and column is not reward]
    if len(columns) > 2:
        free = [column for column in free if not column.is_bookkeeping]
    if arm is None:
        choices = [c for c in free if c.is_arm_by_name] or [c for c in free if c.is_text]
        choices = choices or [column for column in free if not column.is_reward_by_name]
        if len(free) == len(choices) == 2 and reward is None and not free[1].is_text:
            choices = free[:1]
        if len(choices) != 1:
            raise _unsettled(source, choices or columns, "arms", "--arm-column")
        arm = choices[0]
    if reward is None:
        free = [column for column in free if column is not arm]
        choices = [c for c in free if c.is_reward_by_name] or [c for c in free if not c.is_text]
        choices = choices or free
        if len(choices) != 1:
            raise _unsettled(source, choices or columns, "rewards", "--reward-column")
        reward = choices[0]
    agents = f", for the agents in {shown(agent.name)}" if agent else ""
    source.notes.append(
        f"Arms are in the column {shown(arm.name)} and rewards in {shown(reward.name)}{agents}."
    )
    return arm, reward


def _unsettled(source: TextFile, choices: list[Column], what: str, flag: str) -> InputError:
    return source.error(
        None, f"the column of {what} is unclear. Give {flag} one of {names_of(choices)}."
    )


def _numbered_arms(columns: list[Column]) -> Column | None:
    """A column of a few repeated whole numbers, unlike the other columns."""
    stems = {re.sub(r"\d+$", "", column_key(column.name)) for column in columns}
    if len(columns) < 2 or (len(stems) == 1 and stems != {""}):  # As in `ad 1`, `ad 2`.
        return None
    whole = [c for c in columns if c.is_whole]
    many = [column for column in whole if not column.distinct <= {"0", "1"}]
    for group in (many, whole if len(columns) == 2 else []):
        if len(group) == 1 and group[0].repeats and len(group[0].distinct) > 1:
            return group[0]
    if len(columns) > 2 or not any(column is columns[0] for column in many):
        return None
    first, second = columns
    is_few = len(first.distinct) * 3 <= len(second.distinct)
    is_count = counts_up(sorted(first.distinct, key=int)) and not first.distinct <= second.distinct
    return first if first.repeats and (is_few or is_count) else None
