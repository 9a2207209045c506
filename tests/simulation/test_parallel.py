import psutil
import pytest

import coopswarm
from launcher.experiment.plan import load_experiment
from launcher.simulation import parallel, rounds
from tests.harness import assert_same_bits, until
from tests.results.stopping import Notes
from tests.simulation.rules import Plain

pytestmark = pytest.mark.linux


@pytest.mark.parametrize(
    "settings",
    [
        {"delay": "0..4", "loss": 0.2, "duplicate": 0.2, "reward_delay": 2, "change_every": 20},
        {"policy": "gosine", "talk_every": 2},
    ],
)
def test_workers_give_the_bits_of_one_process(monkeypatch, settings):
    settings |= {"trials": 7, "rounds": 50, "checkpoint_every": 16, "report": False}
    monkeypatch.setenv(parallel.CORES_VARIABLE, "1")
    alone, shares = coopswarm.simulate("grid:2x4", **settings), []

    if "policy" in settings:
        monkeypatch.delattr(parallel.os, "memfd_create", raising=False)

    class Awaited(parallel.Workers):
        def ready(self):
            shares[:] = self._shares
            return until(super().ready)

    monkeypatch.setattr(rounds, "_TRIAL_S", 0.002)
    monkeypatch.setattr(rounds, "workers_wanted", lambda *_: 3)
    monkeypatch.setattr(rounds, "Workers", Awaited)
    assert_same_bits(coopswarm.simulate("grid:2x4", **settings).folder, alone.folder)
    assert len(shares) == 3


def test_only_a_long_run_of_built_in_classes_takes_more_cores(monkeypatch):
    monkeypatch.setenv(parallel.CORES_VARIABLE, "4")
    ring = load_experiment("ring:16", {})
    assert parallel.workers_wanted(ring, round_s=0.01, rounds_left=500) == 4
    assert parallel.workers_wanted(ring, round_s=0.01, rounds_left=5) == 1
    assert parallel.workers_wanted(ring, round_s=1e-4, rounds_left=10**6) == 1
    assert parallel.workers_wanted(load_experiment("ring:16", {"consensus": Plain}), 0.01, 500) == 1


def test_fewer_workers_where_their_shared_file_would_pass_a_ulimit(monkeypatch):
    """With 4, 2 and 1 workers, 192, 128 and 0 links cross. Each has two places of 0.8 MB."""
    monkeypatch.setenv(parallel.CORES_VARIABLE, "4")
    monkeypatch.setattr(parallel, "state_bytes", lambda *_: 0)
    dense = load_experiment("complete:16", {"trials": 2500})
    for left_mb, workers in ((320, 4), (220, 2), (190, 1)):
        left = {"ulimit -v": parallel.WORKING_BYTES + left_mb * 10**6}
        monkeypatch.setattr(parallel, "memory_left_by_ulimit", left.copy)
        assert parallel.workers_wanted(dense, round_s=0.01, rounds_left=500) == workers


def test_a_simulation_goes_on_alone_when_a_worker_runs_out_of_memory(monkeypatch):
    settings = {"trials": 7, "rounds": 50, "checkpoint_every": 4, "report": False}
    alone = coopswarm.simulate("ring:4", **settings)

    class Starved(parallel.Workers):
        def ready(self):
            until(super().ready)
            for worker in self._workers:
                process = psutil.Process(worker.pid)
                process.rlimit(psutil.RLIMIT_AS, (process.memory_info().vms + 2**24,) * 2)
            return True

    monkeypatch.setattr(parallel, "_place_bytes", lambda _: 2**24)
    monkeypatch.setattr(rounds, "_TRIAL_S", 0.002)
    monkeypatch.setattr(rounds, "workers_wanted", lambda *_: 2)
    monkeypatch.setattr(rounds, "Workers", Starved)
    run = coopswarm.simulate("ring:4", **settings, watcher=(notes := Notes()))
    assert "Too little memory for several cores. Going on with one." in notes.said
    assert_same_bits(run.folder, alone.folder)
