"""Plays a recorded run again in one process, and finds the first difference.

A lock-step run is simulated. A real-time run follows its schedule, which says for each agent and
round which frames it used, which links were reset, and where it came back from a crash.
"""

import csv
import itertools
import os
import tempfile
import threading
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from pydantic import BaseModel, NonNegativeInt, PositiveInt, ValidationError
from threadpoolctl import threadpool_limits

from coopnode.core.agent import Agent
from coopnode.core.consensus.base import Offer
from coopnode.core.journal import Journal
from coopnode.errors import BadFrameError
from coopnode.plugins import describe, make_agent, make_oracle
from coopnode.wire.values import pack, unpack
from launcher.errors import InputError, RunError
from launcher.experiment.plan import load_experiment
from launcher.experiment.resources import check_fits
from launcher.readers.text.formulas import unprotect
from launcher.results import folder as files
from launcher.results.history import History
from launcher.results.recorder import Recorder
from launcher.results.run import Run, open_run
from launcher.results.summary import Ending
from launcher.simulation import begin_round, simulate_rounds
from launcher.watcher import Watcher


@dataclass(frozen=True)
class Replay:
    """`difference` is None if the replay gave the same bits."""

    rounds: int
    difference: str | None


class _Entry(BaseModel, defer_build=True):
    """A line of the schedule: a round that was played, or with `restored` a return."""

    round: PositiveInt
    agent: NonNegativeInt
    resets: list[NonNegativeInt] = []
    used: list[tuple[NonNegativeInt, PositiveInt]] = []
    restored: NonNegativeInt | None = None


class _DivergedError(Exception):
    """The schedule asks for something that the replay does not have, in round `t`."""

    def __init__(self, text: str, t: int = 0, past_the_record: bool = False) -> None:
        super().__init__(text)
        self.t, self.past_the_record = t, past_the_record


def replay(folder: str | os.PathLike[str], watcher: Watcher | None = None) -> Replay:
    """Play the run in this folder again, and compare. The folder is only read."""
    run, watcher = open_run(folder), watcher or Watcher()
    experiment = load_experiment(run.folder / files.EXPERIMENT)
    check_fits(experiment, agents_here=True, as_processes=False)
    rounds = max(agent["rounds"] for agent in run.summary["agents"])
    if run.status != "complete" and not rounds:
        raise InputError(f"{run.folder} has no round to replay. Resume it first.")
    with tempfile.TemporaryDirectory(prefix="coopswarm-replay-") as scratch:
        history = History(name=experiment.name, mode="simulate", sha256="")
        recorder = Recorder(experiment, Path(scratch), history, watcher.note)
        ending, difference, whole = Ending("complete"), None, True
        try:
            if experiment.tick_s is None:
                last = None if run.status == "complete" else rounds
                ending = simulate_rounds(recorder, watcher, threading.Event(), last)
            else:
                _Schedule(recorder, run.folder / files.SCHEDULE).play(watcher)
        except _DivergedError as error:
            whole = False
            # The record of an unfinished run may stop before a frame that a slow agent used.
            if run.status == "complete" or not error.past_the_record:
                difference = str(error)
        finally:
            watcher.close()
            again = Run(Path(scratch), recorder.close(ending))
        reached = int(recorder.ledger.covered.min())
        # A run that failed may fail again, but no sooner.
        all_played = min(agent["rounds"] for agent in run.summary["agents"])
        if again.summary["error"] and (run.status != "failed" or reached < all_played):
            raise RunError(again.summary["error"])
        if run.status != "complete" and (again.summary["error"] or not whole):
            rounds = reached
        return Replay(rounds, difference or next(_differences(run, again, rounds), None))


class _Schedule:
    def __init__(self, recorder: Recorder, path: Path) -> None:
        self._recorder, self._experiment = recorder, recorder.experiment
        self._neighbours = neighbours = self._experiment.graph.neighbours
        self._entries: list[list[_Entry]] = [[] for _ in neighbours]
        #: The frames that were used, as (sender, receiver, round), and those made so far.
        self._wanted: Counter[tuple[int, int, int]] = Counter()
        self._frames: dict[tuple[int, int, int], Offer | None] = {}
        number = 0
        try:
            with path.open("rb") as file:
                for number, line in enumerate(file, 1):  # noqa: B007
                    if not line.endswith(b"\n"):
                        break
                    entry = _Entry.model_validate_json(line)
                    k = entry.agent
                    self._entries[k].append(entry)
                    self._wanted.update((neighbours[k][link], k, t) for link, t in entry.used)
                    if max(entry.resets, default=-1) >= len(neighbours[k]):
                        raise IndexError
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}. A real-time replay needs it.") from None
        except (ValidationError, IndexError):
            raise InputError(f"{path}, line {number}: it is damaged. Restore the file.") from None
        self._oracle = make_oracle(self._experiment.oracle_spec())

    def play(self, watcher: Watcher) -> None:
        """Each agent goes on whenever the frames that it used have been made."""
        players = [self._player(k) for k in range(len(self._entries))]
        with threadpool_limits(1):
            for turn in itertools.count(1):
                try:
                    steps = [next(player, None) for player in players]
                except (RunError, _DivergedError):
                    raise
                except BadFrameError:
                    raise _DivergedError("the schedule's rounds are out of order") from None
                except (Exception, SystemExit) as error:
                    raise RunError(f"the replay failed:\n{describe(error)}") from None
                if turn % 64 == 0:
                    watcher.update(self._recorder.progress())
                if True not in steps:
                    break
        if waiting := [step for step in steps if isinstance(step, _DivergedError)]:
            first = min(waiting, key=lambda wait: wait.t)
            first.past_the_record = any(wait.past_the_record for wait in waiting)
            raise first

    def _player(self, k: int) -> Iterator[bool | _DivergedError]:
        """Yields True after each step, and else what it waits for."""
        spec, names = self._experiment.agent_spec(k), self._experiment.graph.names
        agent = make_agent(spec)
        journal = Journal(agent)
        restored = {entry.restored for entry in self._entries[k]}
        saved = {0: pack(agent.save())}
        for entry in self._entries[k]:
            if entry.restored is not None:
                if entry.round > agent.t:
                    self._send_unlogged(agent)
                if entry.restored not in saved:
                    raise _DivergedError(
                        f"agent {spec.name} has no state of round {entry.restored}"
                    )
                agent = make_agent(spec)
                agent.restore(unpack(saved[entry.restored]))
                agent.rejoin(entry.round)
                journal = Journal(agent)
                self._recorder.rejoin(k, entry.restored, entry.round)
                yield True
                continue
            if entry.round != agent.t:
                raise _DivergedError(f"round {agent.t}, agent {spec.name}: the schedule lacks it")
            self._send(agent)
            yield True
            for link in entry.resets:
                agent.reset_link(link)
            for link, sent in entry.used:
                key = (self._neighbours[k][link], k, sent)
                while key not in self._frames:
                    record = self._entries[key[0]]
                    yield _DivergedError(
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
                saved[entry.round] = pack(agent.save())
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


def _differences(run: Run, again: Run, rounds: int) -> Iterator[str]:
    """An unfinished run is compared up to `rounds`."""
    complete = run.status == "complete"
    yield from _regret_differences(run, again, complete, rounds)
    if run.settings.run.trace and (complete or (run.folder / files.TRACE).exists()):
        yield from _trace_differences(run, again, complete, rounds)
    if not complete:
        return
    if run.agents != again.agents:
        yield f"{files.SUMMARY} and {files.EXPERIMENT} name different agents"
        return
    for ours, theirs in zip(again.summary["agents"], run.summary["agents"], strict=True):
        for key in ("rounds", "regret_mean", "regret_stderr", "digest"):
            if ours[key] != theirs.get(key):
                what = "the digest of n̂ and ŝ" if key == "digest" else key
                values = _versus(theirs.get(key), ours[key])
                yield f"at the end, agent {ours['name']}: {what} {values}"
    for key in ("regret_mean", "regret_stderr"):
        if again.summary[key] != run.summary[key]:
            yield f"at the end: {key} {_versus(run.summary[key], again.summary[key])}"


def _versus(recorded: object, replayed: object) -> str:
    return f"was recorded as {recorded}, and the replay gives {replayed}"


def _regret_differences(run: Run, again: Run, complete: bool, rounds: int) -> Iterator[str]:
    """The agents of an unfinished run stopped at different rounds, so it may lack rows."""
    replayed = again.rows(files.REGRET)
    try:
        for row in run.rows(files.REGRET):
            if not complete and int(row[0]) > rounds:
                break
            ours = next((r for r in replayed if complete or r[:2] == row[:2]), None)
            if ours is None or ours[:2] != row[:2]:
                first = ours or row
                side = "lacks the row" if ours else "has a row too many"
                yield f"round {first[0]}, agent {unprotect(first[1])}: {files.REGRET} {side}"
            elif ours != row:
                numbers = (" ± ".join(filter(None, cells[2:])) for cells in (row, ours))
                yield f"round {row[0]}, agent {unprotect(row[1])}: regret {_versus(*numbers)}"
    except (csv.Error, ValueError, IndexError):
        yield f"{files.REGRET} is damaged"
    if complete and (ours := next(replayed, None)):
        yield f"round {ours[0]}, agent {unprotect(ours[1])}: {files.REGRET} lacks the row"


def _trace_differences(run: Run, again: Run, complete: bool, rounds: int) -> Iterator[str]:
    recorded, replayed = run.trace, again.trace
    if not complete:
        by_round = [n for n in ("arms", "rewards") if n in recorded and recorded[n].ndim == 3]
        # A full disk may have cut the trace short.
        rounds = min([rounds, *(recorded[name].shape[1] for name in by_round)])
        for key in by_round:
            recorded[key], replayed[key] = recorded[key][:, :rounds], replayed[key][:, :rounds]
    for name in ("means", "arms", "rewards", *(("n_hat", "s_hat") if complete else ())):
        theirs, ours = recorded.get(name), replayed[name]
        if theirs is None or theirs.shape != ours.shape:
            yield f"{files.TRACE}: {name} is missing, or has another shape"
            return
        differs = (theirs != ours) & ~((theirs != theirs) & (ours != ours))
        if name in ("arms", "rewards"):
            differs &= complete | (recorded["arms"] >= 0)
            for t, k, trial in np.argwhere(differs.transpose(1, 0, 2))[:1]:
                values = _versus(theirs[k, t, trial], ours[k, t, trial])
                where = f"round {t + 1}, agent {again.agents[k]}, trial {trial}"
                yield f"{where}: the {name[:-1]} {values}"
        elif differs.any():
            cell = tuple(map(int, np.argwhere(differs)[0]))
            yield f"{files.TRACE}: {name}{list(cell)} {_versus(theirs[cell], ours[cell])}"
