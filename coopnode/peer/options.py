"""A peer's arguments, checked before anything starts."""

import math
import os
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, SupportsFloat

from coopnode.core.policies import POLICIES
from coopnode.core.policies.base import Policy
from coopnode.core.policies.gittins import CoopGittins
from coopnode.plugins import policy_class
from coopnode.transport.addresses import is_loopback, is_numeric, split_ports
from coopnode.transport.security import SECRET_VARIABLE, SHORTEST_SECRET

#: Beyond this, sums of squares could overflow.
LARGEST_REWARD = 1e100
LONGEST_CONTEXT = 1000


@dataclass(frozen=True)
class Options:
    """What the logic needs. `arms` are the sorted names of those that the peer starts with."""

    arms: tuple[str, ...]
    agents: int
    policy: type[Policy]
    minimize: bool = False
    sigma: float | None = None
    talk_every_s: float = 0.1
    half_life_s: float | None = None
    reward_range: tuple[float, float] | None = None
    max_contexts: int = 1000

    @property
    def patience_s(self) -> float:
        """After this silence, the others take this peer for dead."""
        return max(5.0, 10 * self.talk_every_s)

    def fading(self, seconds: float) -> float:
        """What is left of a reward's weight after so long."""
        return 1.0 if self.half_life_s is None else math.exp2(-max(seconds, 0) / self.half_life_s)


def listed(name: str, values: Any) -> list[Any]:
    if isinstance(values, str | bytes) or not isinstance(values, Iterable):
        counted = name == "arms" and isinstance(values, int)
        fix = f"range({values!r})" if counted else f"[{values!r}]"
        raise TypeError(f"{name} must be a list. Write {name}={fix}.")
    return list(values)


def whole(name: str, value: Any, what: str) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not 1 <= int(value) < 2**31:
        raise ValueError(f"{name} is {value!r}. Give the number of {what}: 1 or more.")
    return int(value)


def reward_range(value: Any) -> tuple[float, float]:
    """An end may be infinite."""
    ends = list(value) if isinstance(value, Iterable) else []
    if len(ends) == 2 and all(isinstance(end, Real) for end in ends):
        low, high = map(as_float, ends)
        if low < high:
            return low + 0.0, high + 0.0  # Peers compare ranges, and −0 is 0.
    raise ValueError(f"reward_range is {value!r}. Give (low, high), with low below high.")


def context_name(context: Any) -> str:
    if context is None:
        return ""
    if not isinstance(context, str):
        raise TypeError(f"context is {context!r}. Give a string.")
    if len(context) > LONGEST_CONTEXT:
        raise ValueError(
            f"context has {len(context)} characters, and the most is {LONGEST_CONTEXT}. "
            "Name the kind of call, not the call."
        )
    return context if type(context) is str else "".join(context)


def reward(arm: object, value: SupportsFloat) -> float:
    # numpy's text, complex numbers and arrays all have a __float__.
    unfit = isinstance(value, str | bytes | complex) or getattr(value, "ndim", 0) > 0
    if unfit or not hasattr(value, "__float__"):
        raise TypeError(f"The reward of {arm!r} is {value!r}. Report a number.")
    return as_float(value)


def as_float(value: SupportsFloat) -> float:
    try:
        return float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf  # type: ignore[operator]


def flag(name: str, value: Any) -> bool:
    """Text from the environment would count as true, even "false"."""
    if value not in (True, False):
        raise TypeError(f"{name} is {value!r}. Give True or False.")
    return bool(value)


def positive(name: str, value: Any) -> float:
    is_number: bool = isinstance(value, Real) and not isinstance(value, bool)
    if not is_number or not 1e-100 < as_float(value) < 1e100:
        raise ValueError(f"{name} is {value!r}. Give a finite number above zero.")
    return float(value)


def usable_policy(policy: Any, alone: bool) -> type[Policy]:
    if isinstance(policy, str) and (policy in POLICIES or ":" in policy):
        kind = policy_class(policy)
    elif isinstance(policy, type) and issubclass(policy, Policy):
        kind = policy
    else:
        kind = None
    if fault := "is unknown" if kind is None else _unfit(kind, alone):
        names = ", ".join(name for name, fit in POLICIES.items() if not _unfit(fit, alone))
        raise ValueError(
            f"The policy {policy!r} {fault}. Use one of {names}, or a subclass of coopnode.Policy."
        )
    assert kind is not None
    return kind


def _unfit(kind: type[Policy], alone: bool) -> str | None:
    if kind.needs_epsilon_c:
        return "needs ε_c, a fact of the whole graph that no peer knows"
    if kind.consensus is not None or kind.needs_lambda_2:
        return "needs a consensus rule of its own, and peers use trust"
    if issubclass(kind, CoopGittins):
        return "needs to know the last round, and a peer has none"
    if not kind.cooperative and not alone:
        return "learns alone, so it takes neither neighbours nor agents above 1"
    return None


def address(name: str, text: Any) -> tuple[str, range]:
    try:
        host, ports = split_ports(str(text))
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
    if name != "bind" and 0 in ports:
        raise ValueError(f"{name}: {text!r} has port 0. Write the port that the neighbour binds.")
    return host, ports


def state_file(state: Any, bind: tuple[str, range] | None) -> str:
    """The path, which may hold {port}. It is absolute, since the program may change folder."""
    path = os.fspath(state)
    if "{port}" in path and (bind is None or 0 in bind[1]):
        raise ValueError(
            f"state is {path!r}, but the peer has no fixed port. Give bind as HOST:FIRST-LAST."
        )
    return os.path.join(os.getcwd(), path)


def shared_secret(secret: Any, bind: str | None, neighbours: Iterable[str]) -> bytes | None:
    """The secret as `serve` reads it. Without one, these hosts must be on loopback."""
    if secret is None:
        secret = os.environ.get(SECRET_VARIABLE, "").strip() or None
    if secret is None:
        # A neighbour's name is checked each time that it is resolved.
        for host in filter(None, (bind, *filter(is_numeric, neighbours))):
            if not is_loopback(host):
                raise ValueError(
                    f"{host} is not on loopback, so the peers need a secret. "
                    f"Give them all the same one, as secret= or in {SECRET_VARIABLE}."
                )
        return None
    if not isinstance(secret, str | bytes):
        raise TypeError(f"secret must be a string or bytes, not {type(secret).__name__}.")
    if len(stripped := os.fsencode(secret).strip()) < SHORTEST_SECRET:
        raise ValueError(f"The secret is too short. Use {SHORTEST_SECRET} characters or more.")
    return stripped
