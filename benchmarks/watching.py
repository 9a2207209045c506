"""What the live page costs a run, how soon its orders act, and how smoothly it draws."""

import contextlib
import importlib.util
import json
import os
import shutil
import statistics
import subprocess
import tempfile
import time
import urllib.request
from collections.abc import Iterator
from functools import partial
from http.client import HTTPResponse
from pathlib import Path
from typing import Any

from benchmarks.measuring import COOPSWARM, compare, report, run

_ENDLESS = "--rounds=1000000"
#: The gaps between animation frames over five seconds, in ms.
_FRAME_GAPS = """async () => {
    const times = [];
    do times.push(await new Promise(requestAnimationFrame)); while (times.at(-1) - times[0] < 5000);
    return times.slice(1).map((time, k) => time - times[k]);
}"""


class Watched:
    """A `coopswarm run --live`, and its routes."""

    def __init__(self, process: "subprocess.Popen[bytes]", folder: Path) -> None:
        self.process, self.folder = process, folder
        while not (folder / "live.json").exists():
            if process.poll() is not None:
                raise SystemExit(f"{process.args!r} failed")
            time.sleep(0.01)
        access = json.loads((folder / "live.json").read_text())
        self.url, self.token = access["url"], access["token"]

    def open(self, route: str, body: dict[str, Any] | None = None) -> HTTPResponse:
        data = None if body is None else json.dumps(body).encode()
        headers = {"Authorization": f"Bearer {self.token}"}
        request = urllib.request.Request(f"{self.url}/api/{route}", data, headers)
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        return direct.open(request, timeout=120)

    def ask(self, route: str, body: dict[str, Any] | None = None) -> Any:
        with self.open(route, body) as response:
            return json.load(response)

    def wait_for_round(self, t: int) -> None:
        while self.ask("state")["round"] < t:
            time.sleep(0.2)


@contextlib.contextmanager
def watched(flags: str) -> Iterator[Watched]:
    with tempfile.TemporaryDirectory() as scratch:
        command = [*COOPSWARM, "run", *flags.split(), "--live", "--no-report", f"--out={scratch}"]
        quiet = subprocess.DEVNULL
        with subprocess.Popen(command, stdout=quiet, stderr=quiet) as process:
            try:
                yield Watched(process, Path(scratch))
            finally:
                process.terminate()


def watched_pace(flags: str) -> float:
    """With one viewer, who reads every state but draws nothing, as if on another machine."""
    with watched(flags) as swarm, swarm.open("events") as events:
        events.read()
        swarm.process.wait()
        summary = json.loads((swarm.folder / "summary.json").read_text())
    return sum(agent["rounds"] for agent in summary["agents"]) / summary["timing"]["rounds_s"]


def ticks_until_in_force(tick_s: float, changes: int) -> list[float]:
    """From sending an order to its answer, which comes once both ends have logged the change."""
    ticks = []
    with watched(f"ring:16 --trials=20 --tick={tick_s}s {_ENDLESS}") as swarm:
        swarm.wait_for_round(10)
        for number in range(changes):
            time.sleep(tick_s * (2 + number / changes))  # At every phase of a tick.
            began = time.monotonic()
            swarm.ask("links", {"between": ["0", "1"], "cut": number % 2 == 0})
            ticks.append((time.monotonic() - began) / tick_s)
    return ticks


def frame_gaps_ms(chromium: str, graph: str) -> list[float]:
    from playwright.sync_api import sync_playwright

    flags = ["--disable-background-networking", *["--no-sandbox"] * (os.geteuid() == 0)]
    with (
        watched(f"{graph} --trials=1 --tick=500ms {_ENDLESS}") as swarm,
        sync_playwright() as driver,
    ):
        swarm.wait_for_round(4)
        browser = driver.chromium.launch(executable_path=chromium, args=flags)
        page = browser.new_page(viewport={"width": 1440, "height": 900})
        page.goto(f"{swarm.url}/#token={swarm.token}")
        page.locator("#status.running").wait_for()
        page.wait_for_timeout(1000)
        return sorted(page.evaluate(_FRAME_GAPS))


def watching(repeats: int) -> None:
    for flags in ("ring:16 --trials=1 --rounds=5000", "ring:16 --trials=1000 --rounds=1500"):
        compare(
            f"pace of {flags}, watched to unwatched",
            partial(watched_pace, flags),
            lambda flags=flags: run(f"{flags} --no-report").pace,
            "0.9× or more",
            repeats,
        )
    for tick_ms in (10, 50):
        ticks = ticks_until_in_force(tick_ms / 1000, 8 * repeats)
        figure = f"{statistics.median(ticks):.1f}, and {max(ticks):.1f} at most"
        report(f"ticks of {tick_ms} ms until a change on ring:16 is answered", figure, "3 or less")
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None or importlib.util.find_spec("playwright") is None:
        report("frames", "skipped. It needs Chromium and: pip install '.[browser]'", "")
        return
    for graph in ("ring:4", "grid:10x20"):
        gaps = frame_gaps_ms(chromium, graph)
        slow = gaps[len(gaps) * 95 // 100]
        figure = f"{statistics.mean(gaps):.1f} ms on average, and 95% within {slow:.1f} ms"
        report(f"time between frames on {graph}", figure, "33 ms or less")
