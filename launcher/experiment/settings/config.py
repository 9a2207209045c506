"""An experiment's checked settings, with its name and where they came from."""

from dataclasses import dataclass, replace
from typing import Any

import networkx as nx

from launcher.experiment.settings.origin import Origin
from launcher.experiment.settings.table import Settings

COLUMN_KEYS = ("from_column", "to_column", "weight_column", "time_column", "end_column")
#: The settings that may name a user's class, by its role.
CLASSES = {
    "policy": ("policy", "name"),
    "consensus": ("network", "consensus"),
    "source": ("bandit", "source"),
}


@dataclass(frozen=True)
class Config:
    """`graph` is set if the topology was a networkx graph."""

    name: str
    settings: Settings
    origin: Origin
    graph: "nx.Graph[Any] | None" = None

    def with_rounds(self, rounds: int) -> "Config":
        run = self.settings.run.model_copy(update={"rounds": rounds})
        return replace(self, settings=self.settings.model_copy(update={"run": run}))

    @property
    def own_classes(self) -> dict[str, str]:
        """The user's classes by role, each as file.py:Class or module:Class."""
        names = {role: getattr(getattr(self.settings, s), k) for role, (s, k) in CLASSES.items()}
        return {role: name for role, name in names.items() if name and ":" in name}
