"""changes.json: the changes that were ordered during a run, in their order.

The schedule says how many of them each agent followed in each round, so a replay can do the same.
"""

import json
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, PositiveInt, TypeAdapter

from coopnode.core.agent import Adjustment
from coopnode.core.broken_rewards import Distortion
from coopnode.core.links import Faults
from launcher.errors import InputError
from launcher.experiment.bandit.agents import distortion
from launcher.experiment.orders import BreakOrder, Order, read_break_order, read_order
from launcher.experiment.plan import Experiment
from launcher.results import summary_model
from launcher.results.folder import write_json

CHANGES = "changes.json"


class Change(BaseModel, defer_build=True):
    order: Order
    #: The round that it was ordered for, and the one from which every agent followed it.
    due: PositiveInt
    round: PositiveInt

    @property
    def lead(self) -> int:
        """Agents take up changes after a round's pull, so a break is taken up a round before."""
        return int(isinstance(self.order, BreakOrder))


class _Stored(BaseModel, defer_build=True):
    kind: Literal["links", "break"] = "links"
    order: dict[str, Any]
    due: PositiveInt
    round: PositiveInt


class Changes:
    """It goes on from what the folder holds. Changes are numbered from 1."""

    def __init__(self, experiment: Experiment, folder: Path) -> None:
        self._experiment, self._path = experiment, folder / CHANGES
        self.all: list[Change] = []
        #: For each change: what it leaves at each agent that it concerns.
        self._effects: list[dict[int, Adjustment]] = []
        self._latest = dict(experiment.network.faults)
        graph, bandit = experiment.graph, experiment.settings.bandit
        try:
            stored = json.loads(self._path.read_bytes()) if self._path.exists() else []
            for one in TypeAdapter(list[_Stored]).validate_python(stored) if stored else ():
                given = {key: value for key, value in one.order.items() if value is not None}
                is_break = one.kind == "break"
                order = (
                    read_break_order(given, graph, bandit) if is_break else read_order(given, graph)
                )
                self.add(Change(order=order, due=one.due, round=one.round))
        except (OSError, ValueError, RecursionError, InputError):
            raise InputError(f"{self._path} is damaged. Restore the file.") from None

    def add(self, change: Change) -> None:
        experiment, order = self._experiment, change.order
        graph, own = experiment.graph, experiment.network.faults
        if isinstance(order, BreakOrder):
            k, rounds = graph.node(order.node), experiment.settings.run.rounds
            # Restoring ends the span that is in force. One that is planned for later still comes.
            later = tuple(s for s in experiment.agents.broken.get(k, ()) if s[0] > change.due)
            spans = later if order.restore else ((1, rounds),)
            heard = distortion(experiment.settings.bandit, spans, order.scale, order.offset)
            effect = {k: Adjustment(distortion=heard)}
        else:
            links: dict[int, list[tuple[int, Faults]]] = {}
            for j, k in order.directions(graph):
                self._latest[j, k] = order.applied(self._latest[j, k], own[j, k], change.due)
                links.setdefault(k, []).append((graph.neighbours[k].index(j), self._latest[j, k]))
            effect = {k: Adjustment(tuple(faults)) for k, faults in links.items()}
        self.all.append(change)
        self._effects.append(effect)

    def receivers(self, number: int) -> set[int]:
        return set(self._effects[number - 1])

    def effect(self, k: int, after: int, last: int) -> Adjustment:
        """What the changes after `after`, up to `last`, leave at agent k."""
        faults: dict[int, Faults] = {}
        heard: Distortion | None = None
        for effect in self._effects[after:last]:
            if k in effect:
                faults.update(effect[k].faults)
                heard = effect[k].distortion or heard
        return Adjustment(tuple(faults.items()), heard)

    def made_by(self, t: int) -> int:
        """How many of the first changes had been taken up by the end of round t."""
        coming = (n for n, change in enumerate(self.all) if change.round - change.lead > t)
        return next(coming, len(self.all))

    def first_broken(self) -> dict[int, int]:
        """For each agent that was broken by hand: the first round that this was ordered for."""
        return {
            self._experiment.graph.node(change.order.node): change.due
            for change in reversed(self.all)
            if isinstance(change.order, BreakOrder) and not change.order.restore
        }

    def write(self) -> None:
        stored = [
            {
                "kind": "break" if isinstance(change.order, BreakOrder) else "links",
                **change.model_dump(by_alias=True, exclude_none=True),
            }
            for change in self.all
        ]
        write_json(self._path, stored)

    def listed(self) -> tuple[summary_model.Change, ...]:
        graph, listed = self._experiment.graph, []
        for change in self.all:
            order = change.order
            directions = [] if isinstance(order, BreakOrder) else order.directions(graph)
            links = [[graph.names[end] for end in direction] for direction in directions]
            listed.append(
                summary_model.Change(
                    round=change.round,
                    what=order.what,
                    to=order.values,
                    text=order.text,
                    links=links,
                )
            )
        return tuple(listed)
