"""The run so far, in bounded memory: its newest snapshot, its curves and its events.

It is what /api/state and /api/history answer with. Only the server's thread touches it.
"""

import json
import math
import time
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple

from launcher.experiment.plan import Experiment
from launcher.live.run_description import is_judged_by_own_arms
from launcher.watcher import AgentView, Event, Snapshot

MOST_POINTS = 4000
MOST_EVENTS = 500
#: A state repeats this many, so that a viewer who skips a few states misses no event.
_RECENT_EVENTS = 12
#: An agent is behind when it trails the foremost by more than both of these.
_BEHIND_S, _BEHIND_ROUNDS = 1.0, 2


class Point(NamedTuple):
    round: int
    regret: float | None
    disagreement: float | None


class LiveHistory:
    def __init__(self, experiment: Experiment) -> None:
        self._experiment = experiment
        self._by_own_arms = is_judged_by_own_arms(experiment)
        self._points: list[Point] = []
        self._events: deque[dict[str, Any]] = deque(maxlen=MOST_EVENTS)
        self._snapshot: Snapshot | None = None
        self._furthest: Snapshot | None = None
        self._status = "starting"
        self._folder = ""
        self._error: str | None = None
        #: (time, the round of the foremost agent), back to `_BEHIND_S` ago.
        self._leads: deque[tuple[float, int]] = deque()
        self._began = time.monotonic()

    @property
    def has_snapshot(self) -> bool:
        return self._snapshot is not None

    @property
    def round(self) -> int:
        return self._snapshot.round if self._snapshot else 0

    @property
    def is_over(self) -> bool:
        return self._status not in ("starting", "running")

    def begin(self, folder: str, earlier: list[Point]) -> None:
        """`earlier` is the curve of a run that is resumed."""
        self._folder, self._points = folder, earlier

    def observe(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot
        now, lead, leads = time.monotonic(), _leading_round(snapshot), self._leads
        leads.append((now, lead))
        if self._status == "starting" and lead > leads[0][1]:
            self._status = "running"
        while len(leads) > 2 and leads[1][0] < now - _BEHIND_S:
            leads.popleft()
        self._add_point(
            Point(snapshot.round, _finite(snapshot.regret), _finite(snapshot.disagreement))
        )
        if self._furthest is None or lead > _leading_round(self._furthest):
            self._add_planned_events(self._furthest or snapshot, snapshot)
            self._furthest = snapshot
        self._clear_cached_state()

    def mark(self, event: Event) -> None:
        self._add_event(event.kind, event.round, event.text, event.node)

    def apply_summary(self, t: int, summary: dict[str, Any]) -> None:
        """Agents run on until the stop reaches them, so the summary of round t overrides."""
        if (snapshot := self._snapshot) is None or "links" not in summary:
            return
        tallies = {(link["from"], link["to"]): link for link in summary["links"]}
        agents = tuple(
            replace(
                agent, round=max(agent.round, final["rounds"]), regret_mean=final["regret_mean"]
            )
            for agent, final in zip(snapshot.agents, summary["agents"], strict=True)
        )
        links = tuple(
            replace(link, delivered=final["delivered"], lost=final["lost"])
            if (final := tallies.get((link.sender, link.receiver)))
            else link
            for link in snapshot.links
        )
        regret = summary["regret_mean"]
        self._snapshot = replace(snapshot, round=t, regret=regret, agents=agents, links=links)
        self._add_point(Point(t, _finite(regret), _finite(snapshot.disagreement)))
        self._clear_cached_state()

    def end(self, status: str, error: str | None) -> None:
        """The first ending stands."""
        if not self.is_over:
            self._status, self._error = status, error
            self._clear_cached_state()

    def history(self) -> dict[str, Any]:
        return {"points": self._points, "events": list(self._events)}

    @cached_property
    def state(self) -> bytes:
        """As JSON. It is made when someone asks, and once for all viewers."""
        snapshot = self._snapshot
        assert snapshot is not None
        due = min(self._leads[0][1], self._leads[-1][1] - _BEHIND_ROUNDS)
        state = {
            "status": self._status,
            "round": snapshot.round,
            "rounds": self._experiment.settings.run.rounds,
            "elapsed_s": round(time.monotonic() - self._began, 3),
            "regret_mean": _finite(snapshot.regret),
            "disagreement": _finite(snapshot.disagreement),
            "means": [_finite(mean) for mean in snapshot.means],
            "best_arms": self._best(snapshot.means),
            "agents": [self._agent_state(agent, snapshot, due) for agent in snapshot.agents],
            "oracles": [{"name": name, "up": up} for name, up in snapshot.oracles.items()],
            "links": [
                {
                    "from": link.sender,
                    "to": link.receiver,
                    "cut": link.cut,
                    "loss": link.loss,
                    "delay": link.delay,
                    "latency": link.latency,
                    "delivered": round(link.delivered, 2),
                    "lost": round(link.lost, 2),
                }
                for link in snapshot.links
            ],
            "events": list(islice(reversed(self._events), _RECENT_EVENTS))[::-1],
            "folder": self._folder,
            "error": self._error,
        }
        return json.dumps(state, separators=(",", ":"), allow_nan=False).encode()

    def _agent_state(self, agent: AgentView, snapshot: Snapshot, due: int) -> dict[str, Any]:
        """An agent that has not reached round `due` is behind."""
        own, trust = agent.means if self._by_own_arms else None, agent.trust
        return {
            "name": agent.name,
            "round": agent.round,
            "up": agent.up,
            "behind": agent.up and agent.round < due and not self.is_over,
            "broken": agent.broken,
            "group": agent.group,
            "regret_mean": _finite(agent.regret_mean),
            "preferred_arm": agent.preferred_arm,
            "best_arms": self._best(own or snapshot.means),
            "means": own and [_finite(mean) for mean in own],
            "estimates": [_finite(estimate) for estimate in agent.estimates],
            "trust": trust and {name: _finite(round(share, 3)) for name, share in trust.items()},
        }

    def _add_point(self, point: Point) -> None:
        points = self._points
        # In lock-step, a crash takes the swarm back.
        while points and points[-1].round >= point.round:
            points.pop()
        points.append(point)
        if len(points) > MOST_POINTS:
            # The older half is thinned evenly, and what just happened stays sharp.
            older = points[1 : MOST_POINTS // 2]
            step = 4 * (older[-1].round - points[0].round) / MOST_POINTS
            points[1 : MOST_POINTS // 2] = {p.round // step: p for p in older}.values()

    def _add_planned_events(self, before: Snapshot, snapshot: Snapshot) -> None:
        """What the experiment itself has changed between two snapshots."""
        lead = _leading_round(snapshot)
        passed = range(_leading_round(before) + 1, lead + 1)
        for cut in self._experiment.network.cuts:
            for t, done in ((cut.first, "cut"), (cut.last + 1, "healed")):
                if t in passed:
                    self._add_event("change", t, f"{cut.what}: {done}, as planned")
        for k, spans in self._experiment.agents.broken.items():
            name = snapshot.agents[k].name
            for first, last in spans:
                # Spans that overlap or touch are one.
                for t, outside, done in (
                    (first, first - 1, "broken"),
                    (last + 1, last + 1, "restored"),
                ):
                    if t in passed and not any(a <= outside <= b for a, b in spans):
                        self._add_event("change", t, f"{name}: {done}, as planned", name)
        every = self._experiment.settings.bandit.change_every
        drawn_at = (lead - 1) // every * every + 1 if every else 1
        drawn = drawn_at > 1 and drawn_at in passed
        now, then = ([self._best(m) for m in self._means(s)] for s in (snapshot, before))
        # A user's source may drift in every round, which is news only when the best arm changes.
        if (moved := sum(a != b for a, b in zip(now, then, strict=True))) or drawn:
            text = f"The best is {'now' if moved else 'still'} arm {now[0][0]}."
            if self._by_own_arms:
                text = f"The best is another for {moved} of {len(now)} agents."
            self._add_event("arms", drawn_at if drawn else lead, f"The arms changed. {text}")

    def _means(self, snapshot: Snapshot) -> list[tuple[float, ...]]:
        """Each agent's, or once for all."""
        return [a.means for a in snapshot.agents] if self._by_own_arms else [snapshot.means]

    def _best(self, means: Sequence[float]) -> list[str]:
        top = (min if self._experiment.settings.bandit.minimize else max)(means)
        arms = zip(self._experiment.bandit.names, means, strict=True)
        return [arm for arm, mean in arms if mean == top]

    def _add_event(self, kind: str, t: int, text: str, node: str | None = None) -> None:
        number = self._events[-1]["number"] + 1 if self._events else 1
        self._events.append(
            {"number": number, "kind": kind, "round": t, "text": text, "node": node}
        )
        self._clear_cached_state()

    def _clear_cached_state(self) -> None:
        self.__dict__.pop("state", None)


def _leading_round(snapshot: Snapshot) -> int:
    """The round of the foremost agent, which goes on while `snapshot.round` waits for the last."""
    return max(agent.round for agent in snapshot.agents)


def _finite(value: float | None) -> float | None:
    return value if value is not None and math.isfinite(value) else None
