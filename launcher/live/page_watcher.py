"""The live page as a `Watcher`.

Its server has a thread and a loop of its own. The launcher only posts to that loop, so nothing that
a viewer does or fails to do can hold it up.
"""

import asyncio
import json
import math
import os
import secrets
import sys
import threading
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Self

from coopnode.transport.addresses import is_loopback
from launcher.experiment.plan import Experiment
from launcher.live.address import listen, public_address
from launcher.live.guards import guard
from launcher.live.history import MOST_POINTS, LiveHistory, Point
from launcher.live.run_description import describe_setup
from launcher.live.server import Server
from launcher.results import folder as files
from launcher.results.run import Run, open_run
from launcher.results.run_events import History
from launcher.watcher import Controls, Event, Progress, Snapshot, Watcher

#: In the run's folder: the page's `url`, and its `token`.
ACCESS_FILE = "live.json"


class LivePage(Watcher):
    """Make it, `open` it once the run has a folder, and `finish` it with the result.

    Making it takes the port, or raises `InputError`. All that it hears goes on to `watcher` too.
    """

    wants_scenes = True

    def __init__(self, experiment: Experiment, watcher: Watcher) -> None:
        self._watcher = watcher
        self._setup = describe_setup(experiment)
        self._listener = listen(experiment.settings.run.live_address)
        host, port = public_address(self._listener)
        self._url, self._token = f"http://{host}:{port}", secrets.token_hex(20)
        self._local = is_loopback(host)
        self._history = LiveHistory(experiment)
        self._server = Server(self._setup, self._history, guard(self._token))
        self._runner = asyncio.Runner(loop_factory=asyncio.new_event_loop)
        self._loop = self._runner.get_loop()
        self._thread = threading.Thread(target=self._serve, name="coopswarm-live", daemon=True)

    def open(self, folder: Path) -> None:
        if earlier := _earlier_curve(folder):
            self._setup["name"] = History.read(folder).name  # And not that of experiment.toml.
        self._history.begin(str(folder), earlier)
        self._thread.start()
        access = json.dumps({"url": self._url, "token": self._token}, indent=2)
        files.write_whole(folder / ACCESS_FILE, access.encode(), b"\n", mode=0o600)
        token = self._token
        if "SLURM_JOB_ID" in os.environ and not sys.stderr.isatty():
            # A job's output is a file that others may be able to read.
            token = f"TOKEN with the token of {folder / ACCESS_FILE}"
        # A browser sends no server what follows the #.
        self.note(f"Watch and steer the swarm at {self._url}/#token={token}")
        if not self._local:
            self.note(
                "The live page is open to other hosts, and is not encrypted. Whoever sees its "
                "traffic can steer the run. On a network that you do not trust, use `ssh -L`."
            )

    def finish(self, run: Run) -> None:
        if run.status == "interrupted":
            last_round = max((int(row[0]) for row in run.rows(files.GROUP)), default=0)
            self._update(partial(self._history.apply_summary, last_round, run.summary))
        self._update(partial(self._history.end, run.status, run.summary["error"]))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._thread.is_alive():
            problem = "The launcher ended early. Its terminal says why."
            self._update(partial(self._history.end, "failed", problem))
            self._loop.call_soon_threadsafe(self._server.close)
            self._thread.join()
        else:
            self._loop.close()
        self._listener.close()

    def attach(self, controls: Controls) -> None:
        self._server.controls = controls
        self._watcher.attach(controls)

    def note(self, text: str) -> None:
        self._watcher.note(text)

    def update(self, progress: Progress) -> None:
        self._watcher.update(progress)

    def observe(self, snapshot: Snapshot) -> None:
        self._update(partial(self._history.observe, snapshot))
        self._watcher.observe(snapshot)

    def mark(self, event: Event) -> None:
        self._update(partial(self._history.mark, event))
        self._watcher.mark(event)

    def close(self) -> None:
        self._watcher.close()

    def _update(self, change: Callable[[], None]) -> None:
        self._loop.call_soon_threadsafe(self._server.update, change)

    def _serve(self) -> None:
        with self._runner:
            self._runner.run(self._server.run(self._listener))


def _earlier_curve(folder: Path) -> list[Point]:
    """The regret of a run that is resumed. Its disagreement was measured over other trials."""
    if not (folder / files.GROUP).exists():
        return []
    curves = open_run(folder).curves(MOST_POINTS // 4)
    rows = zip(curves.rounds.tolist(), curves.group_mean.tolist(), strict=True)
    return [Point(t, regret, None) for t, regret in rows if math.isfinite(regret)]
