"""An experiment that another host can run: its settings, and the files that they still name."""

import os
from collections.abc import Callable

from launcher.experiment.plan import Experiment
from launcher.experiment.resolved import resolve, to_toml


def portable_toml(experiment: Experiment, place: Callable[[str, str], str]) -> str:
    """`place(role, path)` says where a file will be. Roles: rewards, source and policy."""
    data, given = resolve(experiment), experiment.settings.bandit
    if given.rewards is not None:
        # The user's own table, read as it is here.
        del data["bandit"]["layout"]
        columns = {"arm_column", "reward_column", "layout"}
        data["bandit"] |= given.model_dump(include=columns, exclude_none=True)
        data["bandit"]["rewards"] = place("rewards", os.path.abspath(given.rewards))
    for role, table, key in (
        ("policy", data["policy"], "name"),
        ("source", data["bandit"], "source"),
    ):
        file, _, name = table.get(key, "").rpartition(":")
        if file.endswith(".py"):
            table[key] = f"{place(role, file)}:{name}"
    return to_toml(data)


def serve_flags(experiment: Experiment) -> list[str]:
    """The settings that a resolved experiment leaves out."""
    run = experiment.settings.run
    return [f"--out={run.out}"] * (run.out is not None) + ["--json"] * run.json_only


def restarts_allowed(experiment: Experiment) -> int:
    """How often whatever starts a node should start it again."""
    return experiment.settings.run.max_restarts + len(experiment.network.kills) + 2
