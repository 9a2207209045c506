"""A peer's arguments, checked before anything starts."""

import ipaddress
import math
import os
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, SupportsFloat

from coopnode.core.policies import POLICIES
from coopnode.core.policies.base import Policy
from coopnode.core.policies.gittins import CoopGittins
from coopnode.limits import MAX_ARMS
from coopnode.plugins import policy_class
from coopnode.transport.addresses import is_loopback, split_address
from coopnode.transport.security import SECRET_VARIABLE, SHORTEST_SECRET


@dataclass(frozen=True)
class Options:
    """What the logic needs. `arms` are sorted, so that all peers number them alike."""

    arms: tuple[str, ...]
    agents: int
    policy: type[Policy]
    minimize: bool = False
    sigma: float | None = None
    talk_every_s: float = 0.1
    half_life_s: float | None = None

    def fading(self, seconds: float) -> float:
        """What is left of a reward's weight after so long."""
        return 1.0 if self.half_life_s is None else math.exp2(-max(seconds, 0) / self.half_life_s)


def listed(name: str, values: Any) -> list[Any]:
    if isinstance(values, str | bytes) or not isinstance(values, Iterable):
        counted = name == "arms" and isinstance(values, int)
        mend = f"range({values!r})" if counted else f"[{values!r}]"
        raise TypeError(f"{name} must be a list. Write {name}={mend}.")
    return list(values)


def arm_names(arms: list[Any]) -> tuple[str, ...]:
    if not 0 < len(arms) <= MAX_ARMS:
        raise ValueError(f"arms has {len(arms)} entries. Name from 1 to {MAX_ARMS} arms.")
    names: set[str] = set()
    for arm in arms:
        if not isinstance(arm, str | Integral):
            raise TypeError(f"The arm {arm!r} is no string or integer. Peers match arms by name.")
        if str(arm) in names:
            raise ValueError(f"arms has {arm!r} twice. Give each arm a name of its own.")
        names.add(str(arm))
    return tuple(sorted(names))


def swarm_size(agents: Any, has_neighbours: bool) -> int:
    if agents is None and has_neighbours:
        raise ValueError("Give agents: the number of peers in the swarm, this one included.")
    if agents is None:
        return 1
    if isinstance(agents, bool) or not isinstance(agents, Integral) or not 1 <= int(agents) < 2**31:
        raise ValueError(f"agents is {agents!r}. Give the number of peers: 1 or more.")
    return int(agents)


def as_float(value: SupportsFloat) -> float:
    try:
        return float(value)
    except OverflowError:
        return math.inf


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
        return "needs a consensus rule of its own, and peers use swap"
    if issubclass(kind, CoopGittins):
        return "needs to know the last round, and a peer has none"
    if not kind.cooperative and not alone:
        return "learns alone, so it takes neither neighbours nor agents above 1"
    return None


def address(name: str, text: Any) -> tuple[str, int]:
    try:
        host, port = split_address(str(text))
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
    if name != "bind" and port == 0:
        raise ValueError(f"{name}: {text!r} has port 0. Write the port that the neighbour binds.")
    return host, port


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


def is_numeric(host: str) -> bool:
    try:
        ipaddress.IPv4Address(host)
    except ValueError:
        return False
    return True
