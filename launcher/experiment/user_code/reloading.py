"""Brings the user's modules up to date with their files, in a process that outlives an edit.

Nodes import the files anew, and a run's folder records them. So this process must run them too.
"""

import contextlib
import importlib
import importlib.util
import inspect
import sys
from collections.abc import Iterator, Mapping
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import psutil

from coopnode import plugins
from coopnode.errors import PluginError
from launcher.errors import InputError
from launcher.experiment.settings.config import Config
from launcher.experiment.user_code.imports import (
    file_of,
    held_modules,
    is_installed,
    locate,
    own_modules,
)
from launcher.experiment.user_code.introspection import OwnCode, digest

#: For each file that was seen: the stamps that it, and the files used with it, had then.
_seen: dict[Path, dict[Path, object]] = {}


def reload_edited(config: Config) -> None:
    """Raises `InputError` if a notebook's class holds on to code that its file no longer has."""
    if not (names := list(config.own_classes.values())):
        return
    homes = [name.rpartition(":")[0] for name in names]
    for home in reversed([home for home in homes if home != "__main__"]):
        plugins.search_first(Path(home).parent if home.endswith(".py") else Path.cwd())
    importlib.invalidate_caches()
    modules = _modules_of(names)
    if _drop_namesakes(modules):
        modules = _modules_of(names)
    stamps = {file: _stamp(file) for file in modules}
    for file in modules:
        _drop_old_bytecode(file)
    if any(_may_be_stale(file, module) for file, module in modules.items()):
        _reload({module: sys.modules[module] for module in modules.values() if file_of(module)})
        for file in modules:
            plugins.loaded_files.pop(file, None)
    _seen.update(dict.fromkeys(modules, stamps))
    for name in (name for name in names if name.startswith("__main__:")):
        _refuse_old_imports(name)


def _modules_of(classes: list[str]) -> dict[Path, str]:
    """The name of each, by its file. A class's own file.py has no name."""
    found: dict[Path, str] = {}
    for name in classes:
        home = name.rpartition(":")[0]
        if home == "__main__":
            with contextlib.suppress(PluginError):  # Loading the class reports it.
                found |= OwnCode(name).modules()
        elif home.endswith(".py"):
            start = [("", Path(home))]
            if loaded := plugins.loaded_files.get(Path(home)):
                start += held_modules(loaded[1])
            found = own_modules(start, "") | found
        else:
            held = held_modules(sys.modules[home]) if home in sys.modules else ()
            found |= own_modules([*held, *locate(home)], home)
    return {file: module for file, module in found.items() if file.suffix == ".py"}


def _drop_namesakes(modules: Mapping[Path, str]) -> bool:
    """Two folders may each have a helper.py. An import must not find that of the other."""
    dropped = False
    for file, module in modules.items():
        folder = file.parents[file.name == "__init__.py"]
        if module in sys.modules and "." not in module and str(folder) in plugins.searched:
            spec = PathFinder.find_spec(module)
            if spec and spec.origin and Path(spec.origin).resolve() != file.resolve():
                for name in [name for name in sys.modules if name.partition(".")[0] == module]:
                    del sys.modules[name]
                dropped = True
    return dropped


def _stamp(file: Path) -> object:
    try:
        return file.stat().st_mtime_ns, hash(file.read_bytes())
    except OSError:
        return None


def _changed_at(file: Path) -> float:
    """A copy may bring an old time of modification with it."""
    status = file.stat()
    return max(status.st_mtime, status.st_ctime)


def _drop_old_bytecode(file: Path) -> None:
    """Python's own check misses an edit that keeps the size and the second."""
    cached = Path(importlib.util.cache_from_source(str(file)))
    with contextlib.suppress(OSError):
        if cached.stat().st_mtime <= _changed_at(file) and not is_installed(file):
            cached.unlink()


def _may_be_stale(file: Path, module: str) -> bool:
    if file in _seen:
        return any(_stamp(other) != stamp for other, stamp in _seen[file].items())
    return module in sys.modules and _changed_since_start(file)


def _changed_since_start(file: Path) -> bool:
    """If not, it does not matter when the user imported it."""
    began = psutil.Process().create_time()
    return file.is_file() and not is_installed(file) and _changed_at(file) > began


class _InPlace(MetaPathFinder, Loader):
    """Runs a file again in its old module, which the user may hold. Imports give the order."""

    def __init__(self, modules: Mapping[str, ModuleType]) -> None:
        self._modules = modules

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in self._modules else None

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return self._modules[spec.name]

    def exec_module(self, module: ModuleType) -> None:
        file = str(module.__file__)
        module.__spec__ = importlib.util.spec_from_file_location(module.__name__, file)
        exec(compile(Path(file).read_bytes(), file, "exec"), vars(module))


def _reload(modules: Mapping[str, ModuleType]) -> None:
    """If one of the files fails, all modules stay as they were."""
    before = {name: dict(vars(module)) for name, module in modules.items()}
    for name, module in modules.items():
        del sys.modules[name]
        for key in before[name]:
            # A package keeps those of its modules that are not run again.
            other = f"{name}.{key}" in sys.modules and f"{name}.{key}" not in modules
            if not (key.startswith("__") or other):
                delattr(module, key)
    sys.meta_path.insert(0, finder := _InPlace(modules))
    try:
        for name in modules:
            importlib.import_module(name)
    except BaseException as error:
        sys.modules.update(modules)
        for each, module in modules.items():
            vars(module).update(before[each])
        if not isinstance(error, Exception | SystemExit):
            raise
        problem = plugins.describe(error, after=__file__)
        raise InputError(f"{before[name]['__file__']} failed to load:\n{problem}") from None
    finally:
        sys.meta_path.remove(finder)


def _refuse_old_imports(name: str) -> None:
    """After `from helper import f`, a notebook keeps the old f whatever becomes of the module."""
    with contextlib.suppress(PluginError):
        own = OwnCode(name)
        for value in own.definitions():
            file = file_of(value.__module__)
            if (
                file
                and file.suffix == ".py"
                and _changed_since_start(file)
                and _is_old(value, file)
            ):
                what = value.__qualname__.partition(".")[0]
                raise InputError(
                    f"{own.root.__name__} uses {what} as it was before {file} was edited. "
                    f"Repeat the import, and then define {own.root.__name__} again."
                )


def _is_old(value: type | FunctionType, file: Path) -> bool:
    if isinstance(value, FunctionType) and value.__code__.co_filename == str(file):
        written = compile(file.read_bytes(), file, "exec")
        if digest(value.__code__) not in map(digest, _code_within(written)):
            return True
    # Defaults and a class's constants are no part of its code.
    now = inspect.unwrap(getattr(sys.modules[value.__module__], value.__qualname__, value))
    return getattr(now, "__qualname__", None) == value.__qualname__ and (
        _constants(now) != _constants(inspect.unwrap(value))
    )


def _code_within(code: CodeType) -> Iterator[CodeType]:
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield inner
            yield from _code_within(inner)


def _constants(value: Any) -> str:
    if not isinstance(value, type):
        return digest(value)
    members = {k: v for k, v in vars(value).items() if callable(v) or k[:2] != "__"}
    return digest([value, members])
