"""changes.json: the changes of links that were ordered while a run played, in their order.

The schedule says how many of them each agent followed in each round, so a replay can do the same.
"""

import json
from pathlib import Path
from typing import Any

from pydantic import BaseModel, PositiveInt, TypeAdapter

from coopnode.core.links import Faults
from launcher.errors import InputError
from launcher.experiment.orders import Order, read_order
from launcher.experiment.plan import Experiment
from launcher.results.folder import write_json

CHANGES = "changes.json"


class Change(BaseModel, defer_build=True):
    order: Order
    #: The round that it was ordered for, and the one from which every receiver followed it.
    due: PositiveInt
    round: PositiveInt


class Changes:
    """It goes on from what the folder holds. Changes are numbered from 1."""

    def __init__(self, experiment: Experiment, folder: Path) -> None:
        self._experiment, self._path = experiment, folder / CHANGES
        self.all: list[Change] = []
        #: For each change, by receiver and then by its link: the faults that the change leaves.
        self._effects: list[dict[int, dict[int, Faults]]] = []
        self._latest = dict(experiment.network.faults)
        try:
            stored = json.loads(self._path.read_bytes()) if self._path.exists() else []
            for change in TypeAdapter(list[Change]).validate_python(stored) if stored else ():
                read_order(_spelt(change.order), experiment.graph)
                self.add(change)
        except (OSError, ValueError, RecursionError, InputError):
            raise InputError(f"{self._path} is damaged. Restore the file.") from None

    def add(self, change: Change) -> None:
        graph, own = self._experiment.graph, self._experiment.network.faults
        effect: dict[int, dict[int, Faults]] = {}
        for j, k in change.order.directions(graph):
            faults = change.order.applied(self._latest[j, k], own[j, k], change.due)
            effect.setdefault(k, {})[graph.neighbours[k].index(j)] = self._latest[j, k] = faults
        self.all.append(change)
        self._effects.append(effect)

    def receivers(self, number: int) -> set[int]:
        return set(self._effects[number - 1])

    def effect(self, k: int, after: int, last: int) -> dict[int, Faults]:
        """By link of agent k: the faults that the changes after `after`, up to `last`, leave."""
        effects = self._effects[after:last]
        return {link: faults for effect in effects for link, faults in effect.get(k, {}).items()}

    def made_by(self, t: int) -> int:
        """How many of the first changes were in force by round t."""
        return next((n for n, change in enumerate(self.all) if change.round > t), len(self.all))

    def write(self) -> None:
        write_json(self._path, [dict(c) | {"order": _spelt(c.order)} for c in self.all])

    def listed(self) -> tuple[dict[str, Any], ...]:
        """As summary.json has them."""
        graph = self._experiment.graph
        return tuple(
            {
                "round": change.round,
                "what": change.order.what,
                "set": change.order.values,
                "text": change.order.text,
                "links": [[graph.names[end] for end in d] for d in change.order.directions(graph)],
            }
            for change in self.all
        )


def _spelt(order: Order) -> dict[str, Any]:
    return order.model_dump(by_alias=True, exclude_none=True)
