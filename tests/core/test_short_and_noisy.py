from pathlib import Path

import numpy as np
import pytest

import coopswarm
from coopnode.core.consensus.running import narrow, widen
from coopnode.wire.data import DataCodec
from tests.harness import assert_same_bits

QUIET = {"report": False, "trace": True, "trials": 4, "rounds": 40}


def test_numbers_are_cut_toward_zero():
    x = np.array([0, 1, 255, 511, -511, 2**24 + 3, 1 - 2.0**-40])
    assert widen(narrow(x, 16)).tolist() == [0, 1, 255, 510, -510, 2**24, 1 - 2**-8]
    assert widen(narrow(x, 32)).tolist() == [0, 1, 255, 511, -511, 2**24 + 2, 1 - 2**-24]
    assert np.isfinite(widen(narrow(np.array([1e300, -1e300]), 16))).all()


@pytest.mark.parametrize("bits", [16, 32])
def test_frames_are_smaller_and_swap_still_conserves(bits):
    run = coopswarm.simulate("paper", bits=bits, **QUIET)
    assert run.summary["links"][0]["bytes"] == 40 * 2 * 10 * 4 * bits // 8
    np.testing.assert_allclose(run.trace["n_hat"].sum(axis=(0, 2)), 4 * 40, rtol=1e-12)
    totals = run.trace["rewards"].sum(axis=(0, 1))
    np.testing.assert_allclose(run.trace["s_hat"].sum(axis=(0, 2)), totals, rtol=1e-12)
    message = {"number": 1, "content": narrow(np.ones((2, 10, 1000)), bits)}
    frame = DataCodec(bytes(16), 10, 1000, 40, None).round(0, 0, 1, message)
    assert 0 < len(frame) - 20_000 * bits // 8 < 100


def test_noise_on_one_direction_piles_up_in_the_sums_alone():
    text = '[graph]\nedges = [["a", "b"]]\n[[network.links]]\nfrom = "a"\nto = "b"\nnoise = 3\n'
    Path("noisy.toml").write_text(text)
    trace = coopswarm.simulate("noisy.toml", **QUIET | {"trials": 3000}).trace
    np.testing.assert_allclose(trace["n_hat"].sum(axis=(0, 2)), 2 * 40)
    error = trace["s_hat"].sum(axis=(0, 2)) - trace["rewards"].sum(axis=(0, 1))
    assert error.std() == pytest.approx(3 * np.sqrt(40 * 10), rel=0.05)


@pytest.mark.parametrize("rule", ["swap", "last-heard"])
def test_both_drivers_give_the_same_bits(rule):
    settings = QUIET | {"consensus": rule, "bits": 16, "noise": 2, "delay": "0..3", "loss": 0.2}
    real = coopswarm.run("path:3", kill="1@25", checkpoint_every=9, **settings)
    assert_same_bits(real.folder, coopswarm.simulate("path:3", **settings).folder)
