"""A Compose file: a container for the launcher, and one for each oracle and each agent."""

import copy
import os
from collections import Counter
from pathlib import Path, PurePath
from typing import Any

import yaml

from coopnode.transport.addresses import ANYWHERE, LOOPBACK, resolve, split_address
from coopnode.wire.control import oracle_name
from launcher import running
from launcher.deploy.container import (
    EXPERIMENT_VARIABLE,
    HOST_FOLDER,
    LINK_VARIABLES,
    SECRET_FILE,
    WORK_FOLDER,
)
from launcher.deploy.portable import portable_toml, serve_flags
from launcher.experiment.plan import Experiment
from launcher.experiment.settings.config import CLASSES
from launcher.results.folder import slug
from launcher.swarm.serving import DEFAULT_PORT

_HEADER = """\
# Written by `coopswarm compose`. Start it with: docker compose [-f FILE] up --build
# The results appear under runs/, or in --out. To try bad links, set any of these first:
#   COOPSWARM_DELAY=5  COOPSWARM_LOSS=0.3  COOPSWARM_TICK=10ms
"""
#: Linux takes 128 KiB in one variable, and a character is four bytes at most.
_VARIABLE_CHARACTERS = 30_000
#: A node's wait for the launcher, whose container starts before its own.
_NODE_WAIT = "30s"
_LIVE_PORT = 7780
_SECRET_FOLDER = SECRET_FILE.parent.as_posix()
#: SELinux keeps a container from the user's files. The label `z` would change those for good.
_NO_SELINUX = "label=disable"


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


class _Inputs:
    """The user's files, mounted read-only."""

    def __init__(self) -> None:
        self._by_role: dict[str, dict[str, Any]] = {}

    def place(self, role: str, path: str) -> str:
        # Code gets its whole folder, so that it can import its neighbours. Roles share that.
        file, is_code = PurePath(path), role in CLASSES
        source = _literal(str(file.parent if is_code else file))
        mount = next((m for m in self._by_role.values() if m["source"] == source), None)
        target = f"/input/{role}" + ("" if is_code else _literal("".join(file.suffixes)))
        mount = mount or {"type": "bind", "source": source, "target": target, "read_only": True}
        self._by_role[role] = mount
        return str(mount["target"]).replace("$$", "$") + f"/{file.name}" * is_code

    def mounts(self, *roles: str) -> list[dict[str, Any]]:
        """Of these roles, or of all."""
        chosen = (mount for role, mount in self._by_role.items() if role in roles or not roles)
        return list({mount["target"]: copy.copy(mount) for mount in chosen}.values())


def compose_file(experiment: Experiment, context: str = ".") -> str:
    """`context` is the folder that holds coopswarm's Dockerfile."""
    inputs = _Inputs()
    services = {"launcher": _launcher(experiment, context, inputs)}
    joining = [f"--join=launcher:{DEFAULT_PORT}", f"--secret-file={SECRET_FILE.as_posix()}"]
    joining += [f"--wait={experiment.settings.run.wait or _NODE_WAIT}", "--supervised"]

    def node(mounts: list[dict[str, Any]], *arguments: str) -> dict[str, Any]:
        return {
            "image": "coopswarm",
            "pull_policy": "never",
            "init": True,
            # The launcher says when a node has died too often. Without it, nodes exit with 0.
            "restart": "on-failure",
            "depends_on": ["launcher"],
            "command": ["coopnode", *map(_literal, arguments), *joining],
            "volumes": [f"secret:{_SECRET_FOLDER}:ro", *mounts],
            **({"security_opt": [_NO_SELINUX]} if mounts else {}),
        }

    for name in map(oracle_name, range(experiment.oracles)):
        named = [f"--name={name}"] * (experiment.oracles > 1)
        services[name] = node(inputs.mounts("source"), "oracle", *named)
    names = experiment.graph.names
    for service, name in zip(service_names(names), names, strict=True):
        services[service] = node(inputs.mounts("policy", "consensus"), "agent", f"--name={name}")
    document = {"services": services, "volumes": {"secret": {}}}
    return _HEADER + yaml.dump(document, Dumper=_Dumper, sort_keys=False, width=1000)


def _launcher(experiment: Experiment, context: str, inputs: _Inputs) -> dict[str, Any]:
    text = portable_toml(experiment, inputs.place)
    environment = {name: f"${{{name}:-}}" for name in LINK_VARIABLES}
    for part, at in enumerate(range(0, len(text), _VARIABLE_CHARACTERS)):
        name = f"{EXPERIMENT_VARIABLE}_{part}"
        environment[name] = _literal(text[at : at + _VARIABLE_CHARACTERS])
    flags = [slug(experiment.name) or "run", f"--bind={ANYWHERE}:{DEFAULT_PORT}"]
    flags += serve_flags(experiment)
    volumes = [f".:{WORK_FOLDER.as_posix()}", f"secret:{_SECRET_FOLDER}", *inputs.mounts()]
    if (out := experiment.settings.run.out) is not None:
        out, mounts = _results(out)
        flags += [_literal(f"--out={out}"), "--or-resume"]
        volumes += mounts
    published = {}
    if running.wants_page(experiment):
        from launcher.live.address import HOST_VARIABLE

        # One port inside and out, so that the printed link is right.
        host, port = _page_address(experiment)
        flags.append(f"--live-address={ANYWHERE}:{port}")
        published["ports"] = [f"{host}:{port}:{port}"]
        environment = {HOST_VARIABLE: LOOPBACK if host == ANYWHERE else host} | environment
    return {
        # Only this service builds, since services that build one tag race.
        "build": _literal(context),
        "image": "coopswarm",
        "pull_policy": "build",
        "init": True,
        "user": "root",
        "command": ["python", "-P", "-m", "launcher.deploy.container", *flags],
        "working_dir": WORK_FOLDER.as_posix(),
        "volumes": volumes,
        "security_opt": [_NO_SELINUX],
        **published,
        "environment": environment,
    }


def _results(out: str) -> tuple[str, list[dict[str, Any]]]:
    """The folder as the container sees it. One that lies outside the working folder is mounted."""
    real = Path(os.path.realpath(out))
    if not os.path.isabs(out) and real.is_relative_to(Path.cwd()):
        return real.relative_to(Path.cwd()).as_posix(), []
    inside = (HOST_FOLDER / real.relative_to(real.anchor)).as_posix()
    mount = {"type": "bind", "source": _literal(str(real)), "target": _literal(inside)}
    return inside, [mount | {"bind": {"create_host_path": True}}]


def _page_address(experiment: Experiment) -> tuple[str, int]:
    """Where the host publishes the live page."""
    try:
        host, port = split_address(experiment.settings.run.live_address or LOOPBACK, _LIVE_PORT)
        if port == DEFAULT_PORT:
            raise ValueError(f"the nodes use port {port}. Choose another.")
        return resolve(host), port or _LIVE_PORT
    except (ValueError, OSError) as error:
        problem = str(error) if isinstance(error, ValueError) else "the host is unknown"
        raise experiment.config.origin.error("run", "live_address", problem) from None


def service_names(names: list[str]) -> list[str]:
    """agent-NAME, with the agent's number after two dashes where the name alone would not do."""
    slugs = [slug(name).lower() for name in names]
    counts = Counter(slugs)
    return [
        f"agent-{text}" if text and counts[text] == 1 else f"agent-{text or 'node'}--{number}"
        for number, text in enumerate(slugs)
    ]
