"""Which files of the user's a module imports. Imports are read and not run, so late ones count too.

Libraries are left out: the standard library, coopswarm, and whatever else is installed.
"""

import ast
import contextlib
import functools
import importlib.util
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from pathlib import Path
from types import ModuleType

_STANDARD_LIBRARY = Path(sysconfig.get_path("stdlib"))
_INSTALLED = {"site-packages", "dist-packages"}


def file_of(module: str) -> Path | None:
    """None for a notebook. And for a script, of whose text the class is only a small part."""
    file = getattr(sys.modules.get(module), "__file__", None)
    return Path(file) if file and module != "__main__" else None


def is_installed(file: Path) -> bool:
    return bool(_INSTALLED & set(file.parts)) or file.is_relative_to(_STANDARD_LIBRARY)


def is_own(module: str, file: Path | None, root: str) -> bool:
    """The package of `root`, the module of the user's class, counts even if it is installed."""
    package = module.partition(".")[0]
    if package in ("coopnode", "launcher", "coopswarm"):
        return False
    if package in (root.partition(".")[0], "__main__"):
        return True
    return file is not None and not is_installed(file)


def own_modules(start: Iterable[tuple[str, Path]], root: str) -> dict[Path, str]:
    """By file: the user's modules among `start`, those that they import, and so on."""
    waiting, found = list(start), dict[Path, str]()
    while waiting:
        module, file = waiting.pop()
        if file not in found and file.is_file() and is_own(module, file, root):
            found[file] = module
            with contextlib.suppress(OSError):
                package = module if file.name == "__init__.py" else module.rpartition(".")[0]
                names = _imported_names(file.read_bytes(), package)
                waiting += [pair for name in names for pair in locate(name)]
    return found


def held_modules(module: ModuleType) -> Iterator[tuple[str, Path]]:
    """Those among its globals. An import by a computed name leaves no other sign."""
    for value in list(vars(module).values()):
        if type(value) is ModuleType and (file := file_of(value.__name__)):
            yield value.__name__, file


@functools.lru_cache(256)
def _imported_names(source: bytes, package: str) -> list[str]:
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):
        return []
    names = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            with contextlib.suppress(ImportError):
                base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
                names += [f"{base}.{alias.name}" for alias in node.names]
        elif isinstance(node, ast.Call) and node.args and isinstance(node.args[0], ast.Constant):
            called = getattr(node.func, "attr", getattr(node.func, "id", ""))
            if called in ("import_module", "__import__") and isinstance(node.args[0].value, str):
                names.append(node.args[0].value)
    return names


def locate(name: str) -> Iterator[tuple[str, Path]]:
    """The file of each module along a dotted name. None of them is imported."""
    module, *rest = name.split(".")
    try:
        spec = None if module == "__main__" else importlib.util.find_spec(module)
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
