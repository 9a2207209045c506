"""The reading with a column for each arm."""

from launcher.readers.quoting import listed, shown
from launcher.readers.reading_score import Fit, Support
from launcher.readers.rewards.columns import Column, read_values
from launcher.readers.tables.table import Table
from launcher.wording import counted


def fit(columns: list[Column]) -> Fit:
    """Any table could be one, so this reading holds unless rows of arm and reward fit."""
    return Fit(Support.POSSIBLE)


def read(table: Table, columns: list[Column]) -> dict[str, list[float]]:
    """Each arm's rewards."""
    source = table.source
    skipped = [c for c in columns if c.is_bookkeeping or c.counts_rounds or c.is_words]
    skipped_ids = set(map(id, skipped))
    arms = [column for column in columns if id(column) not in skipped_ids]
    if not arms:
        raise source.error(None, "has no column of numbers. Give each arm a column of rewards.")
    source.notes.append(
        f"The arms are {counted(len(arms), 'column')}: {listed([c.name for c in arms])}."
    )
    if skipped:
        source.notes.append(
            f"Skipped columns that hold no rewards: {listed([c.name for c in skipped])}."
        )
    seen = set()
    for column in arms:
        if not column.name or column.name in seen:
            fault = (
                f"two columns are {shown(column.name)}" if column.name else "a column is unnamed"
            )
            raise source.error(None, f"in the header, {fault}. Give each arm its own name.")
        seen.add(column.name)
    if table.is_array and len(arms) > len(table):
        source.notes.append("If each row of the array is an arm, save its transpose.")
    rewards = zip(arms, read_values(table, arms), strict=True)
    return {arm.name: [x for x in values if x is not None] for arm, values in rewards}
