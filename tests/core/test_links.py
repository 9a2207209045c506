import numpy as np
import pytest

from coopnode.core.links import Delay, Faults, Link, Loss

TRIALS = 2000


def arrivals(faults, rounds=120, trials=TRIALS):
    """[round sent, round of arrival, trial]: how many copies came."""
    link, came = (
        Link(faults, bytes(16), rounds, trials),
        np.zeros((rounds + 1,) * 2 + (trials,), "u1"),
    )
    for t in range(1, rounds + 1):
        link.enter(t, t, {"number": t})
        for offer, mask in link.arrivals(t):
            came[offer["number"], t] += mask
    return came[1:, 1:], link


def delays(faults):
    sent, arrived, _ = np.nonzero(arrivals(faults)[0][:40])
    return np.bincount(arrived - sent) / (40 * TRIALS)


def test_a_constant_delay_and_a_cut_count_from_the_round_of_sending():
    came, link = arrivals(Faults(Delay(2, 2), cuts=((3, 4),)), rounds=8, trials=1)
    assert (np.argwhere(came[..., 0]) + 1).tolist() == [[1, 3], [2, 4], [5, 7], [6, 8]]
    assert link.save()["flights"] == []


def test_the_distributions_of_delay():
    np.testing.assert_allclose(delays(Faults(Delay(2, 5))), [0, 0, *[0.25] * 4], atol=0.01)
    tail = delays(Faults(Delay(1, 80, tail=3)))
    np.testing.assert_allclose(tail[:4], [0, 1 / 4, 3 / 16, 9 / 64], atol=0.01)
    assert tail @ np.arange(len(tail)) == pytest.approx(4, rel=0.02)


def test_bursts_have_their_rate_and_their_length_from_the_first_round():
    lost = arrivals(Faults(loss=Loss(to_bad=0.05, to_good=0.2)))[0].sum(axis=1) == 0
    assert lost.mean() == pytest.approx(0.2, abs=0.01)
    assert lost[0].mean() == pytest.approx(0.2, abs=0.04)
    assert lost[1:][lost[:-1]].mean() == pytest.approx(0.8, abs=0.01)


def test_each_trial_draws_its_own_losses_and_duplicates():
    came, link = arrivals(Faults(loss=Loss(0.3), duplicate=0.5))
    copies = came.sum(axis=1)
    np.testing.assert_allclose(
        np.bincount(copies.ravel().astype(int)) / copies.size, [0.3, 0.35, 0.35], atol=0.01
    )
    assert np.abs((copies == 0).mean(axis=1) - 0.3).max() < 0.06
    assert (link.tally.lost, link.tally.duplicated) == ((copies == 0).sum(), (copies == 2).sum())


def test_the_queue_is_bounded_by_the_delay():
    link = Link(Faults(Delay(0, 5), duplicate=1), bytes(16), 10**6, 50)
    for t in range(1, 500):
        link.enter(t, t, {"number": t})
        link.arrivals(t)
        assert len(link.save()["flights"]) <= 10
