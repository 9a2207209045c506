"""Tables of measured rewards: a column for each arm (wide), or rows of arm and reward (long)."""

import csv
import io
import re
from collections import defaultdict
from dataclasses import dataclass
from itertools import groupby, repeat, zip_longest
from operator import itemgetter
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from launcher.errors import InputError
from launcher.readers.limits import MAX_ARMS
from launcher.readers.quoting import listed
from launcher.readers.reading_score import Option, choose
from launcher.readers.rewards import long, wide
from launcher.readers.rewards.columns import names_of
from launcher.readers.rewards.header import read_reward_columns
from launcher.readers.tables.opening import open_content
from launcher.readers.text.archives import unpack
from launcher.readers.text.formulas import protect, unprotect

#: The header that `write_rewards` gives a table with agents.
AGENT_COLUMNS = ("agent", "arm", "reward")


@dataclass(frozen=True)
class RewardTable:
    """Each arm's name and rewards, and a sentence on each thing skipped or assumed."""

    names: tuple[str, ...]
    samples: tuple[NDArray[np.float64], ...]
    notes: tuple[str, ...]
    #: With a column of agents: the name of the agent that each of `samples` belongs to.
    agents: tuple[tuple[str, ...], ...] | None = None

    def by_agent(self) -> dict[str, tuple[NDArray[np.float64], ...]]:
        """Each agent's rewards of every arm. They are empty for an arm that it has no row for."""
        own: dict[str, list[list[float]]] = defaultdict(lambda: [[] for _ in self.names])
        for arm, agents in enumerate(self.agents or ()):
            for agent, reward in zip(agents, self.samples[arm].tolist(), strict=True):
                own[agent][arm].append(reward)
        return {agent: tuple(map(np.array, arms)) for agent, arms in own.items()}


def read_rewards(
    path: Path,
    arm_column: str | None = None,
    reward_column: str | None = None,
    layout: str | None = None,
    agent_column: str | None = None,
) -> RewardTable:
    """Read a reward table. Naming a column implies the long layout."""
    has_columns = (arm_column, reward_column, agent_column) != (None, None, None)
    if layout not in (None, "wide", "long"):
        raise InputError(f"{path}: {layout!r} is not a layout. Give --layout wide or long.")
    if layout == "wide" and has_columns:
        raise InputError(
            f"{path}: --arm-column, --reward-column and --agent-column are for rows of arm and "
            "reward. Drop them, or drop --layout wide."
        )
    content = unpack(path)
    is_long = (agent_column, arm_column, reward_column) == AGENT_COLUMNS
    if (layout == "wide" or is_long) and (written := _read_written(content.data, is_long)):
        return written
    opened = open_content(path, content)
    source = opened.source
    if re.match(r"""\s*(?:\{\s*["']|\[\s*[\[{\d-])""", source.text):
        raise source.error(None, "is JSON. Save the rewards as CSV, with a column for each arm.")
    table = opened.table(with_units=False)
    columns = read_reward_columns(table)
    if not layout and not has_columns:
        flags = f"--arm-column and --reward-column (of {names_of(columns)})"
        options = {
            "wide": Option(wide.fit(columns), "a column for each arm", "--layout wide"),
            "long": Option(long.fit(columns), "rows of arm and reward", flags),
        }
        layout = choose(source, None, options)
        if layout == "wide" and long.could_be_numbered(columns):
            source.notes.append(
                "Each column is an arm. For rows of arm and reward, give --layout long."
            )
    if layout == "wide":
        arms, agents = wide.read(table, columns), None
    else:
        arms, agents = long.read(table, columns, arm_column, reward_column, agent_column)
    if len(arms) > MAX_ARMS:
        raise source.error(None, f"has over {MAX_ARMS:,} arms, the limit. Check --arm-column.")
    empty = [name for name, values in arms.items() if not values]
    if empty or not arms:
        raise source.error(None, f"has no rewards for {listed(empty) or 'any arm'}. Add some.")
    samples = tuple(np.array(values, dtype=np.float64) for values in arms.values())
    return RewardTable(tuple(arms), samples, tuple(source.notes), agents)


def write_rewards(table: RewardTable, path: Path) -> None:
    """Write a CSV that is read back exactly: as wide, or with agents by naming `AGENT_COLUMNS`."""
    path.write_bytes(_render(table))


def _render(table: RewardTable) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    if table.agents is None:
        writer.writerow(map(protect, table.names))
        columns = [[repr(float(value)) for value in samples] for samples in table.samples]
        text.writelines(",".join(row) + "\n" for row in zip_longest(*columns, fillvalue=""))
    else:
        writer.writerow(AGENT_COLUMNS)
        for arm, agents, samples in zip(table.names, table.agents, table.samples, strict=True):
            writer.writerows(zip(map(protect, agents), repeat(protect(arm)), samples.tolist()))
    return text.getvalue().encode()


def _read_written(data: bytes, has_agents: bool) -> RewardTable | None:
    """The table, if these are the very bytes of `write_rewards`. Its names need no tidying."""
    if not data.startswith(b'"'):
        return None
    try:
        names, *rows = csv.reader(io.StringIO(data.decode(), newline=""))
        if has_agents and not all(row[2] for row in rows):
            return None
        columns, agents = list(zip(*rows, strict=True)), None
        if has_agents:
            arms = {arm: list(some) for arm, some in groupby(rows, itemgetter(1))}
            names, columns = list(arms), [tuple(row[2] for row in x) for x in arms.values()]
            agents = tuple(tuple(unprotect(row[0]) for row in x) for x in arms.values())
        samples = tuple(np.array([float(cell) for cell in column if cell]) for column in columns)
    except (ValueError, IndexError, csv.Error):
        return None
    table = RewardTable(tuple(map(unprotect, names)), samples, (), agents)
    is_sound = 0 < len(set(names)) == len(names) == len(samples) <= MAX_ARMS and all(
        values.size and np.isfinite(values).all() for values in samples
    )
    return table if is_sound and _render(table) == data else None
