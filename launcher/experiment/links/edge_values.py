"""What `edge:NAME` and `geo` give each direction of each edge."""

import math
import statistics
from typing import Any

from launcher.errors import InputError
from launcher.experiment.graph.weighted import Direction, WeightedGraph
from launcher.experiment.settings.config import Config
from launcher.readers.traces.measurements import Kind

_KM_PER_MS = 200.0
_EARTH_RADIUS_KM = 6371.0


class EdgeValues:
    """Milliseconds, rounds or shares. A direction with none has the other's, or else the median."""

    def __init__(self, config: Config, graph: WeightedGraph) -> None:
        self._config, self._graph = config, graph
        #: What was read, by kind and setting.
        self.read: dict[tuple[Kind, str], dict[Direction, float]] = {}
        self._medians: dict[tuple[Kind, str], float] = {}
        self.notes: list[str] = []

    def of(self, kind: Kind, setting: str, direction: Direction) -> float:
        """Raises ValueError with the fix."""
        if (kind, setting) not in self.read:
            self.read[kind, setting] = (
                self._geo() if setting == "geo" else self._column(kind, setting)
            )
        values = self.read[kind, setting]
        found = values.get(direction, values.get(direction[::-1]))
        return self._median(kind, setting) if found is None else found

    def _column(self, kind: Kind, setting: str) -> dict[Direction, float]:
        name, file, index = setting.removeprefix("edge:"), self._graph.values, self._graph.index
        if file is None:
            raise ValueError(f"no edge has the attribute {name!r}, as a generator gives none")
        try:
            values = file.values(name, kind)
        except InputError as error:
            if self._config.settings.graph.file is not None:
                raise
            raise ValueError(str(error).partition(": ")[2]) from None
        graph = self._graph.graph
        return {(index[a], index[b]): v for (a, b), v in values.items() if graph.has_edge(a, b)}

    def _geo(self) -> dict[Direction, float]:
        graph, index, values = self._graph.graph, self._graph.index, {}
        for a, b in graph.edges:
            ends = [
                graph.nodes[end].get(key) for end in (a, b) for key in ("latitude", "longitude")
            ]
            if None not in ends:
                values[index[a], index[b]] = _great_circle_km(*ends) / _KM_PER_MS
        return values

    def _median(self, kind: Kind, setting: str) -> float:
        if (kind, setting) not in self._medians:
            values = self.read[kind, setting]
            if not values and setting == "geo":
                raise ValueError("no edge has a latitude and a longitude at both ends. Write 20ms")
            if not values:
                raise ValueError(f"no edge has a value for {setting}. Fill some in")
            self._medians[kind, setting] = median = statistics.median(values.values())
            edges, known = self._graph.graph.number_of_edges(), {frozenset(d) for d in values}
            self.notes.append(
                f"{edges - len(known)} of {edges} links have no {kind} from {setting}, "
                f"and take the median of the others, {median:.3g}{' ms' * (kind == 'latency')}."
            )
        return self._medians[kind, setting]


def _great_circle_km(*degrees: Any) -> float:
    north_a, east_a, north_b, east_b = map(math.radians, degrees)
    haversine = (
        math.sin((north_b - north_a) / 2) ** 2
        + math.cos(north_a) * math.cos(north_b) * math.sin((east_b - east_a) / 2) ** 2
    )
    return 2 * _EARTH_RADIUS_KM * math.asin(math.sqrt(min(1.0, max(0.0, haversine))))
