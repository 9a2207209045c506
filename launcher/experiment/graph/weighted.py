"""The experiment's graph, and the weights of P on it."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import networkx as nx
import numpy as np

from coopnode.core.arrays import Floats
from launcher.experiment.settings.config import COLUMN_KEYS, Config
from launcher.readers.graphs.graph_file import Columns, GraphFile, read_graph
from launcher.wording import suggest

#: (sender, receiver)
Direction = tuple[int, int]


@dataclass(frozen=True)
class WeightedGraph:
    """Agents are numbered in the order of `names`. Neighbours are joined in either direction."""

    graph: "nx.Graph[str]"
    #: With neither of these, the weights are Metropolis's.
    kappa: float | None = None
    own_weights: dict[Direction, float] | None = None
    #: In a directed graph: the ways back of the one-way edges.
    absent: frozenset[Direction] = frozenset()
    notes: tuple[str, ...] = ()
    #: As it was read, with its link trace. A generator has none.
    file: GraphFile | None = None
    #: Where `edge:NAME` finds the value of each direction.
    values: GraphFile | None = None

    @cached_property
    def names(self) -> list[str]:
        return list(self.graph)

    @cached_property
    def index(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.names)}

    @cached_property
    def neighbours(self) -> list[list[int]]:
        return [sorted(self.index[other] for other in self.graph[name]) for name in self.names]

    @cached_property
    def d_max(self) -> int:
        return max(map(len, self.neighbours))

    @cached_property
    def directions(self) -> list[Direction]:
        """Those in which messages go."""
        pairs = ((k, j) for k, others in enumerate(self.neighbours) for j in others)
        return [direction for direction in pairs if direction not in self.absent]

    @cached_property
    def out_degrees(self) -> list[int]:
        absent = Counter(k for k, _ in self.absent)
        return [len(others) - absent[k] for k, others in enumerate(self.neighbours)]

    @cached_property
    def asymmetry(self) -> Direction | None:
        """A direction k → j for which P_kj is not P_jk, if there is one."""
        if self.absent or self.own_weights is None:
            return min(self.absent)[::-1] if self.absent else None
        weights = self.own_weights
        return next((d for d in weights if abs(weights[d] - weights[d[::-1]]) > 1e-9), None)

    def both_ways(self, edges: Iterable[Direction]) -> list[Direction]:
        """The directions that these edges have."""
        return [d for k, j in edges for d in ((k, j), (j, k)) if d not in self.absent]

    def spell(self, k: int, j: int) -> str:
        return f"{self.names[k]}->{self.names[j]}"

    @cached_property
    def _most_sent(self) -> int:
        return max(self.out_degrees)

    def weight(self, k: int, j: int) -> float:
        """P_kj for neighbours: the user's, κ/d_max, or Metropolis's 1/(1 + max(d_k, d_j))."""
        if (k, j) in self.absent:
            return 0.0
        if self.own_weights is not None:
            return self.own_weights[k, j]
        if self.kappa is not None:
            return self.kappa / self._most_sent
        return 1 / (1 + max(self.out_degrees[k], self.out_degrees[j]))

    def home_weight(self, k: int) -> float:
        """P_kk."""
        return max(0.0, 1 - math.fsum(self.weight(k, j) for j in self.neighbours[k]))

    def matrix(self) -> Floats:
        p = np.diag([self.home_weight(k) for k in range(len(self.names))])
        for k, neighbours in enumerate(self.neighbours):
            p[k, neighbours] = [self.weight(k, j) for j in neighbours]
        return p

    def node(self, name: str) -> int:
        """A node's number. Raises ValueError with the fix."""
        if name not in self.index:
            raise ValueError(f"the graph has no node {name!r}. {suggest(name, self.names)}")
        return self.index[name]


def read_file(config: Config, path: str) -> GraphFile:
    settings = config.settings.graph
    columns = Columns(*(getattr(settings, key) for key in COLUMN_KEYS))
    return read_graph(Path(path), settings.format, columns)
