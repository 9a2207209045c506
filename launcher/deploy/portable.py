"""An experiment that another host can run: its settings, and the files that they still name."""

import os
from collections.abc import Callable

from launcher import running
from launcher.experiment.export import resolve, to_toml
from launcher.experiment.plan import Experiment
from launcher.experiment.settings.config import CLASSES, COLUMN_KEYS


def portable_toml(experiment: Experiment, place: Callable[[str, str], str]) -> str:
    """`place(role, path)` says where a file will be. The role is rewards, links or a class's."""
    running.check_text(experiment, copied=())
    data, given = resolve(experiment), experiment.settings.bandit
    if given.rewards is not None:
        # The user's own table, read as it is here.
        columns = {"arm_column", "reward_column", "agent_column", "layout"}
        data["bandit"] = {key: v for key, v in data["bandit"].items() if key not in columns}
        data["bandit"] |= given.model_dump(include=columns, exclude_none=True)
        data["bandit"]["rewards"] = place("rewards", os.path.abspath(given.rewards))
    if experiment.network.trace is not None:
        graph, network = experiment.settings.graph, experiment.settings.network
        data["graph"] |= graph.model_dump(include={"format", *COLUMN_KEYS}, exclude_none=True)
        path = os.path.abspath(network.link_trace or str(graph.file))
        data["network"]["link_trace"] = place("links", path)
    if given.sigma is None:
        del data["bandit"]["sigma"]  # So that the run knows that nobody chose it, and can warn.
    for role, name in experiment.config.own_classes.items():
        (section, key), (file, _, attribute) = CLASSES[role], name.rpartition(":")
        if file.endswith(".py"):
            data[section][key] = f"{place(role, file)}:{attribute}"
    return to_toml(data)


def serve_flags(experiment: Experiment) -> list[str]:
    """What a resolved experiment leaves out, but for the folder and the live page's address."""
    return ["--json"] * experiment.settings.run.json_only + ["--live"] * running.wants_page(
        experiment
    )
