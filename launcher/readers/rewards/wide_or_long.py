"""Which columns of a reward table hold arms and rewards. It asks where it would have to guess."""

import re

from launcher.errors import InputError
from launcher.readers.cells.names import column_key, find_columns
from launcher.readers.cells.numbers import counts_up, integer, is_number
from launcher.readers.quoting import listed, shown
from launcher.readers.rewards.columns import Column
from launcher.readers.text.text_file import TextFile
from launcher.wording import counted

_WITH_UNIT = re.compile(r"[$€£¥(]\s*-?[\d.,]+\)?|-?[\d.,]+\s*[^\d\s]{1,4}")


def guess_layout(source: TextFile, columns: list[Column]) -> str:
    """Either "wide" or "long"."""
    data = [column for column in columns if not column.is_bookkeeping]
    texts = [column for column in data if column.is_text and not _has_units(column)]
    numbers = [column for column in data if not column.is_text]
    arms = [column for column in data if column.is_arm_by_name]
    rewards = [column for column in numbers if column.is_reward_by_name]
    if (texts or arms) and (rewards or len(data) == 2 or len(numbers) == 1):
        return "long"
    doubtful = [column for column in data if column.is_doubtful]
    if len(columns) == 2 and columns[0].is_counter and counts_up(columns[0].cells):
        doubtful += columns[:1]  # It may as well number the arms.
    if suspect := next(iter(arms + texts + rewards + doubtful), None) or _numbered_arms(numbers):
        raise source.error(
            None,
            f"the column {shown(suspect.name)} leaves open whether the table has a column for each "
            "arm or rows of arm and reward. Give --layout wide for the first, or --arm-column and "
            f"--reward-column for the second. The columns are {_names(columns)}.",
        )
    if len(numbers) == 2 and all(integer(cell) is not None for cell in numbers[0].distinct):
        source.notes.append(
            "Each column is an arm. For rows of arm and reward, give --layout long."
        )
    return "wide"


def wide_columns(source: TextFile, columns: list[Column]) -> list[Column]:
    """The columns that are arms."""
    skipped = [
        c
        for c in columns
        if c.is_bookkeeping or c.counts_rounds or (c.is_text and not _has_units(c))
    ]
    skipped_ids = set(map(id, skipped))
    arms = [column for column in columns if id(column) not in skipped_ids]
    if not arms:
        raise source.error(None, "has no column of numbers. Give each arm a column of rewards.")
    source.notes.append(f"The arms are {counted(len(arms), 'column')}: {_names(arms)}.")
    if skipped:
        source.notes.append(f"Skipped columns that hold no rewards: {_names(skipped)}.")
    seen = set()
    for column in arms:
        if not column.name or column.name in seen:
            fault = (
                f"two columns are {shown(column.name)}" if column.name else "a column is unnamed"
            )
            raise source.error(None, f"in the header, {fault}. Give each arm its own name.")
        seen.add(column.name)
    return arms


def long_columns(
    source: TextFile, columns: list[Column], *given: str | None
) -> tuple[Column, Column, Column | None]:
    """The columns of arms, rewards and agents, of which the user may have named some."""
    flags = "--arm-column", "--reward-column", "--agent-column"
    chosen: dict[str, Column] = {}
    for flag, name in zip(flags, given, strict=True):
        if name is not None:
            column = _find(source, columns, name, flag)
            if other := next((f for f, c in chosen.items() if c is column), None):
                raise source.error(None, f"{other} and {flag} name one column. Name two.")
            chosen[flag] = column
    arm, reward, agent = map(chosen.get, flags)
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
    return arm, reward, agent


def _find(source: TextFile, columns: list[Column], name: str, flag: str) -> Column:
    found = [columns[i] for i in find_columns([column.name for column in columns], name)]
    found = found or [column for column in columns if str(column.number) == name.strip()]
    if len(found) != 1:
        fault = "more than one column" if found else "no column"
        raise source.error(
            None, f"has {fault} {shown(name)}. Give {flag} one of {_names(columns)}."
        )
    return found[0]


def _unsettled(source: TextFile, choices: list[Column], what: str, flag: str) -> InputError:
    return source.error(
        None, f"the column of {what} is unclear. Give {flag} one of {_names(choices)}."
    )


def _names(columns: list[Column]) -> str:
    return listed([column.name for column in columns])


def _has_units(column: Column) -> bool:
    """Whether cells such as `12 ms` or `5%` are rewards that need fixing, not text to skip."""
    return all(_WITH_UNIT.fullmatch(cell) and not is_number(cell) for cell in column.distinct)


def _numbered_arms(columns: list[Column]) -> Column | None:
    """A column of a few repeated whole numbers, unlike the other columns."""
    stems = {re.sub(r"\d+$", "", column_key(column.name)) for column in columns}
    if len(columns) < 2 or (len(stems) == 1 and stems != {""}):  # As in `ad 1`, `ad 2`.
        return None
    whole = [c for c in columns if all(integer(cell) is not None for cell in c.distinct)]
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
