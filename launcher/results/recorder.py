"""Writes a run's folder from the agents' logs. Both drivers, and replay, report to it."""

import contextlib
import io
import json
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from coopnode.core.journal import Log, Outcome
from coopnode.errors import BadFrameError
from launcher.errors import RunError
from launcher.experiment.plan import Experiment
from launcher.results import folder as files
from launcher.results.backlog import Backlog
from launcher.results.checkpoints import Checkpoints
from launcher.results.csv_rows import (
    GROUP_HEADER,
    REGRET_HEADER,
    group_rows,
    regret_rows,
    text_cell,
)
from launcher.results.dependencies import Dependencies
from launcher.results.folder import GrowingFile, sync, write_json, write_whole
from launcher.results.notes import count_note
from launcher.results.pull_log import SPOOLS, write_pull_log
from launcher.results.real_time_record import schedule_line
from launcher.results.regret import Block, RegretSums
from launcher.results.run_events import History
from launcher.results.summary import Ending, summarize
from launcher.watcher import Progress

#: Rounds that may wait to be added up, however seldom `flush` is called.
_WAITING_ROUNDS = 64
_WAITING_CHECKPOINTS = 8


class Recorder:
    """It goes on from the last whole checkpoint. A full disk raises `RunError`."""

    sums: RegretSums

    def __init__(
        self,
        experiment: Experiment,
        folder: Path,
        history: History,
        note: Callable[[str], None],
        dependencies: Dependencies | None = None,
    ) -> None:
        self._dependencies = dependencies
        self.experiment, self.folder, self.history, self._note = experiment, folder, history, note
        self._agents, self._run = len(experiment.graph.names), experiment.settings.run
        self._cells = [text_cell(name) for name in experiment.graph.names]
        self._scratch = folder / files.CHECKPOINTS
        with files.writing(self._scratch):
            self._scratch.mkdir(exist_ok=True)
        paths = [folder / files.REGRET, folder / files.GROUP]
        paths += [folder / files.SCHEDULE] * (experiment.tick_s is not None)
        paths += [self._scratch / name for name in SPOOLS if self._run.trace]
        self._files = {path.name: GrowingFile(path) for path in paths}
        self._checkpoints = Checkpoints(self._scratch, self._files)
        #: Until `begin`, a resumed folder still holds all rounds so far after its checkpoint.
        self.begun = False
        #: The round from which each broken agent is left out of the means over agents.
        self.broken_from = dict.fromkeys(experiment.agents.broken, 1)
        self._load()
        if not history.resumes:
            self.begin()

    def begin(self) -> None:
        """Rounds are about to begin, so cut the files back to the checkpoint."""
        if not self.begun:
            if self._dependencies is not None:
                self._dependencies.write(self.folder)
            self._cut()

    def go_back(self) -> None:
        """Return the files and the sums to the last whole checkpoint, or to round 0."""
        self._load()
        self._cut()

    def leave_out(self, broken_from: dict[int, int]) -> None:
        """These agents are broken by hand, each from its round."""
        self.broken_from.update(broken_from | self.broken_from)

    def listens_on(self, port: int) -> None:
        """Under `serve`: the port that `resume` should take again."""
        self.history.port = port
        if self.begun:
            self.history.write(self.folder)

    def remark(self, text: str) -> None:
        """A note for the summary, which the user is told now. It is made once."""
        if text not in self.history.notes:
            self.history.notes.append(text)
            self._note(text)

    def _cut(self) -> None:
        self.begun = True
        (self.folder / files.SUMMARY).unlink(missing_ok=True)
        self.history.write(self.folder)
        self._backlog.clear()
        for name, file in self._files.items():
            file.cut(*self._marks.get(name, (0, 0)))
        if not self._marks:
            self._files[files.REGRET].append(REGRET_HEADER)
            self._files[files.GROUP].append(GROUP_HEADER)

    def _load(self) -> None:
        found = self._checkpoints.newest((self._agents, self._run.trials), self._note)
        self._marks = {n: (found.sizes[n], found.crcs[n]) for n in self._files} if found else {}
        done, totals = (found.round, found.totals) if found else (0, None)
        self.sums = RegretSums(
            self.experiment.true_means,
            self._agents,
            self._run.trace,
            done,
            totals,
            self.broken_from,
        )
        self._backlog = Backlog(self._scratch, done)
        self.outcomes: list[Outcome | None] = [None] * self._agents
        self._coming: dict[int, dict[int, bytes]] = {}
        self._schedule: dict[int, list[dict[str, Any]]] = {}
        self._newest_used, self._whole = 0, True
        #: Each agent's state at the round that the swarm went back to, unless that is round 0.
        self.states: tuple[bytes | None, ...] = found.states if found else (None,) * self._agents

    def add(self, agent: int, log: Log) -> None:
        sums, arms = self.sums, log.arms
        if not (
            arms.dtype == np.uint16
            and arms.shape[1:] == (self._run.trials,)
            and sums.covered[agent] + 1 == log.first <= log.last <= self._run.rounds
            and arms.max() < len(self.experiment.bandit.names)
        ):
            raise BadFrameError("log out of order")
        if files.SCHEDULE in self._files and log.first > self._backlog.horizon:
            self._backlog.put(agent, log)
        else:
            self._enter(agent, log)
        sums.covered[agent] = log.last
        if log.state is not None or sums.covered.min() - sums.done >= _WAITING_ROUNDS:
            self.flush()

    def _enter(self, agent: int, log: Log) -> None:
        covered = self.sums.covered[agent]
        self.sums.add(agent, log)
        self.sums.covered[agent] = max(covered, log.last)  # Later logs may be in the backlog.
        if files.SCHEDULE in self._files:
            self._plan(log.first, agent, **schedule_line(log))
        if log.state is not None:
            self._coming.setdefault(log.last, {})[agent] = log.state
            # In real time an agent may lag without limit, and those checkpoints are of no use.
            if files.SCHEDULE in self._files and len(self._coming) > _WAITING_CHECKPOINTS:
                del self._coming[min(self._coming)]

    def rejoin(self, agent: int, saved: int, first: int) -> None:
        """In real time: the agent goes on at round `first`, with its state of round `saved`."""
        self.sums.covered[agent] = first - 1
        self._plan(first, agent, restored=saved)

    def _plan(self, t: int, agent: int, **entry: Any) -> None:
        self._schedule.setdefault(t, []).append({"round": t, "agent": agent, **entry})

    def flush(self, to_the_end: bool = False) -> None:
        """Write the rounds that all agents have logged, or else all that any has."""
        sums = self.sums
        last = int(sums.covered.max() if to_the_end else sums.covered.min())
        while sums.done < last:
            end = min(last, sums.done + sums.block_rounds, *self._coming)
            if files.SCHEDULE in self._files:
                end = min(end, self._backlog.horizon)
            block = sums.advance(end)
            states = self._coming.pop(sums.done, {})
            for agent, log in self._backlog.take(sums.done):
                self._enter(agent, log)
            if self._whole:
                # After a failed write the files have a hole, and nothing may follow it.
                self._whole = False
                self._write(block, states)
                self._whole = True
        if to_the_end and self._whole:
            self._write_schedule(last + 1)

    def _write(self, block: Block, states: dict[int, bytes]) -> None:
        done = self.sums.done
        self._files[files.REGRET].append(regret_rows(block, self._cells))
        self._files[files.GROUP].append(group_rows(block))
        if block.arms is not None and block.rewards is not None:
            self._files["arms"].append(block.arms.tobytes())
            self._files["rewards"].append(block.rewards.tobytes())
        self._write_schedule(done)
        # In real time, a slow agent may have used a frame from beyond the cut.
        if len(states) == self._agents and self._newest_used <= done:
            ordered = tuple(states[agent] for agent in range(self._agents))
            self._checkpoints.write(done, ordered, self.sums.totals)

    def progress(self) -> Progress:
        """Write what can be written, and say how far that is."""
        self.flush()
        covered = self.sums.covered
        behind = self.experiment.graph.names[covered.argmin()]
        slowest = behind if covered.min() < covered.max() else None
        regret = float(np.delete(self.sums.totals.regret, list(self.broken_from), axis=0).mean())
        restarts = len(self.history.crashes)
        lead = int(covered.max()) - self.sums.done if files.SCHEDULE in self._files else 0
        return Progress(self.sums.done, self._run.rounds, regret, slowest, restarts, lead)

    def _write_schedule(self, last: int) -> None:
        for t in sorted(t for t in self._schedule if t <= last):
            entries = sorted(self._schedule.pop(t), key=lambda entry: entry["agent"])
            used = [sent for entry in entries for _, sent in entry.get("used", ())]
            self._newest_used = max([self._newest_used, *used])
            lines = "".join(json.dumps(entry, separators=(",", ":")) + "\n" for entry in entries)
            self._files[files.SCHEDULE].append(lines.encode())

    def close_files(self) -> None:
        for file in self._files.values():
            file.close()

    def close(self, ending: Ending) -> dict[str, Any]:
        """Write all rounds so far, then the summary. A failure to write fails the run.

        Each step is on the disk before the next: the results, the summary, and only then do the
        checkpoints go.
        """
        try:
            self.flush(to_the_end=True)
            final = io.BytesIO()
            np.save(final, self.sums.totals.regret)
            write_whole(self.folder / files.FINAL_REGRET, final.getvalue())
            if self._run.trace:
                write_pull_log(
                    self.folder / files.TRACE, self._scratch, self.experiment, self.outcomes
                )
                sync(self.folder / files.TRACE)
            if self._dependencies is not None:
                settled = self._dependencies.settled(self.experiment)
                if settled != self._dependencies:
                    settled.write(self.folder)
            # A complete run's spools and checkpoints are about to go.
            for file in self._files.values():
                if ending.status != "complete" or file.path.parent == self.folder:
                    file.sync()
            if ending.status != "complete":
                self._checkpoints.sync()
            sync(self.folder)
        except RunError as error:
            ending = ending.failed(str(error))
        finally:
            self.close_files()
        try:
            summary = self._summary(ending)
            write_json(self.folder / files.SUMMARY, summary)
            sync(self.folder)
        except RunError as error:
            return self._summary(ending.failed(str(error)))
        if ending.status == "complete":
            with contextlib.suppress(OSError):
                shutil.rmtree(self._scratch)
        return summary

    def _summary(self, ending: Ending) -> dict[str, Any]:
        totals, broken = self.sums.totals, self.broken_from.keys()
        summary = summarize(self.experiment, totals, self.outcomes, self.history, ending, broken)
        if summary.count_warning is not None:
            self.remark(note := count_note(summary))
            summary.notes = list(dict.fromkeys([*summary.notes, note]))
        return summary.model_dump(by_alias=True, exclude_unset=True)
