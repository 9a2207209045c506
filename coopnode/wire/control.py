"""What a node and the launcher say to each other, in the order in which they say it.

    node                                launcher
    Hello (repeated)             ──▶
                                 ◀──    Welcome, or a refusal in words
    Listening                    ──▶
                                 ◀──    AgentSetup or OracleSetup, for each epoch
    Ready                        ──▶
                                 ◀──    Start
    LogReport …, Finished           ──▶
    AgentStatus, Recalled, Noted     ◀─▶    Watch, Recall, Moved, Adjust, Kill, as the need arises
                                 ◀──    Stop
    Farewell                     ──▶

An epoch begins at the start and after each restart. Frames of an earlier one are ignored.
"""

from dataclasses import dataclass
from typing import TypeAlias, get_args

from coopnode.core.agent import Adjustment, AgentSpec, Counters
from coopnode.core.arrays import Floats
from coopnode.core.journal import Log, Outcome
from coopnode.core.rewards import OracleSpec
from coopnode.errors import BadFrameError
from coopnode.wire.frame import Buffer
from coopnode.wire.values import decode, encode

ORACLE = "oracle"


def oracle_name(number: int) -> str:
    """oracle, oracle-2, oracle-3, …"""
    return f"{ORACLE}-{number + 1}" if number else ORACLE


@dataclass(frozen=True)
class Hello:
    """`session` is new for each process. `ticket` admits the nodes of a local run."""

    session: bytes
    ticket: bytes
    is_oracle: bool
    name: str | None


@dataclass(frozen=True)
class Welcome:
    name: str
    token: bytes
    beat_s: float
    timeout_s: float
    frame_bytes: int
    #: Whether the launcher listens off loopback, so that peers may be on other hosts.
    wide: bool
    #: The largest state that the launcher takes.
    state_bytes: int | None = None


@dataclass(frozen=True)
class Listening:
    """The node's address, as HOST:PORT or ipc://PATH. An empty host is that of the launcher."""

    address: str


@dataclass(frozen=True)
class NeighbourAddress:
    """Where a neighbour is, if it is up, and the epoch of the link to it."""

    address: str | None
    epoch: int


@dataclass(frozen=True)
class AgentSetup:
    epoch: int
    spec: AgentSpec
    state: bytes | None
    addresses: tuple[NeighbourAddress, ...]
    oracle: str | None
    kill_at: int | None
    #: In real time, those of the agent's last log before its crash.
    counters: Counters = ()


@dataclass(frozen=True)
class OracleSetup:
    epoch: int
    spec: OracleSpec
    kill_at: int | None


@dataclass(frozen=True)
class Ready:
    epoch: int


@dataclass(frozen=True)
class Start:
    """In real time, round `first` begins `lead_s` from now."""

    first: int
    lead_s: float


@dataclass(frozen=True)
class Moved:
    """In real time: the neighbour on this link, or with no link the oracle, has restarted."""

    link: int | None
    peer: NeighbourAddress


@dataclass(frozen=True)
class LogReport:
    epoch: int
    log: Log


@dataclass(frozen=True)
class Finished:
    epoch: int
    outcome: Outcome


@dataclass(frozen=True)
class Adjust:
    """In real time: take this up before the end of this round."""

    #: How many of the run's changes the agent then follows.
    number: int
    round: int
    adjustment: Adjustment


@dataclass(frozen=True)
class Recall:
    """In real time: hand over the message that came on this link, sent in that round."""

    link: int
    sent: int


@dataclass(frozen=True)
class Recalled:
    epoch: int
    link: int
    sent: int
    message: bytes


@dataclass(frozen=True)
class Watch:
    """Send a status of each round that `every` divides, or with 0 of none."""

    every: int


@dataclass(frozen=True)
class AgentStatus:
    """After a round: x in the first trial, and the messages that each link delivered and lost."""

    epoch: int
    round: int
    x: Floats
    traffic: tuple[tuple[int, int], ...]
    trust: Floats | None = None


@dataclass(frozen=True)
class Noted:
    """Something that the user should know."""

    text: str


@dataclass(frozen=True)
class Kill:
    """For a node that the launcher cannot send a signal to."""


@dataclass(frozen=True)
class KillNotice:
    """The node is at its `kill_at`, or got `Kill`. Once this is heard, it sends itself SIGKILL."""

    round: int | None


@dataclass(frozen=True)
class Failed:
    error: str


@dataclass(frozen=True)
class Stop:
    reason: str


@dataclass(frozen=True)
class Farewell:
    """What the transport did: frames dropped by reason, and frames sent again."""

    dropped: dict[str, int]
    resent: int


Message: TypeAlias = (
    Welcome
    | Listening
    | AgentSetup
    | OracleSetup
    | Ready
    | Start
    | Moved
    | LogReport
    | Finished
    | Adjust
    | Recall
    | Recalled
    | Watch
    | AgentStatus
    | Noted
    | Kill
    | KillNotice
    | Failed
    | Stop
    | Farewell
)
_MESSAGES: dict[str, type[Message]] = {kind.__name__: kind for kind in get_args(Message)}


def write_message(message: Message) -> tuple[str, bytes]:
    return type(message).__name__, encode(message)


def read_message(name: str, body: Buffer, max_items: int) -> Message:
    if name not in _MESSAGES:
        raise BadFrameError("unknown message")
    return decode(_MESSAGES[name], body, max_items)
