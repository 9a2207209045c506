"""What a user's class is made of: the values that its code names, and the files that it imports.

Libraries are left out: the standard library, coopswarm, and whatever else is installed.
"""

import ast
import contextlib
import dis
import importlib.util
import sys
import sysconfig
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

from coopnode.plugins import load_class

_STANDARD_LIBRARY = Path(sysconfig.get_path("stdlib"))
_INSTALLED = {"site-packages", "dist-packages"}
#: Where decorators and descriptors keep the function that they wrap.
_WRAPPED = ("__wrapped__", "__func__", "func", "fget")


@dataclass(frozen=True)
class Use:
    """Code in `module` holds or names `value`. `bare_call` if it calls that with no arguments."""

    module: str
    name: str
    value: Any
    bare_call: bool = False


def file_of(module: str) -> Path | None:
    """None for a notebook. And for a script, of whose text the class is only a small part."""
    file = getattr(sys.modules.get(module), "__file__", None)
    return Path(file) if file and module != "__main__" else None


class OwnCode:
    """The class that `name` stands for, as file.py:Class or module:Class."""

    def __init__(self, name: str) -> None:
        self.root: type = load_class(name, object)
        self._package = self.root.__module__.partition(".")[0]

    def _is_own(self, module: str, file: Path | None) -> bool:
        package = module.partition(".")[0]
        if package in ("coopnode", "launcher", "coopswarm"):
            return False
        if package in (self._package, "__main__"):
            return True
        if file is None or _INSTALLED & set(file.parts):
            return False
        return not file.is_relative_to(_STANDARD_LIBRARY)

    def _made_by_user(self, value: Any) -> bool:
        module = getattr(value, "__module__", None)
        return isinstance(module, str) and self._is_own(module, file_of(module))

    def uses(self) -> Iterator[Use]:
        """The class's members and bases, all that they name, and so on through the user's code."""
        waiting: list[Any] = [self.root]
        seen: dict[int, Any] = {}
        while waiting:
            if id(value := waiting.pop()) in seen:
                continue
            seen[id(value)] = value
            found: list[Use] = []
            if isinstance(value, type) and self._made_by_user(value):
                found = list(_members(value))
                waiting += value.__bases__
            elif isinstance(value, FunctionType):
                if self._is_own(home := _home(value), file_of(home)):
                    found = list(_named(value, value.__code__))
            elif self._made_by_user(type(value)):
                waiting.append(type(value))
            waiting += [use.value for use in found]
            waiting += [part for part in parts_of(value) if not isinstance(part, int | float | str)]
            yield from found

    def files(self) -> dict[str, Path]:
        """The user's files by name. Imports are read and not run, so late ones count too."""
        modules = {self.root.__module__}
        for use in self.uses():
            is_module = isinstance(use.value, ModuleType)
            modules |= {use.module, use.value.__name__} if is_module else {use.module}
        waiting = [(module, file) for module in sorted(modules) if (file := file_of(module))]
        found: dict[Path, str] = {}
        while waiting:
            module, file = waiting.pop()
            if file not in found and file.is_file() and self._is_own(module, file):
                folders = module.count(".") + (file.name == "__init__.py")
                found[file] = "/".join(file.parts[-1 - folders :])
                waiting += [pair for name in _imports(module, file) for pair in _locate(name)]
        return {name: file for file, name in found.items()}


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


def _imports(module: str, file: Path) -> Iterator[str]:
    package = module if file.name == "__init__.py" else module.rpartition(".")[0]
    try:
        tree = ast.parse(file.read_bytes())
    except (OSError, SyntaxError, ValueError):
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            with contextlib.suppress(ImportError):
                base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
                yield from (f"{base}.{alias.name}" for alias in node.names)


def _locate(name: str) -> Iterator[tuple[str, Path]]:
    """The file of each module along a dotted name. None of them is imported."""
    module, *rest = name.split(".")
    try:
        spec = importlib.util.find_spec(module)
    except (ImportError, ValueError):
        return
    if spec is None:
        return
    if spec.has_location and spec.origin:
        yield module, Path(spec.origin)
    folders = [Path(folder) for folder in spec.submodule_search_locations or ()]
    for part in rest:
        module, folders = f"{module}.{part}", [folder / part for folder in folders]
        for folder in folders:
            for file in (folder / "__init__.py", folder.with_name(f"{part}.py")):
                if file.is_file():
                    yield module, file
