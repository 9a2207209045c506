"""Finds the class that a setting names: a built-in, `file.py:Class` or `module:Class`.

Only the name travels over the wire. Each node loads the code from its own disk.
"""

import hashlib
import importlib
import importlib.util
import os
import sys
import traceback
from pathlib import Path
from types import ModuleType
from typing import TypeVar

from coopnode.core.agent import Agent, AgentSpec
from coopnode.core.consensus import RULES
from coopnode.core.consensus.alone import Alone
from coopnode.core.consensus.base import Consensus
from coopnode.core.policies import POLICIES
from coopnode.core.policies.base import Policy
from coopnode.core.rewards import SOURCES, Oracle, OracleSpec, RewardSource
from coopnode.errors import PluginError
from coopnode.user_source_oracle import OwnOracle, outside_the_loop

_Base = TypeVar("_Base")
_OUR_CODE = str(Path(__file__).parent) + os.sep
#: Each file.py that was loaded: its text then, and its module.
loaded_files: dict[Path, tuple[bytes, ModuleType]] = {}
#: The folders that were added to `sys.path`.
searched: set[str] = set()


def make_agent(spec: AgentSpec) -> Agent:
    policy = policy_class(spec.policy)
    rule = make_rule(policy, spec)
    return Agent(spec, policy(spec.setting, **spec.options), rule)


def make_rule(policy: type[Policy], spec: AgentSpec) -> Consensus:
    rule = own_rule(policy) or rule_class(spec.consensus)
    return rule(spec.setting, spec.place, **{} if rule is Alone else spec.consensus_options)


def make_oracle(spec: OracleSpec) -> Oracle:
    kind = Oracle if spec.source in SOURCES else OwnOracle
    with outside_the_loop():
        return kind(spec, source_class(spec.source)(**spec.options))


def policy_class(name: str) -> type[Policy]:
    return POLICIES.get(name) or load_class(name, Policy)  # type: ignore[type-abstract]


def rule_class(name: str) -> type[Consensus]:
    return RULES.get(name) or load_class(name, Consensus)  # type: ignore[type-abstract]


def own_rule(policy: type[Policy]) -> type[Consensus] | None:
    """The rule that a policy brings, whatever the experiment names."""
    if isinstance(policy.consensus, type) and issubclass(policy.consensus, Consensus):
        return policy.consensus
    return None if policy.cooperative else Alone


def source_class(name: str) -> type[RewardSource]:
    return SOURCES.get(name) or load_class(name, RewardSource)  # type: ignore[type-abstract]


def describe(error: BaseException, after: str = _OUR_CODE) -> str:
    """The error with the user's own traceback, or with all of ours if the fault is ours.

    Ours are the files whose paths begin with `after`.
    """
    if isinstance(error, PluginError):
        return str(error)
    if isinstance(error, MemoryError):
        return "the memory ran out. Use fewer --trials or --arms, or allow more memory."
    report = traceback.TracebackException.from_exception(error)
    ours = [n for n, frame in enumerate(report.stack) if frame.filename.startswith(after)]
    theirs = (
        [f for f in report.stack[ours[-1] + 1 :] if "importlib" not in f.filename] if ours else []
    )
    if theirs or isinstance(error, SyntaxError):
        report.stack[:] = theirs
    return "".join(report.format()).rstrip()


def load_class(name: str, base: type[_Base]) -> type[_Base]:
    where, _, attribute = name.rpartition(":")
    try:
        module = _load_file(Path(where)) if where.endswith(".py") else _load_module(where)
    except PluginError:
        raise
    except (Exception, SystemExit) as error:
        raise PluginError(f"{where} failed to load:\n{describe(error)}") from error
    found = getattr(module, attribute, None)
    if isinstance(found, type) and issubclass(found, base):
        return found
    if found is not None:
        raise PluginError(f"{name} must be a subclass of coopnode.{base.__name__}.")
    if where == "__main__":
        raise PluginError(
            f"{attribute} was defined in a script or a notebook that is not running here. "
            f"Move it to a file, and name it file.py:{attribute}."
        )
    classes = [
        key
        for key, value in vars(module).items()
        if isinstance(value, type) and issubclass(value, base) and value is not base
    ]
    hint = f"It has: {', '.join(classes)}." if classes else f"Subclass coopnode.{base.__name__}."
    raise PluginError(f"{where} has no class {attribute!r}. {hint}")


def _load_file(path: Path) -> ModuleType:
    if not path.is_file():
        raise PluginError(f"{path} is not a file. Check the path; each host needs its own copy.")
    source = path.read_bytes()
    if path not in loaded_files or loaded_files[path][0] != source:
        name = f"_coopswarm_{hashlib.sha256(os.fsencode(path) + source).hexdigest()[:16]}"
        spec = importlib.util.spec_from_file_location(name, path)
        assert spec is not None
        sys.modules[name] = module = importlib.util.module_from_spec(spec)
        search_first(path.parent)
        # Not the loader: its cached bytecode misses an edit made within the same second.
        exec(compile(source, str(path), "exec"), vars(module))
        loaded_files[path] = source, module
    return loaded_files[path][1]


def _load_module(name: str) -> ModuleType:
    if name not in sys.modules:
        search_first(Path.cwd())
    try:
        return importlib.import_module(name)
    except ModuleNotFoundError as error:
        if not f"{name}.".startswith(f"{error.name}."):
            raise
        raise PluginError(
            f"there is no module {name!r}. Install it, or name its file, as in {name}.py:Class."
        ) from None


def search_first(folder: Path) -> None:
    """Imports look here before the folders of other classes, but after Python's own."""
    if (entry := str(folder)) in sys.path:
        if entry not in searched:
            return
        sys.path.remove(entry)
    searched.add(entry)
    at = next((at for at, other in enumerate(sys.path) if other in searched), len(sys.path))
    sys.path.insert(at, entry)
