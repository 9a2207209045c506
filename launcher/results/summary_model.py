"""The fields of summary.json, as it is written and as it is read.

docs/reference/results.md explains each. A field with a default may be missing: in an older format,
or where the launcher was killed.
"""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field, ValidationError

from launcher.errors import InputError

#: Above this a plot's arithmetic overflows.
LARGEST = 1e200

Number = Annotated[float, Field(ge=-LARGEST, le=LARGEST)]
Amount = Annotated[float, Field(ge=0, le=LARGEST)]
Count = Annotated[int, Field(ge=0, le=10**30)]
Status = Literal["complete", "interrupted", "failed"]


class _Record(BaseModel, strict=True, defer_build=True, populate_by_name=True):
    pass


class Agent(_Record):
    name: str
    rounds: Count
    regret_mean: Number
    regret_stderr: Amount | None
    degree: Count | None = None
    epsilon_c: Number | None = None
    preferred_arm: str | None = None
    preferred_share: Amount | None = None
    group: Count | None = None
    broken: bool = False
    means: list[Number] | None = None
    best_arm: str | None = None
    trust: dict[str, Amount] | None = None
    missed_ticks: Count = 0
    rounds_missed: Count = 0
    counts_lost: Amount = 0.0
    digest: str | None = None


class Arm(_Record):
    name: str
    mean: Number | None
    pulls: Amount


class Link(_Record):
    sender: str = Field(validation_alias="from", serialization_alias="from")
    receiver: str = Field(validation_alias="to", serialization_alias="to")
    messages: Count
    size_bytes: Count = Field(validation_alias="bytes", serialization_alias="bytes")
    lost: Amount
    unheard: Count
    duplicated: Amount
    delivered: Amount
    swaps: Amount
    delay_mean: Amount | None
    delay_max: Count | None
    latency_s: Amount


class Cut(_Record):
    what: str
    first: Count
    last: Count


class BrokenSpan(_Record):
    node: str
    first: Count
    last: Count
    scale: Number
    offset: Number


class Crash(_Record):
    """A node died in about `round`. In lock-step the swarm went `back_to` a checkpoint's round."""

    node: str
    round: Count
    cause: str
    asked: bool = False
    back_to: Count | None = None
    #: In real time: what the agent missed while it was down, and the pulls that its n̂ forgot.
    rounds_missed: Count = 0
    counts_lost: float = 0.0


class Change(_Record):
    """Of links or of an agent's rewards, by hand, in a live run."""

    round: Count
    what: str
    to: dict[str, Any] = Field(validation_alias="set", serialization_alias="set")
    text: str
    links: list[Annotated[list[str], Field(min_length=2, max_length=2)]] = []


class LinksUp(_Record):
    mean: Number
    step: Annotated[int, Field(ge=1, le=10**15)]
    shares: Annotated[list[Annotated[float, Field(ge=0, le=1)]], Field(min_length=1)]


class Timing(_Record):
    startup_s: Amount
    rounds_s: Amount


class Transport(_Record):
    dropped: dict[str, int]
    resent: int


class Summary(_Record):
    format: int
    status: str
    error: str | None = None
    name: str
    mode: str | None = None
    policy: str
    consensus: str | None = None
    clock: str | None = None
    rounds: Count
    trials: Count
    sigma: Amount = 0.0
    regret_mean: Number
    regret_stderr: Amount | None
    regret_against: str = "own"
    agents_differ: bool = False
    directed: bool = False
    count_share: Number | None = None
    count_warning: Literal["too high", "negative"] | None = None
    missed_ticks: Count = 0
    restarts: Count
    resumes: Count = 0
    timing: Timing | None = None
    agents: list[Agent]
    arms: list[Arm] = []
    pulls_by_rank: list[Amount] = []
    arm_changes: list[Count] = []
    links: list[Link] = []
    cuts: list[Cut] = []
    broken: list[BrokenSpan] = []
    links_up: LinksUp | None = None
    changes: list[Change] = []
    crashes: list[Crash] = []
    transport: Transport | None = None
    notes: list[str] = []
    versions: dict[str, str] = {}


def read_summary(data: object, path: Path) -> Summary:
    """Raises `InputError`, which names the file and the field."""
    try:
        return Summary.model_validate(data)
    except ValidationError as error:
        place = ".".join(map(str, error.errors()[0]["loc"])) or "its top"
        fix = "Restore it, or delete it to use the rest."
        raise InputError(f"{path} is damaged at {place}. {fix}") from None
