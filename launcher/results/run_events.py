"""What has happened to a run that a return to a checkpoint must not forget."""

import hashlib
import json
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ValidationError

from launcher.errors import InputError
from launcher.results.folder import CHECKPOINTS, EXPERIMENT, FORMAT, write_json
from launcher.results.summary_model import Crash as Crash

Mode = Literal["run", "simulate", "serve"]
_FILE = "history.json"


class History(BaseModel):
    format: int = FORMAT
    name: str
    mode: Mode
    #: Of experiment.toml. The checkpoints fit no other.
    sha256: str
    crashes: list[Crash] = []
    #: The kills that have happened, as (agent, or None for the oracle, round).
    spent_kills: list[tuple[int | None, int]] = []
    resumes: int = 0
    #: For the summary. Many are of the input as it was given, which experiment.toml is not.
    notes: list[str] = []
    #: Under `serve`: its options, with absolute paths, and the port that it got.
    serving: dict[str, str] = {}
    port: int | None = None

    @classmethod
    def begin(cls, folder: Path, name: str, mode: Mode) -> "History":
        return cls(name=name, mode=mode, sha256=_fingerprint(folder))

    @classmethod
    def read(cls, folder: Path) -> "History":
        path = folder / CHECKPOINTS / _FILE
        if not path.exists():
            # The launcher died before its first round.
            return cls.begin(folder, folder.resolve().name, "run")
        try:
            history = cls.model_validate(json.loads(path.read_bytes()))
        except (OSError, ValueError, ValidationError):
            raise InputError(
                f"{path} is damaged. Restore it. Or delete it, and the run goes on as a local "
                "swarm that has had no crash."
            ) from None
        if history.format > FORMAT:
            raise InputError(f"{folder} is from a newer coopswarm. Upgrade to resume it.")
        if history.sha256 != _fingerprint(folder):
            raise InputError(
                f"{folder / EXPERIMENT} has changed since the run began. Undo the change, "
                f"or start anew with `coopswarm run {folder / EXPERIMENT}`."
            )
        history.format = FORMAT
        return history

    def write(self, folder: Path) -> None:
        write_json(folder / CHECKPOINTS / _FILE, self.model_dump())


def _fingerprint(folder: Path) -> str:
    return hashlib.sha256((folder / EXPERIMENT).read_bytes()).hexdigest()
