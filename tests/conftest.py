import io
import shutil
import subprocess
import sys

import pytest

pytest.register_assert_rewrite("tests.harness")

from tests.harness import IS_ROOT, Background  # noqa: E402

# Tests call `read_text` and `write_text` without an encoding, which on Windows means a code page.
# The source may not: see system/test_platform.py.
if sys.platform == "win32":
    io.text_encoding = lambda encoding, _=2: encoding or "utf-8"


def _works(*command):
    if shutil.which(command[0]) is None:
        return False
    try:
        return subprocess.run(command, capture_output=True, timeout=30, check=False).returncode == 0
    except subprocess.TimeoutExpired:
        return False


#: What each marker needs of the machine.
_NEEDS = {
    "containers": lambda: _works("docker", "compose", "ls"),
    "slurm": lambda: _works("sinfo"),
    "namespaces": lambda: IS_ROOT and _works("unshare", "--net", "ip", "link"),
}


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="Fail where an engine is absent.")


def pytest_runtest_setup(item):
    if item.get_closest_marker("linux") and sys.platform != "linux":
        pytest.skip("this test needs Linux")
    for marker, is_there in _NEEDS.items():
        if item.get_closest_marker(marker) and not is_there():
            give_up = pytest.fail if item.config.getoption("--no-skips") else pytest.skip
            give_up(f"this machine cannot run the tests marked {marker!r}")


@pytest.fixture(autouse=True)
def _own_folders(tmp_path, monkeypatch):
    """No test writes to the checkout, or reads or makes the user's secret."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / ".state"))
    monkeypatch.delenv("COOPSWARM_SECRET", raising=False)


@pytest.fixture
def background(tmp_path_factory):
    """Starts processes, and ends those that are left when the test is over."""
    logs, started = tmp_path_factory.mktemp("output"), []

    def start(*command, **options):
        started.append(Background(command, logs / f"{len(started)}.txt", **options))
        return started[-1]

    yield start
    for process in started:
        process.kill()


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    found = filter(None, map(shutil.which, ("chromium", "chromium-browser")))
    if (chromium := next(found, None)) is None:
        pytest.skip("chromium is not on PATH")
    flags = ["--disable-background-networking", *(["--no-sandbox"] if IS_ROOT else [])]
    with playwright.sync_playwright() as driver:
        launched = driver.chromium.launch(executable_path=chromium, args=flags)
        yield launched
        launched.close()
