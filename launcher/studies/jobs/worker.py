"""A process that runs a study's jobs, one after another.

It answers each order, in JSON, with `{"share"}` and `{"note"}`, and then one `{"status", "error"}`.
"""

import json
import os
from dataclasses import asdict
from typing import Any

from coopnode.system.children import Parent, run_child
from coopnode.system.limits import raise_descriptor_limit


def _work(study: Parent) -> None:
    # The study gives each core a worker, so a simulation must not spread over the others.
    os.environ["COOPSWARM_CORES"] = "1"
    # The imports take a second, and the study may die in it.
    from launcher.studies.jobs.job import run_job
    from launcher.studies.jobs.watcher import Relay

    def answer(news: dict[str, Any]) -> None:
        study.send(json.dumps(news).encode())

    raise_descriptor_limit()
    watcher = Relay(lambda text: answer({"note": text}), lambda share: answer({"share": share}))
    while True:
        answer(asdict(run_job(json.loads(study.receive()), watcher)))


if __name__ == "__main__":
    run_child(_work)
