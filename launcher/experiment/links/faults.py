"""From the settings of one direction to its `Faults`, with the file's values and its trace."""

import math
import re
from dataclasses import fields
from typing import Any

import numpy as np

from coopnode.core.links import Delay, Faults, Loss, Timeline
from coopnode.durations import parse_duration
from launcher.experiment.graph.weighted import Direction, WeightedGraph
from launcher.experiment.links.edge_values import EdgeValues
from launcher.experiment.links.trace import LinkTrace, Steps
from launcher.experiment.settings.config import Config
from launcher.experiment.settings.notation import edge_attribute, parse_delay
from launcher.readers.traces.measurements import Kind
from launcher.wording import counted

_PERFECT = Faults()
#: The settings that are a field of `Faults`, under the same name and just as they are.
_AS_GIVEN = {field.name for field in fields(Faults)} - {"delay", "loss"}
_NEVER: Steps = np.ones(1, np.int64), np.ones(1)
_ROUND_TRIP = re.compile(r"(?<![a-z])(rtts?|pings?|round.?trips?)(?![a-z])", re.I)


class LinkFaults:
    def __init__(self, config: Config, graph: WeightedGraph, trace: LinkTrace | None) -> None:
        self._config, self._trace = config, trace
        self.values = EdgeValues(config, graph)
        self._share = 0.5 if config.settings.network.round_trip else 1.0
        self._contacts = trace.contacts() if trace and trace.rows.is_contacts else None
        self._silent, self._unmeasured = 0, 0
        self._latencies: set[str] = set()

    def of(
        self, given: dict[str, Any], cuts: list[tuple[int, int]], direction: Direction
    ) -> Faults:
        """Raises `InputError`."""
        if not (given or cuts or self._trace):
            return _PERFECT
        values = dict(given)
        steps: dict[Kind, Steps] = {}
        if (latency := values.get("latency", "0s")) != "0s":
            self._latencies.add(latency)
        kinds: tuple[Kind, ...] = ("latency", "delay", "loss", "delivery")
        try:
            for kind in kinds:
                name = edge_attribute(setting := values.get(kind, ""))
                fault: Kind = "loss" if kind == "delivery" else kind
                if name and self._trace:
                    steps[fault] = self._measured(self._trace, kind, name, direction)
                    del values[kind]
                elif name or setting == "geo":
                    values[fault] = self.values.of(kind, setting, direction)
            loss = loss_model(values)
        except ValueError as error:
            raise self._config.origin.error("network", kind, str(error)) from None
        if "loss" not in steps and self._trace and self._trace.rows.has_delivery:
            steps["loss"] = self._measured(self._trace, "loss", "", direction)
        if self._contacts is not None:
            steps["loss"] = _worse(self._contacts.get(direction, _NEVER), steps.get("loss"))
        delay, time = values.get("delay", 0), values.get("latency", "0s")
        latency_s = parse_duration(time) if isinstance(time, str) else time / 1000
        return Faults(
            delay=Delay(*parse_delay(round(delay) if isinstance(delay, float) else delay)),
            loss=loss,
            cuts=tuple(cuts),
            latency_s=latency_s * (1 if latency == "geo" else self._share),
            jitter_s=parse_duration(values.get("jitter", "0")),
            timeline=self._timeline(steps) if steps else None,
            **{key: value for key, value in values.items() if key in _AS_GIVEN},
        )

    def _measured(self, trace: LinkTrace, kind: Kind, name: str, direction: Direction) -> Steps:
        measured = trace.measured(kind, name)
        if name and not measured:
            raise ValueError(f"no row of the link trace has a value for {name!r}. Fill some in")
        if kind in ("loss", "delivery") and not trace.rows.is_contacts:
            self._silent += direction not in measured
            return measured.get(direction, _NEVER)
        if steps := measured.get(direction) or measured.get(direction[::-1]):
            return steps
        self._unmeasured += 1
        return _NEVER[0], np.median([[values[0]] for _, values in measured.values()], axis=0)

    def _timeline(self, steps: dict[Kind, Steps]) -> Timeline:
        rounds = np.unique(np.concatenate([starts for starts, _ in steps.values()]))
        at = {k: v[starts.searchsorted(rounds, "right") - 1] for k, (starts, v) in steps.items()}
        return Timeline(
            rounds,
            missed=at.get("loss"),
            latency_s=at["latency"] * self._share / 1000 if "latency" in at else None,
            delay=at["delay"].round().astype(np.int64) if "delay" in at else None,
        )

    @property
    def notes(self) -> list[str]:
        notes, settings = list(self.values.notes), self._config.settings
        if self._silent:
            notes.append(
                f"The link trace has no row for {counted(self._silent, 'direction')}, "
                "so nothing arrives there."
            )
        if self._unmeasured:
            notes.append(
                f"The link trace has no value for {counted(self._unmeasured, 'direction')}, "
                "so the median of the others' first values stands in."
            )
        if settings.network.loss == "edge:weight" and settings.graph.file:
            notes.append(
                "The weights count as the share that is lost. If they are the share that arrives, "
                "give --delivery edge:weight in place of --loss."
            )
        if settings.network.round_trip and not self._latencies - {"geo"}:
            notes.append("--round-trip has no effect without a latency. That of geo is one way.")
        named = [self._config.name, *self._latencies] * any(map(edge_attribute, self._latencies))
        if self._share == 1 and any(map(_ROUND_TRIP.search, named)):
            notes.append(
                "The latencies count as one way. If they are round trips, add --round-trip."
            )
        return notes


def _worse(first: Steps, second: Steps | None) -> Steps:
    """In each round, the greater of two shares that are missed."""
    if second is None:
        return first
    rounds = np.union1d(first[0], second[0])
    shares = (v[starts.searchsorted(rounds, "right") - 1] for starts, v in (first, second))
    return rounds, np.maximum(*shares)


def loss_model(values: dict[str, Any]) -> Loss:
    if model := values.get("gilbert_elliott"):
        return Loss(model.loss_good, model.loss_bad, model.to_bad, model.to_good)
    loss, burst = values.get("loss", 0.0), values.get("burst")
    if edge_attribute(loss):
        return Loss()  # It is not known before the direction is.
    if burst is None or loss in (0, 1):
        return Loss(good=loss)
    # All is lost in the bad state, which lasts `burst` messages and holds the share `loss`.
    to_bad = loss / (burst * (1 - loss))
    if to_bad > 1:
        shortest = math.ceil(100 * loss / (1 - loss)) / 100
        raise ValueError(f"a loss of {loss:g} needs longer bursts. Set burst to {shortest} or more")
    return Loss(to_bad=to_bad, to_good=1 / burst)
