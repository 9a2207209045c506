"""A Compose file: a container for the launcher, one for the oracle and one for each agent."""

import copy
from collections import Counter
from pathlib import PurePath
from typing import Any

import yaml

from launcher.deploy.container import EXPERIMENT_VARIABLE, LINK_VARIABLES, SECRET_FILE
from launcher.deploy.portable import portable_toml, restarts_allowed, serve_flags
from launcher.experiment.plan import Experiment
from launcher.results.folder import slug
from launcher.swarm.serving import DEFAULT_PORT

_HEADER = """\
# Written by `coopswarm compose`. Start it with: docker compose up --build
# The results appear under runs/. To try bad links, set any of these first:
#   COOPSWARM_DELAY=5  COOPSWARM_LOSS=0.3  COOPSWARM_TICK=10ms
"""
#: Linux takes 128 KiB in one variable, and a character is four bytes at most.
_VARIABLE_CHARACTERS = 30_000


class _Dumper(yaml.SafeDumper):
    """Quotes all text that a YAML 1.2 reader could take for something else, such as 1e3."""

    def represent_text(self, text: str) -> yaml.ScalarNode:
        style = "|" if text.endswith("\n") else None if text[:1].isalpha() else '"'
        return self.represent_scalar("tag:yaml.org,2002:str", text, style)

    def represent_items(self, items: list[Any]) -> yaml.SequenceNode:
        flat = all(isinstance(item, str) for item in items)
        return self.represent_sequence("tag:yaml.org,2002:seq", items, flat)


_Dumper.add_representer(str, _Dumper.represent_text)
_Dumper.add_representer(list, _Dumper.represent_items)


def _literal(text: str) -> str:
    """Compose reads $NAME as a variable, and $$ as a dollar."""
    return text.replace("$", "$$")


def compose_file(experiment: Experiment, context: str = ".") -> str:
    """`context` is the folder that holds coopswarm's Dockerfile."""
    mounts: dict[str, dict[str, Any]] = {}

    def mount(role: str, path: str) -> str:
        # Code gets its whole folder, so that it can import its neighbours.
        file = PurePath(path)
        source = file if role == "rewards" else file.parent
        target = f"/input/{role}" + (file.suffix if role == "rewards" else "")
        mounts[role] = {"type": "bind", "source": _literal(str(source))}
        mounts[role] |= {"target": _literal(target), "read_only": True}
        return target if role == "rewards" else f"{target}/{file.name}"

    text = portable_toml(experiment, mount)
    secret = f"secret:{SECRET_FILE.parent}"
    environment = {name: f"${{{name}:-}}" for name in LINK_VARIABLES}
    for part, at in enumerate(range(0, len(text), _VARIABLE_CHARACTERS)):
        name = f"{EXPERIMENT_VARIABLE}_{part}"
        environment[name] = _literal(text[at : at + _VARIABLE_CHARACTERS])
    flags = [slug(experiment.name) or "run", f"--bind=0.0.0.0:{DEFAULT_PORT}"]
    flags += map(_literal, serve_flags(experiment))
    services: dict[str, Any] = {
        "launcher": {
            # Only this service builds, since services that build one tag race.
            "build": _literal(context),
            "image": "coopswarm",
            "pull_policy": "build",
            "init": True,
            "user": "root",
            "command": ["python", "-P", "-m", "launcher.deploy.container", *flags],
            "working_dir": "/work",
            "volumes": [".:/work", secret, *mounts.values()],
            "environment": environment,
        }
    }

    def node(role: str, *arguments: str) -> dict[str, Any]:
        joining = [f"--join=launcher:{DEFAULT_PORT}", f"--secret-file={SECRET_FILE}", "--wait=30s"]
        code = [copy.copy(mounts[role])] if role in mounts else []
        return {
            "image": "coopswarm",
            "pull_policy": "never",
            "init": True,
            "restart": f"on-failure:{restarts_allowed(experiment)}",
            "depends_on": ["launcher"],
            "command": ["coopnode", *map(_literal, arguments), *joining],
            "volumes": [f"{secret}:ro", *code],
        }

    services["oracle"] = node("source", "oracle")
    for service, name in zip(
        service_names(experiment.graph.names), experiment.graph.names, strict=True
    ):
        services[service] = node("policy", "agent", f"--name={name}")
    document = {"services": services, "volumes": {"secret": {}}}
    return _HEADER + yaml.dump(document, Dumper=_Dumper, sort_keys=False, width=1000)


def service_names(names: list[str]) -> list[str]:
    """agent-NAME, with the agent's number after two dashes where the name alone would not do."""
    slugs = [slug(name).lower() for name in names]
    counts = Counter(slugs)
    return [
        f"agent-{text}" if text and counts[text] == 1 else f"agent-{text or 'node'}--{number}"
        for number, text in enumerate(slugs)
    ]
