import pytest

import coopswarm
from launcher.experiment.plan import load_experiment
from launcher.simulation import cores, rounds
from tests.harness import assert_same_bits, until
from tests.simulation.rules import Plain


@pytest.mark.parametrize(
    "settings",
    [
        {"delay": "0..4", "loss": 0.2, "duplicate": 0.2, "reward_delay": 2, "change_every": 20},
        {"policy": "gosine", "talk_every": 2},
    ],
)
def test_workers_give_the_bits_of_one_process(monkeypatch, settings):
    settings |= {"trials": 7, "rounds": 50, "checkpoint_every": 16, "report": False}
    monkeypatch.setenv(cores.CORES_VARIABLE, "1")
    alone, shares = coopswarm.simulate("grid:2x4", **settings), []

    if "policy" in settings:
        monkeypatch.delattr(cores.os, "memfd_create", raising=False)

    class Awaited(cores.Workers):
        def ready(self):
            shares[:] = self._shares
            return until(super().ready)

    monkeypatch.setattr(rounds, "_TRIAL_S", 0.002)
    monkeypatch.setattr(rounds, "workers_wanted", lambda *_: 3)
    monkeypatch.setattr(rounds, "Workers", Awaited)
    assert_same_bits(coopswarm.simulate("grid:2x4", **settings).folder, alone.folder)
    assert len(shares) == 3


def test_only_a_long_run_of_built_in_classes_takes_more_cores(monkeypatch):
    monkeypatch.setenv(cores.CORES_VARIABLE, "4")
    ring = load_experiment("ring:16", {})
    assert cores.workers_wanted(ring, round_s=0.01, rounds_left=500) == 4
    assert cores.workers_wanted(ring, round_s=0.01, rounds_left=5) == 1
    assert cores.workers_wanted(ring, round_s=1e-4, rounds_left=10**6) == 1
    assert cores.workers_wanted(load_experiment("ring:16", {"consensus": Plain}), 0.01, 500) == 1
