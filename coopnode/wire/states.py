"""An agent's state as bytes. It holds whatever a user's `save` returns, so errors are in words."""

from coopnode.core.agent import Agent
from coopnode.errors import BadFrameError, PluginError
from coopnode.wire.values import pack, unpack

_WHOSE = "`save` of the policy or the consensus rule"
_FIX = "Return numbers, text, lists, dicts, and arrays of numbers or text."


def saved(agent: Agent, most_bytes: int | None = None) -> bytes:
    state = agent.save()
    try:
        data = pack(state)
    except (TypeError, ValueError, RecursionError) as error:
        raise PluginError(f"{_WHOSE} returned what cannot be kept: {error}. {_FIX}") from None
    if most_bytes is not None and len(data) > most_bytes:
        raise PluginError(
            f"{_WHOSE} makes a state of {len(data) / 2**20:,.0f} MB, and the launcher takes "
            f"{most_bytes / 2**20:,.0f} MB. Leave out what `__init__` can make again."
        )
    return data


def restore(agent: Agent, data: bytes) -> None:
    try:
        state = unpack(data)
    except BadFrameError:
        raise PluginError(f"{_WHOSE} returned what cannot be read back. {_FIX}") from None
    agent.restore(state)
