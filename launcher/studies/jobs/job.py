"""A job is one run of a study. It can be played again after a stop at any moment."""

import hashlib
import json
import shutil
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from coopnode import plugins
from launcher import running
from launcher.errors import InputError, RunError
from launcher.experiment.export import resolve, to_toml
from launcher.experiment.plan import Experiment, load_experiment
from launcher.experiment.resources import state_bytes
from launcher.results import folder as files
from launcher.results.dependencies import Dependencies
from launcher.results.history import Mode
from launcher.results.run import Run
from launcher.results.summary import Status
from launcher.resuming import ChangedError
from launcher.watcher import Watcher

#: Measured, and rounded up: a worker with its imports.
_WORKER_BYTES = 100 * 2**20


@dataclass(frozen=True)
class Result:
    status: Status
    error: str | None = None


@dataclass(frozen=True)
class Job:
    """`name` is its folder's, and `label` is for people."""

    name: str
    label: str
    experiment: Experiment
    mode: Mode

    @cached_property
    def fingerprint(self) -> str:
        """Of all that decides the results, but for users' code."""
        settings = resolve(self.experiment)
        for key in running.PATIENCE:
            settings["run"].pop(key, None)
        trace = self.experiment.network.trace
        links = [] if trace is None else [trace.digest]
        return _digest([self.mode, settings, self.trials_fingerprint, *links])

    @cached_property
    def trials_fingerprint(self) -> str:
        """Jobs that agree in this face the same arms and the same noise, trial by trial."""
        run, table = self.experiment.settings.run, self.experiment.bandit.table
        arms = table and [
            table.names,
            [hashlib.sha256(x.tobytes()).hexdigest() for x in table.samples],
        ]
        return _digest([run.seed, run.trials, resolve(self.experiment)["bandit"], arms])

    @cached_property
    def code_fingerprint(self) -> str:
        """Of the files that hold a user's classes. It is all that a run of format 1 recorded."""
        paths = [Path(home) for home in self.code_homes if home.endswith(".py")]
        return _digest([hashlib.sha256(path.read_bytes()).hexdigest() for path in paths])

    @property
    def code_homes(self) -> list[str]:
        return [name.rpartition(":")[0] for name in self.experiment.config.own_classes.values()]

    @cached_property
    def memory_bytes(self) -> int:
        """About the most that a worker needs to simulate it. Checkpoints copy the state."""
        experiment = self.experiment
        agents, arms = len(experiment.graph.names), len(experiment.bandit.names)
        correlated = any(p is not None and p.covariance.ndim == 2 for p in experiment.priors)
        work = 8 * experiment.settings.run.trials * arms * (10 + 3 * arms * correlated)
        return _WORKER_BYTES + work + 3 * sum(state_bytes(experiment, k) for k in range(agents))

    def write_order(self, folder: Path, scratch: Path) -> dict[str, Any]:
        """What `play` needs. The files in `scratch` keep it from the user's, which may change."""
        with files.writing(scratch):
            scratch.mkdir(parents=True, exist_ok=True)
        running.copy_inputs(self.experiment, scratch)
        data, bandit = resolve(self.experiment), self.experiment.bandit
        if bandit.source == "gaussian" and self.experiment.settings.bandit.sigma is None:
            del data["bandit"]["sigma"]  # The run notes a default that does not suit the means.
        files.write_whole(scratch / files.EXPERIMENT, to_toml(data).encode(), durable=False)
        return {
            "experiment": str(scratch / files.EXPERIMENT),
            "folder": str(folder),
            "label": self.label,
            "mode": self.mode,
            "searched": sorted(plugins.searched),
            "patience": {
                key: getattr(self.experiment.settings.run, key) for key in running.PATIENCE
            },
        }


def _digest(data: Any) -> str:
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()


def play(order: dict[str, Any], watcher: Watcher) -> Result:
    """Start the run, or go on from its last checkpoint."""
    try:
        experiment = _load(order)
        if (run := _resume(order, watcher)) is None:
            shutil.rmtree(order["folder"], ignore_errors=True)
            config = replace(experiment.config, name=order["label"])
            run = running.start(replace(experiment, config=config), order["mode"], watcher)
    except (InputError, RunError) as error:
        return Result("failed", str(error))
    return Result(run.summary["status"], run.summary["error"])


def _resume(order: dict[str, Any], watcher: Watcher) -> Run | None:
    """A stop before the first round leaves a folder without results, perhaps half written."""
    if not Path(order["folder"], files.REGRET).exists():
        return None
    try:
        return running.resume(order["folder"], watcher, overrides=order["patience"])
    except ChangedError:
        watcher.note("Its code or numpy has changed since it began, so it is played anew.")
        return None


def _load(order: dict[str, Any]) -> Experiment:
    """A file that is edited during a long study must not part its runs into two experiments."""
    # A worker inherits the folders of all the study's classes, and must put its own job's first.
    plugins.searched.update(order["searched"])
    experiment = load_experiment(order["experiment"], {"out": order["folder"]})
    planned = Dependencies.model_validate(order["dependencies"])
    for code in planned.code.values():
        # A notebook waits for its study, so only the earlier runs can have changed these.
        code.values = dict.fromkeys(code.values)
    if changes := planned.changes(Dependencies.of(experiment)):
        raise InputError(f"since the sweep began, {' and '.join(changes)}. Undo that to go on.")
    return experiment
