"""A job is one run of a study. It can be taken up again after a stop at any moment."""

import hashlib
import json
import shutil
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from coopnode import plugins
from coopnode.core.arrays import Floats
from coopnode.core.consensus.trust import Trust
from launcher import running
from launcher.errors import InputError, RunError
from launcher.experiment.export import resolve, to_toml
from launcher.experiment.plan import Experiment, load_experiment
from launcher.experiment.resources import state_bytes
from launcher.results import folder as files
from launcher.results.dependencies import Dependencies
from launcher.results.run import Run
from launcher.results.run_events import Mode
from launcher.results.summary import Status
from launcher.resuming import ChangedError
from launcher.watcher import Watcher

#: Measured, and rounded up: a worker with its imports.
_WORKER_BYTES = 100 * 2**20
#: These keys build on the draws that a run makes without them.
_AGENTS_DIFFER = {"agent_spread", "groups", "agents", "regret_against"}
_AGENTS_DIFFER |= {"broken", "broken_scale", "broken_offset"}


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
        owners = map(_digests, self.experiment.agents.own_samples or ())
        return _digest([self.mode, settings, self._bandit_fingerprint(), *links, *owners])

    @cached_property
    def draws_fingerprint(self) -> str:
        """Jobs that agree in this draw the same common arms and the same noise, trial by trial."""
        return self._bandit_fingerprint(without=_AGENTS_DIFFER)

    def _bandit_fingerprint(self, without: Collection[str] = ()) -> str:
        run, table = self.experiment.settings.run, self.experiment.bandit.table
        arms = table and [table.names, _digests(table.samples)]
        bandit = {k: v for k, v in resolve(self.experiment)["bandit"].items() if k not in without}
        return _digest([run.seed, run.trials, bandit, arms])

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
        for_each_agent = 8 * experiment.agents.differ + 6 * (experiment.rule is Trust)
        arrays = 10 + 3 * arms * correlated + agents * for_each_agent
        work = 8 * experiment.settings.run.trials * arms * arrays
        return _WORKER_BYTES + work + 3 * sum(state_bytes(experiment, k) for k in range(agents))

    def write_order(self, folder: Path, scratch: Path) -> dict[str, Any]:
        """What `run_job` needs. It reads copies in `scratch`, as the user's files may change."""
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


def _digests(arrays: Iterable[Floats]) -> list[str]:
    return [hashlib.sha256(array.tobytes()).hexdigest() for array in arrays]


def _digest(data: Any) -> str:
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()


def run_job(order: dict[str, Any], watcher: Watcher) -> Result:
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
        watcher.note("Its code or numpy has changed since it began, so it is run anew.")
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
