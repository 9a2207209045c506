"""A line of schedule.jsonl: all that a replay needs to know of one agent's round in real time.

    {"round": 9, "agent": 2, "resets": [], "used": [[0, 6], [1, 7]]}

Agent 2 ended its round 9 with the message of round 6 from its link 0, and that of round 7 from its
link 1. Agents count from 0, and an agent's links in the order of its neighbours' numbers.
"""

import base64
from typing import Any

from pydantic import Base64Bytes, BaseModel, NonNegativeInt, PositiveInt

from coopnode.core.journal import Log


class ScheduleLine(BaseModel, defer_build=True):
    """A round that was run, or with `restored` a return with the state of that round."""

    round: PositiveInt
    agent: NonNegativeInt
    #: The links that were reset, and (link, round sent) of each message that was used.
    resets: list[NonNegativeInt] = []
    used: list[tuple[NonNegativeInt, PositiveInt]] = []
    #: How many of the run's changes the agent followed.
    changes: NonNegativeInt = 0
    #: (link, round sent, the packed message), where a crash took the sender's logs.
    kept: list[tuple[NonNegativeInt, PositiveInt, Base64Bytes]] = []
    restored: NonNegativeInt | None = None


def schedule_line(log: Log) -> dict[str, Any]:
    """The fields of a round that was run. Those that are mostly empty are left out then."""
    kept = [(link, sent, base64.b64encode(message).decode()) for link, sent, message in log.kept]
    rare = {"changes": log.changes, "kept": kept}
    return {"resets": log.resets, "used": log.used} | {k: v for k, v in rare.items() if v}
