"""Slurm and systemd send SIGTERM to every process of a job, in no fixed order."""

import contextlib
import os
import time
from pathlib import Path

import psutil
import pytest

from tests.harness import COOPNODE, COOPSWARM, is_running, last_round, summary_of, until

pytestmark = pytest.mark.linux
LONG = ["--rounds=1000000", "--no-report", "--max-restarts=0", "--out=run"]


def children_of(job):
    return psutil.Process(job.process.pid).children(recursive=True)


def stop_all(job, others):
    """The launcher comes last, which leaves it time to see the others die."""
    for process in others:
        with contextlib.suppress(psutil.NoSuchProcess):
            process.terminate()
    time.sleep(0.1)
    job.process.terminate()
    output = job.ends(130)
    assert "Interrupted" in output
    assert not any(word in output for word in ("Error", "Traceback", "Starting it again")), output
    until(lambda: not any(is_running(process.pid) for process in others))


def assert_interrupted(folder):
    summary = summary_of(folder)
    assert (summary["status"], summary["error"], summary["crashes"]) == ("interrupted", None, [])


def test_run(background):
    job = background(*COOPSWARM, "run", "path:2", "--trials=2", *LONG)
    until(lambda: last_round("run"))
    stop_all(job, children_of(job))
    assert_interrupted("run")


def test_run_while_its_nodes_start(background):
    job = background(*COOPSWARM, "run", "path:2", "--trials=2", *LONG)
    stop_all(job, until(lambda: children_of(job)))
    assert_interrupted("run")


def test_simulate_on_several_cores(background):
    env = os.environ | {"COOPSWARM_CORES": "2"}
    job = background(*COOPSWARM, "simulate", "ring:8", "--trials=2000", *LONG, env=env)

    def is_at_work(worker):
        """It maps the shared file once it has its share."""
        return any("memfd" in m.path or "deleted" in m.path for m in worker.memory_maps())

    until(lambda: sum(map(is_at_work, children_of(job))) == 2)
    stop_all(job, children_of(job))
    assert_interrupted("run")


def test_serve(background):
    serving = ["--bind=127.0.0.1:0", "--address-file=address"]
    job = background(*COOPSWARM, "serve", "path:2", "--trials=2", *serving, *LONG)
    until(Path("address").exists)
    join = f"--join={Path('address').read_text().strip()}"
    nodes = [background(*COOPNODE, role, join) for role in ("oracle", "agent", "agent")]
    until(lambda: last_round("run"))
    stop_all(job, [psutil.Process(node.process.pid) for node in nodes])
    assert_interrupted("run")


@pytest.mark.parametrize("flags", [[], ["--simulate", "--jobs=2"]])
def test_sweep(background, flags):
    job = background(*COOPSWARM, "sweep", "path:2", "--trials=2", "--vary=delay=0,1", *flags, *LONG)
    first = until(lambda: [f for f in Path("run/runs").glob("*") if last_round(f)])[0]
    stop_all(job, children_of(job))
    assert_interrupted(first)
