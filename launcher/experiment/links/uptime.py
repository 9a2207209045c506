"""How often links are up, by their cuts and their trace. Chance losses are left out."""

import math
from typing import Any

import numpy as np

from coopnode.core.arrays import Array, Floats
from coopnode.core.links import Faults
from launcher.experiment.links.network import Network

_MOST_POINTS = 500


def links_up(network: Network, rounds: int) -> dict[str, Any] | None:
    """The share of directions that deliver, as a mean over each `step` rounds from round 1.

    A direction that a trace gives a delivery of 0.7 counts 0.7. None if all are always up.
    """
    changing = [f for f in network.faults.values() if f.cuts or _missed(f) is not None]
    if not changing:
        return None
    step = math.ceil(rounds / _MOST_POINTS)
    edges = np.append(np.arange(1, rounds + 1, step), rounds + 1)
    down = np.zeros(len(edges) - 1)
    for faults in changing:
        starts, share = _down(faults, rounds)
        so_far = np.append(0, np.cumsum(share * np.diff(starts)))
        down += np.diff(np.interp(edges, starts, so_far))
    shares = 1 - down / np.diff(edges) / len(network.faults)
    mean = 1 - float(down.sum()) / rounds / len(network.faults)
    return {"mean": mean, "step": step, "shares": np.clip(shares, 0, 1).round(6).tolist()}


def mean_latency_s(faults: Faults, rounds: int) -> float:
    if faults.timeline is None or faults.timeline.latency_s is None:
        return faults.latency_s
    lengths = np.diff(np.minimum(np.append(faults.timeline.rounds, rounds + 1), rounds + 1))
    return float(faults.timeline.latency_s @ lengths / rounds)


def _missed(faults: Faults) -> Array | None:
    return None if faults.timeline is None else faults.timeline.missed


def _down(faults: Faults, rounds: int) -> tuple[Array, Floats]:
    """The rounds at which the share that is down changes, with T + 1, and that share from each."""
    line, missed = faults.timeline, _missed(faults)
    marks = [1, rounds + 1, *(t for first, last in faults.cuts for t in (first, last + 1))]
    starts = np.unique(
        np.clip(np.append(marks, [1] if line is None else line.rounds), 1, rounds + 1)
    )
    share = np.zeros(len(starts) - 1)
    if line is not None and missed is not None:
        share = missed[line.rounds.searchsorted(starts[:-1], "right") - 1]
    for first, last in faults.cuts:
        share[(first <= starts[:-1]) & (starts[:-1] <= last)] = 1
    return starts, share
