"""What a user's class is made of: the values that its code names, and the files that hold it."""

import contextlib
import dis
import hashlib
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PurePath
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from coopnode.plugins import load_class
from launcher.experiment.user_code.imports import file_of, is_own, own_modules

_MOST_DEPTH = 12
#: Where decorators and descriptors keep the function that they wrap.
_WRAPPED = ("__wrapped__", "__func__", "func", "fget")


@dataclass(frozen=True)
class Use:
    """Code in `module` holds or names `value`. `bare_call` if it calls that with no arguments."""

    module: str
    name: str
    value: Any
    bare_call: bool = False


class OwnCode:
    """The class that `name` stands for, as file.py:Class or module:Class."""

    def __init__(self, name: str) -> None:
        self.root: type = load_class(name, object)

    def _is_own(self, module: str) -> bool:
        return is_own(module, file_of(module), self.root.__module__)

    def _made_by_user(self, value: Any) -> bool:
        module = getattr(value, "__module__", None)
        return isinstance(module, str) and self._is_own(module)

    def uses(self) -> Iterator[Use]:
        """The class's members and bases, all that they name, and so on through the user's code."""
        return (use for _, uses in self._walk() for use in uses)

    def definitions(self) -> Iterator[type | FunctionType]:
        """The user's classes and functions that it needs."""
        return (value for value, _ in self._walk())

    def _walk(self) -> Iterator[tuple[type | FunctionType, list[Use]]]:
        waiting: list[Any] = [self.root]
        seen: dict[int, Any] = {}
        while waiting:
            if id(value := waiting.pop()) in seen:
                continue
            seen[id(value)] = value
            found: list[Use] = []
            if isinstance(value, type) and self._made_by_user(value):
                yield value, (found := list(_members(value)))
                waiting += value.__bases__
            elif isinstance(value, FunctionType):
                if self._is_own(_home(value)):
                    yield value, (found := list(_named(value, value.__code__)))
            elif self._made_by_user(type(value)):
                waiting.append(type(value))
            waiting += [use.value for use in found]
            waiting += [part for part in parts_of(value) if not isinstance(part, int | float | str)]

    def modules(self) -> dict[Path, str]:
        """The user's modules that it needs, by their files."""
        names = {self.root.__module__}
        for value, uses in self._walk():
            names.add(_home(value) if isinstance(value, FunctionType) else value.__module__)
            names |= {use.value.__name__ for use in uses if isinstance(use.value, ModuleType)}
        start = [(name, file) for name in sorted(names) if (file := file_of(name))]
        return own_modules(start, self.root.__module__)

    def files(self) -> dict[str, Path]:
        """The same files, by their paths from the folder that they are imported from."""
        return {
            "/".join(file.parts[-1 - module.count(".") - (file.name == "__init__.py") :]): file
            for file, module in self.modules().items()
        }


def parts_of(value: Any) -> list[Any]:
    """What a container or an object holds, or a decorator wraps."""
    if isinstance(value, dict):
        return [part for item in value.items() for part in item]
    if isinstance(value, list | tuple | set | frozenset):
        return list(value)
    if isinstance(value, type | ModuleType):
        return []
    if isinstance(value, FunctionType):
        return [value.__defaults__, value.__kwdefaults__, getattr(value, "__wrapped__", None)]
    if type(value).__module__ in ("__main__", "types", "argparse"):
        return [getattr(value, "__dict__", None)]
    with contextlib.suppress(Exception):  # An object may answer for its attributes in any way.
        wrapped = [getattr(value, name) for name in _WRAPPED if hasattr(value, name)]
        return wrapped and [*wrapped, getattr(value, "args", ()), getattr(value, "keywords", ())]
    return []


def _home(function: FunctionType) -> str:
    """A decorator's wrapper takes on the `__module__` of what it wraps, but not its globals."""
    return str(function.__globals__.get("__name__"))


def _members(owner: type) -> Iterator[Use]:
    yield Use(owner.__module__, owner.__qualname__, owner)
    for name, member in vars(owner).items():
        if callable(member) or not name.startswith(("__", "_abc_")):
            yield Use(owner.__module__, f"{owner.__qualname__}.{name}", member)


def _named(function: FunctionType, code: CodeType) -> Iterator[Use]:
    """The globals, enclosed variables and imports that the code loads, as far as `np.random.x`."""
    scope = dict(function.__globals__)
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with contextlib.suppress(ValueError):
            scope[name] = cell.cell_contents
    steps = [s for s in dis.get_instructions(code) if s.opname not in ("PUSH_NULL", "EXTENDED_ARG")]
    imported = {step.argval for step in steps if step.opname == "IMPORT_NAME"} & sys.modules.keys()
    scope |= {name: sys.modules[name] for name in imported}
    for at, step in enumerate(steps):
        outer = step.opname in ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_DEREF")
        local = step.opname.startswith("LOAD_FAST") and step.argval in imported
        if (outer or local) and step.argval in scope:
            name, value, after = step.argval, scope[step.argval], at + 1
            yield Use(_home(function), name, value, _is_bare_call(steps[after]))
            while isinstance(value, ModuleType) and steps[after].opname.endswith(
                ("ATTR", "METHOD")
            ):
                attribute, after = steps[after].argval, after + 1
                name, value = f"{name}.{attribute}", getattr(value, attribute, None)
                yield Use(_home(function), name, value, _is_bare_call(steps[after]))
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _named(function, inner)


def _is_bare_call(step: dis.Instruction) -> bool:
    return step.opname in ("PRECALL", "CALL") and step.arg == 0


def digest(value: Any, depth: int = 0) -> str:
    """The same in every process: no address, line number or order of hashing gets into it."""
    parts = parts_of(value)
    head: Any = type(value).__qualname__
    if isinstance(value, int | float | complex | str | bytes | range | PurePath):
        head = value
    elif isinstance(value, type):
        head = [base.__qualname__ for base in value.__mro__]
    elif isinstance(value, FunctionType):
        # A library's function goes by its name, so that an upgrade is not taken for an edit.
        head = value.__qualname__
        parts += [value.__code__] * (file_of(_home(value)) is None)
    elif isinstance(value, CodeType):
        head, parts = (value.co_code, value.co_names, value.co_varnames), list(value.co_consts)
    elif isinstance(value, ModuleType | np.ufunc) or type(value) is type(len):
        head = value.__name__
    elif hasattr(type(value), "__array__"):
        with contextlib.suppress(Exception):
            array = np.asarray(value)
            if array.dtype.hasobject:
                parts = array.ravel().tolist()
            else:
                head = (array.dtype.str, array.shape, hashlib.sha256(array.tobytes()).digest())
    inner = [digest(part, depth + 1) for part in parts] if depth < _MOST_DEPTH else []
    if isinstance(value, set | frozenset):
        inner.sort()
    return hashlib.sha256(ascii((head, inner)).encode()).hexdigest()
