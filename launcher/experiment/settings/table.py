"""The table of settings. Each line is a key of the TOML file, a keyword in Python and a flag.

It loads no numpy, so that `--help` answers at once. A setting that is None is left out of a run's
experiment.toml, so a new one defaults to None and changes no stored experiment.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from coopnode.limits import MAX_ARMS
from launcher.experiment.settings import notation
from launcher.experiment.settings.value_types import (
    Bits,
    Chance,
    Delay,
    Duration,
    Edge,
    Factor,
    Latency,
    Loss,
    Name,
    Names,
    Number,
    Numbers,
    Positive,
    PositiveDuration,
    Rounds,
    Texts,
    Variances,
    Weights,
    Whole,
)
from launcher.readers.graphs.formats import FORMATS


def key(
    default: Any, unit: str | None, help: str, group: str = "", *, unset: str = "", flat: str = ""
) -> Any:
    """One setting. `unit` stands for the flag's value: "" makes a switch, and None no flag.

    `group` is its heading in `--help`, if not its section's. `unset` words a default of None.
    `flat` is its name as a keyword and a flag, where the key alone would not say enough.
    """
    extra: dict[str, Any] = {"unit": unit, "group": group, "unset": unset, "flat": flat}
    return Field(default, description=help, json_schema_extra=extra)


_COLUMNS, _ROUNDS, _TIME = "Graph file", "Links, in rounds", "Links, in time"
_MESSAGES, _WORLD, _CRASHES, _SWARM = "Messages", "A world that changes", "Crashes", "Processes"
_DIFFER = "Agents that differ"
_OWN = "your own file.py:Class or module:Class"


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)


class GraphSettings(Section):
    edges: list[Edge] | None = key(
        None, None, 'Pairs of nodes. A third item holds attributes: `["a", "b", {ms = 12}]`.'
    )
    nodes: list[Name] | None = key(None, None, "All nodes, in the order of the results.")
    positions: dict[str, tuple[Number, Number]] | None = key(
        None, None, "Latitude and longitude, by node, for `geo` and the map."
    )
    generator: str | None = key(None, None, "A generator, such as ring:16.")
    file: str | None = key(None, None, "A graph file.")
    format: str | None = key(None, "NAME", f"The file's format: {', '.join(FORMATS)}.", _COLUMNS)
    from_column: Name | None = key(
        None, "COLUMN", "The column of senders: a name, or a number from 1.", _COLUMNS
    )
    to_column: Name | None = key(None, "COLUMN", "The column of receivers.", _COLUMNS)
    weight_column: Name | None = key(
        None,
        "COLUMN",
        "The column of values. A row with 0 is no edge, unless this is `none`.",
        _COLUMNS,
    )
    time_column: Name | None = key(
        None, "COLUMN", "The column of times, in a link trace.", _COLUMNS
    )
    end_column: Name | None = key(
        None, "COLUMN", "The column of the contacts' ends or durations, or `none`.", _COLUMNS
    )
    largest_component: bool = key(
        False, "", "Leave out the nodes that are cut off from the largest part."
    )
    directed: bool | None = key(None, "", "Messages go only in the directions of the edges.")
    weights: Weights = key("laplacian", "KIND", "laplacian, metropolis, or your own: edge:NAME.")
    kappa: Annotated[Positive, Field(ge=1e-6, le=1)] | None = key(
        None, "K", "Step size of laplacian weights, in (0, 1].", unset="d_max/(d_max+1)"
    )


class AgentArms(Section):
    means: Numbers

    @model_validator(mode="before")
    @classmethod
    def _from_means(cls, value: Any) -> Any:
        """In Python, an agent's means stand alone."""
        return value if isinstance(value, dict) else {"means": value}


class BanditSettings(Section):
    kind: Literal["gaussian", "bernoulli"] | None = key(
        None, "KIND", "gaussian or bernoulli.", unset="gaussian"
    )
    arms: Annotated[Whole, Field(ge=1, le=MAX_ARMS)] | None = key(
        None, "N", "Number of arms, with means drawn for each trial.", unset="10"
    )
    means: Numbers | None = key(None, "A,B,C", "Fixed means.")
    mean_center: Number = key(
        75.0, None, "The centre of drawn means. Bernoulli ones are drawn evenly."
    )
    mean_spread: Annotated[Number, Field(ge=0)] = key(25.0, None, "Their deviation.")
    sigma: Positive | None = key(
        None, "S", "Deviation of a reward.", unset="30; Bernoulli 0.5; a table's own"
    )
    rewards: str | None = key(None, "FILE", "Resample a table of measured rewards.")
    arm_column: Name | None = key(
        None, "COLUMN", "The table's column of arms: a name, or a number."
    )
    reward_column: Name | None = key(None, "COLUMN", "The table's column of rewards.")
    layout: Literal["wide", "long"] | None = key(
        None, "KIND", "wide (a column for each arm) or long (rows of arm and reward)."
    )
    source: str | None = key(None, "CLASS", f"A reward source: {_OWN}.")
    options: dict[str, Any] = key(
        {}, "KEY=VALUE", "Keywords for that source.", flat="source_options"
    )
    minimize: bool = key(
        False, "", "The rewards are costs, as are means and priors: lower is better."
    )
    reward_delay: Annotated[Whole, Field(ge=0, le=notation.MAX_ROUNDS)] | None = key(
        None, "D", "An agent learns of a reward this many rounds late.", _WORLD, unset="0"
    )
    change_every: Rounds | None = key(
        None, "K", "Draw the means anew, or shuffle fixed ones, every K rounds.", _WORLD
    )
    agent_spread: Annotated[Number, Field(ge=0)] | None = key(
        None, "S", "Deviation of each agent's means from the common ones.", _DIFFER
    )
    groups: Annotated[Whole, Field(ge=1)] | None = key(
        None, "K", "Split the agents into groups, each with its own means.", _DIFFER
    )
    agents: dict[str, AgentArms] = key(
        {}, None, "Agents' own fixed means, by name.", _DIFFER, flat="agent_means"
    )
    agent_column: Name | None = key(
        None, "COLUMN", "The table's column of agents: each resamples its own rows.", _DIFFER
    )
    regret_against: Literal["own", "average"] | None = key(
        None, "KIND", "Each agent's own means, or their average.", _DIFFER, unset="own"
    )
    broken: Names = key(
        [], "A,B[@T..U]", "Agents that hear wrong rewards: 1,9 or 3@100..199.", _DIFFER
    )
    broken_scale: Factor | None = key(
        None, "X", "Multiplies a broken agent's rewards.", _DIFFER, unset="-1"
    )
    broken_offset: Number | None = key(None, "X", "Is then added to them.", _DIFFER, unset="0")


class PriorSettings(Section):
    prior_mean: Numbers | None = key(None, "M", "One mean for all arms, or A,B,C.")
    prior_variance: Variances | None = key(
        None, "V", "One variance for all arms, or A,B,C. inf is flat.", unset="flat"
    )
    prior_covariance: list[list[Number]] | None = key(
        None, None, "The prior's whole covariance, a positive definite matrix."
    )
    prior_positions: list[Numbers] | None = key(
        None, None, "Each arm's x: a number, or coordinates.", unset="0, 1, 2, …"
    )
    prior_length_scale: Positive | None = key(
        None, None, "λ: arms i and j have the correlation exp(−‖x_i − x_j‖/λ)."
    )


class PolicySettings(PriorSettings):
    name: str = key(
        "coop-ucb2",
        "NAME",
        "coop-ucb2, coop-ucb, coop-ucl, coop-gittins, coop-thompson, coop-bayes-ucb, dducb, "
        f"gosine, ucb, ucl, or {_OWN}.",
        flat="policy",
    )
    gamma: Annotated[Number, Field(gt=1, le=1e6)] = key(
        1.01, "G", "γ, above 1. A larger one explores more."
    )
    eta: Annotated[Number, Field(ge=0, lt=4)] = key(
        0.1, "E", "η, in [0, 4). A larger one explores more."
    )
    f: Annotated[Literal["sqrt-log", "zero"], BeforeValidator(notation.normal_f)] = key(
        "sqrt-log", "NAME", "f(t): sqrt-log or zero."
    )
    options: dict[str, Any] = key(
        {}, "KEY=VALUE", "Keywords for the policy.", flat="policy_options"
    )
    agents: dict[str, PriorSettings] = key(
        {}, None, "By name: an agent's own prior keys. It inherits the rest.", flat="agent_priors"
    )
    discount: Annotated[Number, Field(gt=0, le=1)] | None = key(
        None,
        "LAMBDA",
        "Forget: multiply all that an agent holds by this, each round.",
        _WORLD,
        unset="1",
    )


class GilbertElliott(Section):
    to_bad: Annotated[Chance, Field(gt=0)]
    to_good: Chance
    loss_good: Chance = 0.0
    loss_bad: Chance = 1.0


class FaultSettings(Section):
    """What can be set for all links, for one link or for one direction. None inherits."""

    delay: Delay | None = key(
        None,
        "ROUNDS",
        "5, a range 2..8, a tail geometric:5 or 2+geometric:5, or edge:NAME.",
        _ROUNDS,
    )
    loss: Loss | None = key(None, "P", "Share of messages that are lost, or edge:NAME.", _ROUNDS)
    burst: Annotated[Number, Field(ge=1)] | None = key(
        None, "N", "Losses come in bursts of this mean length.", _ROUNDS
    )
    gilbert_elliott: GilbertElliott | None = key(
        None,
        None,
        "In place of loss: `{to_bad = 0.05, to_good = 0.2, loss_good = 0, loss_bad = 1}`.",
    )
    duplicate: Chance | None = key(None, "P", "Share of messages that arrive twice.", _ROUNDS)
    talk_every: Rounds | None = key(None, "K", "Send only in every Kth round.", _MESSAGES)
    latency: Latency | None = key(
        None, "TIME", "20ms, geo (from the nodes' positions) or edge:NAME (in ms).", _TIME
    )
    jitter: Duration | None = key(
        None, "TIME", "Latency varies evenly by up to this much either way.", _TIME
    )
    cut: Texts = key(
        [],
        "WHAT@A..B",
        "Cut off a node (4@50..399), an edge A--B, a direction A->B or a set A,B,C.",
        _ROUNDS,
    )
    bits: Bits | None = key(
        None, "N", "Send each number in 16, 32 or 64 bits.", _MESSAGES, unset="64"
    )
    noise: Annotated[Number, Field(ge=0)] | None = key(
        None, "S", "Add N(0, S²) to each ŝ in each message.", _MESSAGES
    )


class LinkSettings(FaultSettings):
    between: tuple[Name, Name] | None = None
    sender: Name | None = Field(default=None, alias="from")
    receiver: Name | None = Field(default=None, alias="to")


class NetworkSettings(FaultSettings):
    consensus: str = key(
        "swap", "RULE", f"swap, trust, alone, flood, last-heard, or {_OWN}.", _MESSAGES
    )
    options: dict[str, Any] = key(
        {}, "KEY=VALUE", "Keywords for that rule.", _MESSAGES, flat="consensus_options"
    )
    tick: PositiveDuration | None = key(
        None,
        "TIME",
        "Run a round each tick, and wait for nobody. `none` lifts a file's tick.",
        _TIME,
    )
    round_trip: bool | None = key(None, "", "The latencies are round trips: halve them.", _TIME)
    round_length: PositiveDuration | None = key(
        None, "TIME", "Follow a link trace, with this much of its time in a round.", _TIME
    )
    delivery: str | None = key(
        None, "edge:NAME", "As --loss, for a column with the share that arrives.", _ROUNDS
    )
    link_trace: str | None = key(None, None, "A link trace in a file apart from the graph.")
    links: list[LinkSettings] = key([], None, "Settings of single links.")


class RunSettings(Section):
    rounds: Rounds = key(500, "T", "The number of rounds.")
    trials: Annotated[Whole, Field(ge=1, le=10**15)] = key(
        100, "N", "Independent repeats, all run at once."
    )
    seed: Annotated[Whole, Field(ge=0, lt=2**63)] = key(0, "N", "Seed of every random draw.")
    out: str | None = key(
        None, "DIR", "A new or empty folder for the results.", unset="runs/NAME-TIME"
    )
    trace: bool = key(False, "", "Keep the pull log: every pull, and the final n̂ and ŝ.")
    report: bool = key(True, "", "Make report.html and regret.png.")
    json_only: Annotated[bool, Field(alias="json")] = key(
        False, "", "Print the summary as JSON, and nothing else."
    )
    encrypt: bool = key(False, "", "Use CURVE in a local run too, as `serve` always does.", _SWARM)
    timeout: PositiveDuration | None = key(
        None, "TIME", "How long a node may stall before the run fails.", _SWARM, unset="30s"
    )
    wait: PositiveDuration | None = key(
        None,
        "TIME",
        "How long `serve` waits for a node.",
        _SWARM,
        unset="--timeout if given, else 5m",
    )
    kill: Texts = key([], "NAME@ROUND", "SIGKILL a node at a round: 3@250 or oracle@400.", _CRASHES)
    checkpoint_every: Rounds | None = key(
        None, "N", "Rounds between checkpoints.", _CRASHES, unset="200, more with delay"
    )
    max_restarts: Annotated[Whole, Field(ge=0, le=10**6)] = key(
        3, "N", "Restarts of a node that gets no further.", _CRASHES
    )
    oracles: Annotated[Whole, Field(ge=1, le=10**4)] | None = key(
        None, "K", "Deal the agents over this many oracle processes.", _SWARM, unset="1"
    )
    tcp: bool | None = key(None, "", "Use TCP in a local run too, and not Unix sockets.", _SWARM)
    live: bool | None = key(None, "", "Watch and steer the swarm in a browser.")
    live_address: str | None = key(
        None, "HOST:PORT", "Where the live page listens.", unset="127.0.0.1, a free port"
    )


class Settings(Section):
    graph: GraphSettings
    bandit: BanditSettings = Field(default_factory=BanditSettings)
    policy: PolicySettings = Field(default_factory=PolicySettings)
    network: NetworkSettings = Field(default_factory=NetworkSettings)
    run: RunSettings = Field(default_factory=RunSettings)


SECTIONS: dict[str, type[Section]] = {
    "graph": GraphSettings,
    "bandit": BanditSettings,
    "policy": PolicySettings,
    "network": NetworkSettings,
    "run": RunSettings,
}


def keys_of(model: type[Section]) -> list[str]:
    return [field.alias or name for name, field in model.model_fields.items()]


@dataclass(frozen=True)
class Entry:
    """A line of the table, for what is made from it: flags, help and the manual's check."""

    flat: str
    section: str
    key: str
    default: Any
    unit: str | None
    group: str
    help: str
    #: The default in words, where it says something.
    shown_default: str


def _entries() -> Iterator[Entry]:
    for section, model in SECTIONS.items():
        for name, field in zip(keys_of(model), model.model_fields.values(), strict=True):
            extra: Any = field.json_schema_extra
            default, group = field.default, extra["group"] or section.capitalize()
            shown = extra["unset"] or (str(default) if type(default) in (int, float, str) else "")
            about = (extra["unit"], group, field.description or "", shown)
            yield Entry(extra["flat"] or name, section, name, default, *about)


TABLE = {entry.flat: entry for entry in _entries()}
#: The flat names of flags, `--vary` and the Python API, and the section and key of each.
FLAT_NAMES = {flat: (entry.section, entry.key) for flat, entry in TABLE.items()}
#: How the flat name of one option begins, as in policy_options.epsilon.
OPTION_PREFIXES = tuple(f"{flat}." for flat, entry in TABLE.items() if entry.key == "options")
