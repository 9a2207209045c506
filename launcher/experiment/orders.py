"""Orders that change links or break an agent during a run: their checks, and what they do."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from pydantic import Field, StrictBool, ValidationError

from coopnode.core.links import Delay, Faults, Loss
from coopnode.durations import parse_duration
from launcher.errors import InputError
from launcher.experiment.bandit.agents import scale_and_offset
from launcher.experiment.graph.fault_targets import direction_from, edge_between
from launcher.experiment.graph.weighted import Direction, WeightedGraph
from launcher.experiment.settings import value_types as types
from launcher.experiment.settings.notation import MAX_ROUNDS, parse_delay
from launcher.experiment.settings.origin import Origin
from launcher.experiment.settings.table import BanditSettings, Section, keys_of
from launcher.wording import suggest

#: Whatever arrives is lost, in whichever round it was sent.
_CUT = (1, MAX_ROUNDS)
_PICKS = ("between", "from", "to", "node")
_HOW_TO_PICK = 'Pick links by "between": [A, B], by "from" and "to", by "node", or by none of these'


class LinkOrder(Section):
    """Which links, and what to set. `restore` gives back the experiment's own values first."""

    between: tuple[types.Name, types.Name] | None = None
    sender: types.Name | None = Field(default=None, alias="from")
    receiver: types.Name | None = Field(default=None, alias="to")
    node: types.Name | None = None
    cut: StrictBool | None = None
    restore: StrictBool | None = None
    loss: types.Chance | None = None
    delay: types.Delay | None = None
    latency: types.Duration | None = None

    @property
    def what(self) -> str:
        """The links, as `--cut` spells them."""
        if self.between is not None:
            return "--".join(self.between)
        return f"{self.sender}->{self.receiver}" if self.sender else self.node or "all links"

    @property
    def values(self) -> dict[str, Any]:
        given = self.model_dump(by_alias=True, exclude_none=True)
        return {key: value for key, value in given.items() if key not in _PICKS}

    @property
    def text(self) -> str:
        words = [] if self.cut is None else ["cut" if self.cut else "healed"]
        words += ["restored"] * bool(self.restore)
        words += [f"{key} {value}" for key, value in self.values.items() if type(value) is not bool]
        return f"{self.what}: {', '.join(words)}"

    def directions(self, graph: WeightedGraph) -> list[Direction]:
        """Raises ValueError with the fix."""
        if self.sender is not None and self.receiver is not None:
            return [direction_from(self.sender, self.receiver, graph)]
        if self.between is not None:
            edges = [edge_between(*self.between, graph)]
        elif self.node is not None:
            centre = graph.node(self.node)
            edges = [(centre, j) for j in graph.neighbours[centre]]
        else:
            return graph.directions
        return graph.both_ways(edges)

    def applied(self, faults: Faults, own: Faults, t: int) -> Faults:
        """A direction's faults from round t on. `own` are those that the experiment gave it."""
        if self.restore:
            faults = replace(own, cuts=faults.cuts)
        if self.cut and _CUT not in faults.cuts:
            faults = replace(faults, cuts=(*faults.cuts, _CUT))
        if self.cut is False:
            # Healing ends the cuts that are in force. One that is planned for later still comes.
            cuts = tuple((first, last) for first, last in faults.cuts if not first <= t <= last)
            faults = replace(faults, cuts=cuts)
        if self.loss is not None:
            faults = replace(_untraced(faults, "missed"), loss=Loss(good=self.loss), missed=0.0)
        if self.delay is not None:
            faults = replace(_untraced(faults, "delay"), delay=Delay(*parse_delay(self.delay)))
        if self.latency is not None:
            faults = replace(_untraced(faults, "latency_s"), latency_s=parse_duration(self.latency))
        return faults


class BreakOrder(Section):
    """Break an agent, or `restore` it. What is left out is as in the experiment's settings."""

    node: types.Name
    scale: types.Factor | None = None
    offset: types.Number | None = None
    restore: StrictBool | None = None

    @property
    def what(self) -> str:
        return self.node

    @property
    def values(self) -> dict[str, Any]:
        return {
            "broken": not self.restore,
            **self.model_dump(include={"scale", "offset"}, exclude_none=True),
        }

    @property
    def text(self) -> str:
        if self.restore:
            return f"{self.node}: rewards restored"
        return f"{self.node}: broken, hears {self.scale:g} × reward {self.offset:+g}"


Order = LinkOrder | BreakOrder


def _untraced(faults: Faults, field: str) -> Faults:
    """A trace would win over the value that is set by hand."""
    nothing: dict[str, Any] = {field: None}
    return replace(faults, timeline=faults.timeline and replace(faults.timeline, **nothing))


def _checked_keys(body: object, kind: type[Order], example: str) -> Mapping[str, Any]:
    if not isinstance(body, Mapping):
        raise InputError(f"an order is a table, such as {example}.")
    for key, value in body.items():
        if key not in keys_of(kind):
            raise InputError(f"unknown key {key!r:.80}. {suggest(str(key)[:80], keys_of(kind), 9)}")
        # Left as it is, a name that a script failed to fill in would pick all links.
        if value is None:
            raise InputError(f"{key}: it is null. Give it a value, or leave it out.")
    return body


def read_break_order(body: object, graph: WeightedGraph, settings: BanditSettings) -> BreakOrder:
    """With its scale and its offset filled in. Raises `InputError` with the fix."""
    if "node" not in (body := _checked_keys(body, BreakOrder, '{"node": "a", "scale": -1}')):
        raise InputError(f'node: say which agent, as in {{"node": "{graph.names[0]}"}}.')
    try:
        order = BreakOrder.model_validate(body)
        graph.node(order.node)
    except ValidationError as error:
        raise Origin(str(error.errors()[0]["loc"][0])).explain(error) from None
    except ValueError as error:
        raise InputError(str(error)) from None
    if order.restore:
        if body.keys() & {"scale", "offset"}:
            raise InputError("restore takes no scale and no offset. Leave them out, or it.")
        return order
    scale, offset = scale_and_offset(settings, order.scale, order.offset)
    return BreakOrder(node=order.node, scale=scale, offset=offset)


def read_order(body: object, graph: WeightedGraph) -> LinkOrder:
    """Raises `InputError` with the fix."""
    body = _checked_keys(body, LinkOrder, '{"node": "a", "cut": true}')
    if body.keys() & set(_PICKS) not in (set(), {"between"}, {"from", "to"}, {"node"}):
        raise InputError(f"{_HOW_TO_PICK}, for all.")
    ends = body.get("between", (0, 1))
    if not isinstance(ends, list | tuple) or len(ends) != 2:
        raise InputError('between: it must be two names, as in ["a", "b"].')
    try:
        order = LinkOrder.model_validate(body)
        if order.delay is not None:
            parse_delay(order.delay)
        directions = order.directions(graph)
    except ValidationError as error:
        raise Origin(str(error.errors()[0]["loc"][0])).explain(error) from None
    except ValueError as error:
        raise InputError(str(error)) from None
    if order.values in ({}, {"restore": False}):
        raise InputError("the order changes nothing. Set cut, loss, delay, latency or restore.")
    if not directions:
        raise InputError("the graph has no links.")
    return order
