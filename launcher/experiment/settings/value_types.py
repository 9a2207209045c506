"""The types of settings' values. Each takes what a flag, a TOML file or a Python caller gives."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, TypeAdapter

from coopnode.durations import parse_duration
from launcher.experiment.settings import notation


def _no_bool(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"{str(value).lower()} is not a number. Write a number")
    return value


def _as_name(value: Any) -> Any:
    return str(value) if type(value) is int else value


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


def _as_names(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _weights(value: Any) -> Any:
    if value in ("laplacian", "metropolis") or notation.edge_attribute(value):
        return value
    raise ValueError(f"it must be laplacian, metropolis or edge:NAME, not {value!s:.80}")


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
    return text if text == "geo" or notation.edge_attribute(text) else _duration(value)


def _share(value: Any) -> Any:
    """People write 30 or 30% for 0.3."""
    text = str(_no_bool(value)).strip()
    number = text.removesuffix("%").strip()
    if number.lower() == "nan":
        raise ValueError("it must be a finite number")
    if number.replace(".", "", 1).isdecimal() and (number != text or 1 < float(number) <= 100):
        raise ValueError(
            f"it must be 1 or less, not {text}. For {number}%, write {float(number) / 100:g}"
        )
    return value


def _loss(value: Any) -> float | str:
    return value if notation.edge_attribute(value) else TypeAdapter(Chance).validate_python(value)


def _bits(value: Any) -> Any:
    return int(value) if value in ("16", "32", "64") else value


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
Chance = Annotated[float, BeforeValidator(_share), Field(ge=0, le=1, allow_inf_nan=False)]
Variance = Annotated[float, BeforeValidator(_no_bool), AfterValidator(_not_nan)]
Name = Annotated[str, BeforeValidator(_as_name), Field(min_length=1)]
Numbers = Annotated[list[Number], BeforeValidator(_comma_list), Field(min_length=1)]
Variances = Annotated[list[Variance], BeforeValidator(_comma_list)]
Texts = Annotated[list[str], BeforeValidator(_as_list)]
Names = Annotated[list[Name], BeforeValidator(_as_names)]
Weights = Annotated[str, BeforeValidator(_weights)]
Factor = Annotated[float, BeforeValidator(_no_bool), Field(allow_inf_nan=False, ge=-1e30, le=1e30)]
Duration = Annotated[str, BeforeValidator(_duration)]
PositiveDuration = Annotated[str, BeforeValidator(_positive_duration)]
Latency = Annotated[str, BeforeValidator(_latency)]
Delay = Annotated[int | str, BeforeValidator(notation.normal_delay)]
Loss = Annotated[float | str, BeforeValidator(_loss)]
Bits = Annotated[Literal[16, 32, 64], BeforeValidator(_bits)]
Rounds = Annotated[Whole, Field(ge=1, le=notation.MAX_ROUNDS)]
Edge = Annotated[tuple[Name, Name, dict[str, Any]], BeforeValidator(_edge)]
