"""A run's folder, opened: its summary and its numbers as numpy arrays. No code is loaded."""

import csv
import json
import math
import os
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np

from coopnode.core.arrays import Array, Floats
from launcher.errors import InputError
from launcher.experiment.bandit.agents import broken_spans
from launcher.experiment.graph.loading import load_graph
from launcher.experiment.graph.weighted import WeightedGraph
from launcher.experiment.links.network import load_network
from launcher.experiment.load_settings import read_config
from launcher.experiment.settings.config import Config
from launcher.experiment.settings.table import Settings
from launcher.readers.text.formulas import unprotect
from launcher.results import folder as files
from launcher.results.csv_rows import GROUP_HEADER, REGRET_HEADER
from launcher.results.summary_model import read_summary
from launcher.wording import counted

_HEADERS = {files.REGRET: REGRET_HEADER, files.GROUP: GROUP_HEADER}


@dataclass(frozen=True)
class Curves:
    """Cumulative regret at `rounds`, over trials. NaN marks what is not known."""

    #: The rounds' numbers, [rounds].
    rounds: Array
    #: Each agent's mean over trials, [agent, rounds]. `stderr` is its standard error.
    mean: Floats
    stderr: Floats
    #: [rounds]: the mean over agents.
    group_mean: Floats
    group_stderr: Floats
    #: [samples]: the deviation of ŝ/n̂ across agents, and the rounds at which it was taken.
    disagreement: Floats
    disagreement_rounds: Array


class Run:
    """The numbers of a run. `launcher.report.run_view` adds the frames and pictures."""

    def __init__(self, folder: Path, summary: dict[str, Any] | None) -> None:
        #: Where its files are.
        self.folder = folder
        #: summary.json, as a dictionary.
        self.summary: dict[str, Any] = summary or self._summary_so_far()

    def __repr__(self) -> str:
        regret = self.summary["regret_mean"]
        about = f"{self.status}, {counted(len(self.agents), 'agent')}, regret {regret:.1f}"
        return f"<Run {' '.join(str(self.folder).splitlines())}: {about}>"

    def __fspath__(self) -> str:
        """So a run can be given wherever its folder can."""
        return str(self.folder)

    @property
    def status(self) -> str:
        """complete, interrupted or failed."""
        return str(self.summary["status"])

    @property
    def agents(self) -> list[str]:
        """The agents' names, in the order of every array."""
        return [agent["name"] for agent in self.summary["agents"]]

    @property
    def regret_mean(self) -> Floats:
        """Each agent's regret at the end, [agent]."""
        return np.array([agent["regret_mean"] for agent in self.summary["agents"]], np.float64)

    @property
    def regret_stderr(self) -> Floats:
        """Its standard error over trials, [agent]."""
        return np.array([agent["regret_stderr"] for agent in self.summary["agents"]], np.float64)

    @property
    def bytes_sent(self) -> float:
        """What an agent sends to its neighbours in one trial, as a mean over agents."""
        total: int = sum(link["bytes"] for link in self.summary.get("links", []))
        return total / (len(self.agents) * int(self.summary["trials"]))

    @property
    def final_regret(self) -> Floats:
        """Each agent's regret at the end of each trial, [agent, trial]."""
        regret: Floats = self._load(files.FINAL_REGRET, "Resume the run to make it")
        return regret

    @property
    def regret_by_trial(self) -> Floats:
        """The regret per agent at the end of each trial, [trial]. Broken agents are left out."""
        sound = [not agent.get("broken") for agent in self.summary["agents"]]
        return np.asarray(self.final_regret[sound].mean(axis=0))

    @property
    def trace(self) -> dict[str, Array]:
        """The pull log: the arrays of trace.npz."""
        arrays: dict[str, Array] = self._load(files.TRACE, "Run with --trace to make it")
        return arrays

    @property
    def settings(self) -> Settings:
        """The experiment, by the sections and keys of its TOML file."""
        return self._config.settings

    @cached_property
    def graph(self) -> "nx.Graph[str]":
        """The graph of agents, without directions."""
        return self._weighted.graph

    def one_way_edges(self) -> list[tuple[str, str]]:
        """Of a directed graph, as (sender, receiver). `graph` has them without their directions."""
        names = self._weighted.names
        return [(names[j], names[k]) for k, j in sorted(self._weighted.absent)]

    def cut_links(self) -> list[tuple[str, str]]:
        """The directions that the settings cut at some time in the run, by their ends' names."""
        names, last = self._weighted.names, self.settings.run.rounds
        faults = load_network(self._config, self._weighted)[1].faults
        cut = [ends for ends, f in faults.items() if any(first <= last for first, _ in f.cuts)]
        return [(names[k], names[j]) for k, j in cut]

    def curves(self, points: int | None = None) -> Curves:
        """Regret over time: at every round, or at about this many of them."""
        try:
            group = [[int(row[0]), *map(_number, row[1:4])] for row in self.rows(files.GROUP)]
            table = np.array(group, np.float64).reshape(-1, 4)
            step = math.ceil(len(table) / points) if points and len(table) else 1
            kept = table[::-1][::step][::-1]
            columns = {int(t): column for column, t in enumerate(kept[:, 0])}
            index = {name: k for k, name in enumerate(self.graph)}
            mean, stderr = np.full((2, len(index), len(kept)), np.nan)
            for t, name, *numbers in self.rows(files.REGRET):
                if (column := columns.get(int(t))) is not None:
                    cell = index[unprotect(name)], column
                    mean[cell], stderr[cell] = map(_number, numbers[:2])
        except (ValueError, KeyError, csv.Error):
            raise InputError(self._damaged(f"{files.REGRET} or {files.GROUP}")) from None
        sampled = table[~np.isnan(table[:, 3])]
        rounds, sampled_rounds = kept[:, 0].astype(int), sampled[:, 0].astype(int)
        return Curves(rounds, mean, stderr, kept[:, 1], kept[:, 2], sampled[:, 3], sampled_rounds)

    @cached_property
    def _weighted(self) -> WeightedGraph:
        return load_graph(self._config)

    @cached_property
    def _config(self) -> Config:
        return read_config(self.folder / files.EXPERIMENT, {})

    def rows(self, name: str) -> Iterator[list[str]]:
        """The rows of regret.csv or group.csv, without the header or an unfinished last line."""
        if not (self.folder / name).exists():
            return
        with (self.folder / name).open(encoding="utf-8-sig", newline="") as file:
            rows = csv.reader(line for line in file if line.endswith(("\n", "\r")))
            # Other columns mean that a spreadsheet has saved the file, and would be misread.
            if (header := next(rows, None)) and ",".join(header) != _HEADERS[name].decode().strip():
                raise InputError(self._damaged(name))
            yield from filter(None, rows)

    def _load(self, name: str, fix: str) -> Any:
        if not (self.folder / name).exists():
            raise InputError(f"{self.folder} has no {name}. {fix}.")
        try:
            with (self.folder / name).open("rb") as file:
                loaded = np.load(file, allow_pickle=False)
                return loaded if isinstance(loaded, np.ndarray) else dict(loaded)
        except Exception:  # numpy and zipfile raise many kinds for a damaged file.
            raise InputError(self._damaged(name)) from None

    def _damaged(self, name: str) -> str:
        again = f"coopswarm run {self.folder / files.EXPERIMENT}"
        return f"{self.folder}: {name} is damaged. Restore it, or repeat the run with `{again}`."

    def _summary_so_far(self) -> dict[str, Any]:
        """For a run whose launcher was killed, or is still at work: what regret.csv holds."""
        agents: dict[str, dict[str, Any]] = {
            name: {"name": name, "rounds": 0, "regret_mean": 0.0, "regret_stderr": None}
            for name in self.graph
        }
        try:
            for _, name, mean, stderr in self.rows(files.REGRET):
                agent = agents[unprotect(name)]
                agent["rounds"] += 1
                agent.update(
                    regret_mean=float(mean), regret_stderr=float(stderr) if stderr else None
                )
        except (ValueError, KeyError, csv.Error):
            raise InputError(self._damaged(files.REGRET)) from None
        broken = {self._weighted.names[k] for k in broken_spans(self._config, self._weighted)[0]}
        for name in broken:
            agents[name]["broken"] = True
        sound = [agent["regret_mean"] for name, agent in agents.items() if name not in broken]
        return {
            "format": files.FORMAT,
            "status": "interrupted",
            "name": self.folder.resolve().name,
            "policy": self.settings.policy.name,
            "rounds": self.settings.run.rounds,
            "trials": self.settings.run.trials,
            "regret_mean": sum(sound) / len(sound),
            "regret_stderr": None,
            "restarts": 0,
            "agents": list(agents.values()),
        }


def _number(cell: str) -> float:
    return float(cell) if cell else math.nan


def open_run(folder: str | os.PathLike[str]) -> Run:
    """A run that is complete, interrupted, failed or still going."""
    path = Path(folder)
    if not (path / files.EXPERIMENT).is_file():
        fix = "Name the folder that a run printed at its end"
        if any(path.glob(f"runs/*/{files.EXPERIMENT}")):
            fix = f"The runs in it are {path / 'runs' / '*'}"
        raise InputError(f"{path} is not a run's folder: it has no {files.EXPERIMENT}. {fix}.")
    if not (file := path / files.SUMMARY).exists():
        return Run(path, None)
    try:
        summary = json.loads(file.read_bytes())
        if summary["format"] > files.FORMAT:
            raise InputError(f"{path} is from a newer coopswarm. Upgrade to open it.")
        read_summary(summary, file)
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        raise InputError(f"{file} is damaged. Restore it, or delete it to use the rest.") from None
    return Run(path, summary)
