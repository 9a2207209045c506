"""What a run is called above its page and its pictures."""

from pathlib import PurePath

from launcher.experiment.settings.table import Settings
from launcher.wording import counted


def title_of(name: str, rule: str | None, settings: Settings) -> tuple[str, str]:
    """The policy and the topology, and then the trials and what most changes the results.

    `rule` is the summary's, since a policy may bring its own. A summary of format 1 has none.
    """
    network = settings.network
    about = [counted(settings.run.trials, "trial")]
    if (rule := rule or network.consensus) not in ("swap", settings.policy.name):
        about.append(f"rule {class_name(rule)}")
    for key in ("delay", "loss", "tick"):
        if value := getattr(network, key):
            about.append(f"{key} {value}")
    bandit = settings.bandit
    if (bandit.groups or 1) > 1:
        about.append(f"{bandit.groups} groups")
    if bandit.agent_spread:
        about.append(f"agent spread {bandit.agent_spread:g}")
    if settings.graph.directed:
        about.append("directed")
    if network.round_length:
        about.append(f"rounds of {network.round_length}")
    if name == "graph" and settings.graph.nodes:  # As a networkx graph is called.
        name = f"a graph of {counted(len(settings.graph.nodes), 'node')}"
    return f"{class_name(settings.policy.name)} on {name}", ", ".join(about)


def class_name(name: str) -> str:
    """A user's class without its file's folder, and without `__main__` if it is a notebook's."""
    return PurePath(name).name.removeprefix("__main__:")
