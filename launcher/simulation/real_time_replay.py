"""Repeats a real-time run, by its schedule.

The schedule says for each agent and round which frames it used, which links were reset, which
changes of links it followed, and where it came back from a crash.
"""

import itertools
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from pydantic import ValidationError
from threadpoolctl import threadpool_limits

from coopnode.core.agent import Agent
from coopnode.core.arrays import Message
from coopnode.core.journal import Journal
from coopnode.errors import BadFrameError
from coopnode.plugins import describe, make_agent, make_oracle
from coopnode.wire.states import restore, saved
from coopnode.wire.values import unpack
from launcher.errors import InputError, RunError
from launcher.results.changes import CHANGES, Changes
from launcher.results.real_time_record import ScheduleLine
from launcher.results.recorder import Recorder
from launcher.simulation.agent_group import begin_round
from launcher.watcher import Watcher


class DivergedError(Exception):
    """The schedule asks for something that the replay does not have, in round `t`."""

    def __init__(self, text: str, t: int = 0, past_the_record: bool = False) -> None:
        super().__init__(text)
        self.t, self.past_the_record = t, past_the_record


class Schedule:
    def __init__(self, recorder: Recorder, path: Path) -> None:
        self._recorder, self._experiment = recorder, recorder.experiment
        self._neighbours = neighbours = self._experiment.graph.neighbours
        self._entries: list[list[ScheduleLine]] = [[] for _ in neighbours]
        #: The frames that were used, as (sender, receiver, round), and those made so far.
        self._wanted: Counter[tuple[int, int, int]] = Counter()
        self._frames: dict[tuple[int, int, int], Message | None] = {}
        #: Those that the schedule holds as they came, since a crash took their sender's logs.
        self._kept: dict[tuple[int, int, int], Message] = {}
        self._changes = Changes(self._experiment, path.parent)
        recorder.leave_out(self._changes.first_broken())
        number = 0
        try:
            with path.open("rb") as file:
                for number, line in enumerate(file, 1):  # noqa: B007
                    if not line.endswith(b"\n"):
                        break
                    entry = ScheduleLine.model_validate_json(line)
                    k = entry.agent
                    self._entries[k].append(entry)
                    rebuilt = set(entry.used) - {(link, t) for link, t, _ in entry.kept}
                    self._wanted.update((neighbours[k][link], k, t) for link, t in rebuilt)
                    for link, t, message in entry.kept:
                        self._kept[neighbours[k][link], k, t] = unpack(message)
                    if max(entry.resets, default=-1) >= len(neighbours[k]):
                        raise IndexError
                    if entry.changes > len(self._changes.all):
                        raise InputError(f"{path.with_name(CHANGES)} lacks changes. Restore it.")
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}. A real-time replay needs it.") from None
        except (ValidationError, IndexError, BadFrameError):
            raise InputError(f"{path}, line {number}: it is damaged. Restore the file.") from None
        self._oracle = make_oracle(self._experiment.oracle_spec())

    def run(self, watcher: Watcher) -> None:
        """Each agent goes on whenever the frames that it used have been made."""
        agents = [self._steps_of(k) for k in range(len(self._entries))]
        with threadpool_limits(1):
            for turn in itertools.count(1):
                try:
                    steps = [next(agent, None) for agent in agents]
                except (RunError, DivergedError):
                    raise
                except BadFrameError:
                    raise DivergedError("the schedule's rounds are out of order") from None
                except (Exception, SystemExit) as error:
                    raise RunError(f"the replay failed:\n{describe(error)}") from None
                if turn % 64 == 0:
                    watcher.update(self._recorder.progress())
                if True not in steps:
                    break
        if waiting := [step for step in steps if isinstance(step, DivergedError)]:
            first = min(waiting, key=lambda wait: wait.t)
            first.past_the_record = any(wait.past_the_record for wait in waiting)
            raise first

    def _steps_of(self, k: int) -> Iterator[bool | DivergedError]:
        """Yields True after each step, and else what it waits for."""
        spec, names = self._experiment.agent_spec(k), self._experiment.graph.names
        agent = make_agent(spec)
        journal = Journal(agent)
        restored = {entry.restored for entry in self._entries[k]}
        states, followed = {0: saved(agent)}, 0
        for entry in self._entries[k]:
            if entry.restored is not None:
                if entry.round > agent.t:
                    self._send_unlogged(agent)
                if entry.restored not in states:
                    raise DivergedError(f"agent {spec.name} has no state of round {entry.restored}")
                agent, followed = make_agent(spec), 0
                restore(agent, states[entry.restored])
                agent.rejoin(entry.round)
                journal = Journal(agent)
                self._recorder.rejoin(k, entry.restored, entry.round)
                yield True
                continue
            if entry.round != agent.t:
                raise DivergedError(f"round {agent.t}, agent {spec.name}: the schedule lacks it")
            self._send(agent)
            yield True
            for link in entry.resets:
                agent.reset_link(link)
            agent.follow(self._changes.effect(k, followed, entry.changes))
            followed = entry.changes
            for link, sent in entry.used:
                key = (self._neighbours[k][link], k, sent)
                if key in self._kept:
                    agent.hear(link, sent, self._kept.pop(key))
                    continue
                while key not in self._frames:
                    record = self._entries[key[0]]
                    yield DivergedError(
                        f"round {agent.t}, agent {spec.name}: it used a frame of round {sent} "
                        f"from {names[key[0]]}, which that agent's record does not give",
                        agent.t,
                        past_the_record=not record or sent > record[-1].round + 1,
                    )
                agent.hear(link, sent, self._frames.pop(key))
            agent.finish()
            journal.note()
            self._recorder.add(k, journal.take())
            if entry.round in restored:
                states[entry.round] = saved(agent)
        self._recorder.outcomes[k] = journal.outcome()
        self._send_unlogged(agent)
        yield True

    def _send(self, agent: Agent) -> None:
        k, offers = agent.spec.index, begin_round(agent, self._oracle)
        for j, offer in zip(self._neighbours[k], offers, strict=True):
            if self._wanted.pop((k, j, agent.t), 0):
                self._frames[k, j, agent.t] = offer

    def _send_unlogged(self, agent: Agent) -> None:
        """An agent that died may have sent the frames of a round that it never logged."""
        k = agent.spec.index
        if any((k, j, agent.t) in self._wanted for j in self._neighbours[k]):
            self._send(agent)
