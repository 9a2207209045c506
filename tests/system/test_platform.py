"""Only coopnode/system/ knows the platform, and each text file names its encoding."""

import ast
from pathlib import Path

import pytest

import coopnode

_PACKAGES = Path(coopnode.__file__).parents[1]
_MODULES = {
    *("ctypes", "fcntl", "msvcrt", "multiprocessing", "pwd", "resource", "select"),
    *("selectors", "signal", "subprocess", "termios", "uvloop", "winreg", "_winapi"),
}
_OF_OS = (
    "name fork kill killpg waitpid fsync replace rename chown getuid geteuid setuid cpu_count "
    "sched_getaffinity memfd_create O_NOFOLLOW uname"
)
_NAMES = {"sys.platform", "socket.AF_UNIX", *(f"os.{name}" for name in _OF_OS.split())}
#: The first runs only in the Linux image.
_EXEMPT = ("launcher/deploy/container.py", "coopnode/system/")


def platform_uses(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            names = [ast.unparse(node)] if isinstance(node, ast.Attribute) else []
            names = [name for name in names if name in _NAMES]
        yield from (name for name in names if name in _NAMES or name.split(".")[0] in _MODULES)


def texts_without_encoding(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Call) and "encoding" not in [word.arg for word in node.keywords]:
            name = getattr(node.func, "attr", getattr(node.func, "id", None))
            modes = [a.value for a in node.args if isinstance(a, ast.Constant)]
            is_text = name == "open" and {"r", "w", "a", "x"} & set(modes)
            is_member = "force_zip64" in ast.unparse(node)
            if (name in ("read_text", "write_text") and hasattr(node.func, "attr")) or (
                is_text and not is_member
            ):
                yield ast.unparse(node)


def findings(check, exempt=()):
    files = [
        f for p in ("coopnode", "coopswarm", "launcher") for f in _PACKAGES.glob(f"{p}/**/*.py")
    ]
    assert len(files) > 100
    return {
        name: found
        for file in files
        if not (name := file.relative_to(_PACKAGES).as_posix()).startswith(exempt)
        and (found := list(check(file.read_bytes())))
    }


def test_no_other_file_knows_the_platform():
    assert findings(platform_uses, _EXEMPT) == {}


def test_text_files_name_their_encoding():
    assert findings(texts_without_encoding) == {}


@pytest.mark.parametrize(
    "line", ["import fcntl", "from signal import SIGHUP", "from os import fork", "x = sys.platform"]
)
def test_the_check_of_the_platform_finds(line):
    assert len(list(platform_uses(line))) == 1


@pytest.mark.parametrize("line", ["path.read_text()", "open(path, 'w')", "path.open('a')"])
def test_the_check_of_encodings_finds(line):
    assert len(list(texts_without_encoding(line))) == 1
