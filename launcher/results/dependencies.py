"""dependencies.json: what decides a run's results besides its settings. That is code, and numpy."""

import contextlib
import hashlib
import json
from pathlib import Path

import numpy as np
from pydantic import BaseModel, ValidationError

from launcher.errors import InputError
from launcher.experiment.plan import Experiment
from launcher.experiment.user_code.imports import file_of
from launcher.experiment.user_code.introspection import OwnCode, digest
from launcher.experiment.user_code.reloading import reload_edited
from launcher.results.folder import DEPENDENCIES, write_json
from launcher.wording import listing

ROLES = {"policy": "policy", "consensus": "consensus rule", "source": "reward source"}


class Code(BaseModel, defer_build=True):
    """One class of the user's, as SHA-256 digests by name."""

    #: The class's file, and those of the user's that it imports.
    files: dict[str, str] = {}
    #: For a class from a notebook or a script: its members, and the values that they name.
    #: None marks a value that the run itself changes, such as a count of calls.
    values: dict[str, str | None] = {}

    def changes(self, now: "Code") -> list[str]:
        before, after = self.files | self.values, now.files | now.values
        steady = (name for name in before | after if before.get(name, "") is not None)
        return sorted(name for name in steady if before.get(name) != after.get(name))


class Dependencies(BaseModel, defer_build=True):
    numpy: str
    #: By role: policy, consensus or source.
    code: dict[str, Code] = {}

    @classmethod
    def of(cls, experiment: Experiment) -> "Dependencies":
        reload_edited(experiment.config)
        own = experiment.config.own_classes
        return cls(numpy=np.__version__, code={role: _code(own[role]) for role in own})

    @classmethod
    def read(cls, folder: Path) -> "Dependencies | None":
        """None for a folder of format 1, which has no such record."""
        path = folder / DEPENDENCIES
        try:
            return cls.model_validate(json.loads(path.read_bytes()))
        except FileNotFoundError:
            return None
        except (OSError, ValueError, ValidationError, RecursionError):
            raise InputError(
                f"{path} is damaged. Restore it, or delete it to go on without checking the code."
            ) from None

    def write(self, folder: Path) -> None:
        write_json(folder / DEPENDENCIES, self.model_dump())

    def changes(self, now: "Dependencies") -> list[str]:
        """What differs now, as clauses for a message."""
        found = [f"numpy was {self.numpy} and is {now.numpy}"] * (self.numpy != now.numpy)
        for role, noun in ROLES.items():
            if names := self.code.get(role, Code()).changes(now.code.get(role, Code())):
                found.append(f"the code of the {noun} has changed ({listing(names, 4)})")
        return found

    def settled(self, experiment: Experiment) -> "Dependencies":
        """After a run: with the values that it changed marked as state, which is no code."""
        settled = self.model_copy(deep=True)
        for role, code in settled.code.items():
            if code.values:
                now = _code(experiment.config.own_classes[role]).values
                code.values = {k: v if v == now.get(k) else None for k, v in code.values.items()}
        return settled


def _code(name: str) -> Code:
    own, files = OwnCode(name), {}
    for label, file in sorted(own.files().items()):
        with contextlib.suppress(OSError):
            files[label] = hashlib.sha256(file.read_bytes()).hexdigest()
    # Two closures may each have a variable of one name.
    found: dict[str, set[str]] = {}
    for use in own.uses():
        if file_of(use.module) is None:
            found.setdefault(use.name, set()).add(digest(use.value))
    return Code(files=files, values={key: digest(found[key]) for key in sorted(found)})
