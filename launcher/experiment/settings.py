"""Every key of a topology file, with its type, range and default."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from coopnode.core.arrays import MAX_ARMS
from coopnode.durations import parse_duration
from launcher.experiment import notation


def _no_bool(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"{str(value).lower()} is not a number. Write a number")
    return value


def _as_name(value: Any) -> Any:
    return str(value) if type(value) is int else value


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


def _comma_list(value: Any) -> Any:
    if isinstance(value, str):
        return [part.strip() for part in value.split(",")]
    return value if isinstance(value, list | tuple) else [value]


def _duration(value: Any) -> str:
    parse_duration(value)
    return str(value).strip()


def _positive_duration(value: Any) -> str:
    if not parse_duration(value):
        raise ValueError("it must be longer than zero, such as 10ms or 30s")
    return str(value).strip()


def _latency(value: Any) -> str:
    text = str(value).strip()
    return text if text == "geo" or text.startswith("edge:") else _duration(value)


def _edge(value: Any) -> Any:
    if not isinstance(value, list | tuple) or len(value) not in (2, 3):
        raise ValueError(f'{value!r} is not an edge. Write two nodes, as in [1, 2] or ["a", "b"]')
    if len(value) == 3 and not isinstance(value[2], dict):
        raise ValueError(f"{value!r} is not an edge. Write attributes as in [1, 2, {{ms = 5}}]")
    return (*value, {})[:3]


def _not_nan(value: float) -> float:
    if not value >= 1e-100:
        raise ValueError(f"{value:g} is not a variance. Write a positive number, or inf for flat")
    return value


Whole = Annotated[int, BeforeValidator(_no_bool)]
Number = Annotated[
    float, BeforeValidator(_no_bool), Field(allow_inf_nan=False, ge=-1e100, le=1e100)
]
Positive = Annotated[float, BeforeValidator(_no_bool), Field(gt=0, le=1e100, allow_inf_nan=False)]
Chance = Annotated[float, BeforeValidator(_no_bool), Field(ge=0, le=1, allow_inf_nan=False)]
Variance = Annotated[float, BeforeValidator(_no_bool), AfterValidator(_not_nan)]
Name = Annotated[str, BeforeValidator(_as_name), Field(min_length=1)]
Numbers = Annotated[list[Number], BeforeValidator(_comma_list), Field(min_length=1)]
Texts = Annotated[list[str], BeforeValidator(_as_list)]
Duration = Annotated[str, BeforeValidator(_duration)]
PositiveDuration = Annotated[str, BeforeValidator(_positive_duration)]
Latency = Annotated[str, BeforeValidator(_latency)]
Delay = Annotated[int | str, BeforeValidator(notation.normal_delay)]
Edge = Annotated[tuple[Name, Name, dict[str, Any]], BeforeValidator(_edge)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)


class GraphSettings(Section):
    edges: list[Edge] | None = None
    nodes: list[Name] | None = None
    #: Latitude and longitude, by node.
    positions: dict[str, tuple[Number, Number]] | None = None
    generator: str | None = None
    file: str | None = None
    format: str | None = None
    largest_component: bool = False
    weights: Literal["laplacian", "metropolis"] = "laplacian"
    kappa: Annotated[Positive, Field(ge=1e-6, le=1)] | None = None


class BanditSettings(Section):
    kind: Literal["gaussian", "bernoulli"] | None = None
    arms: Annotated[Whole, Field(ge=1, le=MAX_ARMS)] | None = None
    means: Numbers | None = None
    #: Without `means`, Gaussian arms draw them for each trial from N(mean_center, mean_spread²).
    mean_center: Number = 75.0
    mean_spread: Annotated[Number, Field(ge=0)] = 25.0
    sigma: Positive | None = None
    rewards: str | None = None
    arm_column: Name | None = None
    reward_column: Name | None = None
    layout: Literal["wide", "long"] | None = None
    source: str | None = None
    options: dict[str, Any] = {}
    minimize: bool = False


class PriorSettings(Section):
    prior_mean: Numbers | None = None
    prior_variance: Annotated[list[Variance], BeforeValidator(_comma_list)] | None = None
    prior_covariance: list[list[Number]] | None = None
    prior_positions: list[Numbers] | None = None
    prior_length_scale: Positive | None = None


class PolicySettings(PriorSettings):
    name: str = "coop-ucb2"
    gamma: Annotated[Number, Field(gt=1, le=1e6)] = 1.01
    eta: Annotated[Number, Field(ge=0, lt=4)] = 0.1
    f: Annotated[Literal["sqrt-log", "zero"], BeforeValidator(notation.normal_f)] = "sqrt-log"
    options: dict[str, Any] = {}
    agents: dict[str, PriorSettings] = {}


class GilbertElliott(Section):
    to_bad: Annotated[Chance, Field(gt=0)]
    to_good: Chance
    loss_good: Chance = 0.0
    loss_bad: Chance = 1.0


class FaultSettings(Section):
    """What can be set for all links, for one link or for one direction. None inherits."""

    delay: Delay | None = None
    loss: Chance | None = None
    burst: Annotated[Number, Field(ge=1)] | None = None
    gilbert_elliott: GilbertElliott | None = None
    duplicate: Chance | None = None
    talk_every: Annotated[Whole, Field(ge=1, le=notation.MAX_ROUNDS)] | None = None
    latency: Latency | None = None
    jitter: Duration | None = None
    cut: Texts = []


class LinkSettings(FaultSettings):
    between: tuple[Name, Name] | None = None
    sender: Name | None = Field(default=None, alias="from")
    receiver: Name | None = Field(default=None, alias="to")


class NetworkSettings(FaultSettings):
    consensus: Literal["swap", "last-heard"] = "swap"
    tick: PositiveDuration | None = None
    links: list[LinkSettings] = []


class RunSettings(Section):
    rounds: Annotated[Whole, Field(ge=1, le=notation.MAX_ROUNDS)] = 500
    trials: Annotated[Whole, Field(ge=1, le=10**15)] = 100
    seed: Annotated[Whole, Field(ge=0, lt=2**63)] = 0
    out: str | None = None
    trace: bool = False
    report: bool = True
    json_only: bool = Field(default=False, alias="json")
    encrypt: bool = False
    timeout: PositiveDuration | None = None
    wait: PositiveDuration | None = None
    kill: Texts = []
    checkpoint_every: Annotated[Whole, Field(ge=1, le=notation.MAX_ROUNDS)] | None = None
    max_restarts: Annotated[Whole, Field(ge=0, le=10**6)] = 3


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


#: The flat names of flags, `--vary` and the Python API, and the section and key of each.
FLAT_NAMES: dict[str, tuple[str, str]] = {
    key: (section, key)
    for section, model in SECTIONS.items()
    for key in keys_of(model)
    if key not in ("name", "options", "agents")
} | {
    "policy": ("policy", "name"),
    "policy_options": ("policy", "options"),
    "agent_priors": ("policy", "agents"),
    "source_options": ("bandit", "options"),
}
