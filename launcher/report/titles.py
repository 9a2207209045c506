"""What a run is called above its page and its pictures."""

from pathlib import PurePath

from launcher.experiment.settings import Settings
from launcher.wording import counted


def title_of(policy: str, name: str, settings: Settings) -> tuple[str, str]:
    """The policy and the topology, and then the trials and what most changes the links."""
    network = settings.network
    about = [counted(settings.run.trials, "trial")]
    if network.consensus != "swap":
        about.append(f"rule {class_name(network.consensus)}")
    for key in ("delay", "loss", "tick"):
        if value := getattr(network, key):
            about.append(f"{key} {value}")
    if name == "graph" and settings.graph.nodes:  # As a networkx graph is called.
        name = f"a graph of {counted(len(settings.graph.nodes), 'node')}"
    return f"{class_name(policy)} on {name}", ", ".join(about)


def class_name(name: str) -> str:
    """A user's class without its file's folder, and without `__main__` if it is a notebook's."""
    return PurePath(name).name.removeprefix("__main__:")
