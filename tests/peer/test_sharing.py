"""Loss, restarts and forgetting, with no sockets."""

import math
import statistics
from dataclasses import replace

import numpy as np
import pytest

from coopnode.errors import BadFrameError
from coopnode.peer import frames
from coopnode.peer.contacts import Contact
from coopnode.peer.links import Route
from coopnode.peer.memory import Offer
from tests.peer.bench import Swarm

GRAPHS = {
    "line": [[], [0], [1], [2]],
    "star": [[1, 2, 3, 4], [], [], [], []],
    "one list for all": [[0, 1, 2]] * 3,
}
ROUGH = {"loss": 0.3, "delays": (0, 1, 4), "repeats": 0.2}


@pytest.mark.parametrize("faults", [{}, ROUGH], ids=["perfect", "rough"])
@pytest.mark.parametrize("graph", GRAPHS)
def test_each_peer_comes_to_know_all_pulls(graph, faults):
    swarm, rewards = Swarm(GRAPHS[graph], **faults), []
    for n in range(60):
        rewards.append(swarm.rng.gauss(10 * (n % 2), 3))
        swarm.report(n % 2, 0, rewards[-1])
        swarm.run(0.1)
    swarm.run(40 if faults else 12)
    for k, peer in swarm.peers.items():
        assert swarm.estimate(k).pulls == pytest.approx(60, rel=1e-5)
        assert swarm.estimate(k).mean == pytest.approx(statistics.mean(rewards), rel=1e-5)
        assert peer.sigma(swarm.now(k)) == pytest.approx(statistics.stdev(rewards), rel=1e-5)
        assert math.isnan(swarm.estimate(k, 1).mean)


def test_the_variance_of_huge_rewards_is_exact():
    swarm = Swarm.line(3, **ROUGH)
    for n in range(100):
        swarm.report(0, 0, 1e9 + (-1) ** n)
        swarm.report(2, 1, -1e12 + (-1) ** n)
        swarm.run(0.1)
    swarm.run(40)
    for k, peer in swarm.peers.items():
        assert peer.sigma(swarm.now(k)) == pytest.approx(math.sqrt(200 / 198), rel=1e-6)
        assert swarm.estimate(k).mean == pytest.approx(1e9, abs=1e-5)


def test_the_variance_stays_exact_when_the_rewards_move_far():
    swarm = Swarm.line(2, half_life_s=0.2)
    for level, ticks in ((0, 10), (1e9, 200)):
        for _ in range(ticks):
            swarm.report(0, 0, level + 1, times=50)
            swarm.report(0, 0, level - 1, times=50)
            swarm.run(0.1)
    assert swarm.peers[1].sigma(swarm.now(1)) == pytest.approx(1, rel=0.01)


@pytest.mark.parametrize("seconds", [2, 20], ids=["short", "long enough to end the link"])
def test_a_partition_heals(seconds):
    swarm = Swarm.line(3)
    swarm.report(0, 0, 1.0, times=30)
    swarm.run(8)
    swarm.cut = {2}
    swarm.run(1)
    swarm.report(2, 1, 5.0, times=12)
    swarm.run(seconds)
    assert swarm.estimate(0, 1).pulls == 0
    assert swarm.contacts(2)["host-1"].up == (seconds < 5)
    assert swarm.contacts(2)["host-1"].silent_s == pytest.approx(1.25 + seconds, abs=0.26)
    swarm.cut = set()
    swarm.run(10)
    assert [swarm.pulls(k) for k in range(3)] == pytest.approx([42] * 3, rel=1e-5)


def test_a_restart_loses_one_share_without_a_state_and_nothing_with_one():
    swarm = Swarm.line(4)
    swarm.report(0, 0, 1.0, times=400)
    swarm.run(15)
    for k in (1, 0, 1):
        swarm.start(k, swarm.peers[k].learnt(swarm.now(k)))
        swarm.run(12)  # The weights change as links come back, so the swarm must settle again.
    assert swarm.total() == pytest.approx(400, rel=1e-5)
    swarm.start(1)
    swarm.run(15)
    assert [swarm.pulls(k) for k in range(4)] == pytest.approx([300] * 4, rel=1e-5)


@pytest.mark.parametrize("seed", range(8))
def test_a_restart_at_the_worst_time_keeps_to_the_stated_bound(seed):
    """The share's change since the save, and on each link at most one offer."""
    swarm = Swarm.line(3, seed=seed, **ROUGH)
    swarm.run(3)
    swarm.report(seed % 3, 0, 1.0, times=900)
    swarm.run(0.1 * seed)
    saved, share = swarm.peers[1].learnt(swarm.now(1)), swarm.pulls(1) / 3
    swarm.run(0.5)
    unsaved = share - swarm.pulls(1) / 3
    offer = max(map(swarm.pulls, range(3))) / 3 / 2
    swarm.start(1, saved)
    swarm.run(30)
    assert abs(swarm.total() - 900 - unsaved) <= 2 * offer
    assert swarm.pulls(0) == pytest.approx(swarm.pulls(2), rel=1e-3)


@pytest.mark.parametrize("seed", range(6))
def test_reports_made_just_after_a_neighbours_death_are_not_sent_after_it(seed):
    swarm = Swarm.line(2, seed=seed)
    swarm.run(2 + 0.1 * seed)
    del swarm.peers[1]
    swarm.report(0, 0, 1.0, times=50)
    swarm.run(6)
    assert swarm.total() == pytest.approx(50)


def test_the_living_take_back_the_slot_of_the_dead():
    swarm = Swarm([[1, 2], [2], []])
    swarm.run(1)
    del swarm.peers[2]
    swarm.run(6)
    swarm.report(0, 0, 1.0, times=10)
    swarm.run(5)
    assert [swarm.pulls(0), swarm.pulls(1)] == pytest.approx([15, 15])
    assert len(swarm.peers[0].links.by_sender) == 1


@pytest.mark.parametrize("delays", [(0,), (3,)])
def test_forgetting_keeps_its_pace_whatever_the_clocks_and_the_latency(delays):
    swarm = Swarm.line(3, half_life_s=5.0, delays=delays)
    swarm.report(0, 0, 7.0, times=1024)
    swarm.run(25)
    assert [swarm.pulls(k) for k in range(3)] == pytest.approx([32] * 3, rel=0.02)
    assert swarm.estimate(2).mean == pytest.approx(7)


def test_a_slow_backend_is_left_and_found_again():
    swarm = Swarm.line(3, half_life_s=2.0, minimize=True)

    def share_of_first(latencies, seconds):
        chosen = []
        for _ in range(10 * seconds):
            for k in [0, 1, 2] * 2:
                chosen.append(arm := swarm.choose(k))
                swarm.report(k, arm, swarm.rng.gauss(latencies[arm], 1))
            swarm.run(0.1)
        return chosen[-180:].count(0) / 180

    assert share_of_first([10, 30, 50], 6) > 0.9
    assert share_of_first([200, 30, 50], 6) < 0.1
    assert share_of_first([10, 30, 50], 25) > 0.9


def test_frames_that_waited_out_a_pause_bring_back_nothing_forgotten():
    swarm = Swarm.line(2, half_life_s=1.0, delays=(1,))
    swarm.run(1)
    swarm.report(0, 0, 1.0, times=1000)
    swarm.run(1)
    swarm.ticks += 300
    swarm.run(2)
    assert swarm.total() < 1e-6


@pytest.mark.parametrize("half_life_s", [None, 60.0])
def test_a_quiet_swarm_rests_and_news_wakes_it_at_once(half_life_s):
    swarm = Swarm.line(4, half_life_s=half_life_s)
    swarm.report(0, 0, 1.0, times=100)
    swarm.run(20)
    before = swarm.posted
    swarm.run(10)
    assert swarm.posted - before == 6 * 20  # Six directions, twice a second.
    swarm.report(0, 1, 1.0)
    swarm.run(0.8)
    assert swarm.estimate(3, 1).mean == 1


def test_peers_with_equal_counts_do_not_rest_until_their_rewards_agree():
    swarm = Swarm.line(5)
    swarm.run(3)
    for k in range(5):
        swarm.report(k, 0, float(k), times=10)
    swarm.run(15)
    assert [swarm.estimate(k).mean for k in range(5)] == pytest.approx([2] * 5, abs=1e-3)


def test_contacts_name_each_neighbour_once_and_never_the_peer_itself():
    swarm = Swarm([[0, 1, 3], [0], [0], []])
    del swarm.peers[3]
    swarm.run(1)
    heard = Contact(True, 0.0)
    assert swarm.contacts(0) == {"host-1": heard, "2": heard, "host-3": Contact(False, math.inf)}


def test_a_peers_own_address_does_not_come_back_as_a_dead_neighbour():
    swarm = Swarm([[0]], delays=(1,))
    swarm.run(1)
    for _ in range(650):  # After a minute, the peer looks again at who is there.
        swarm.run(0.1)
        assert swarm.contacts(0) == {}


def test_other_arms_are_refused_at_both_ends():
    swarm = Swarm.line(2)
    swarm.start(1, options=replace(swarm.options, arms=("a", "b", "z")))
    swarm.report(0, 0, 1.0)
    swarm.run(1)
    assert swarm.pulls(1) == 0
    for peer in swarm.peers.values():
        (warning,) = set(peer.links.warnings)
        assert '["a", "b", "z"]' in warning
        assert '["a", "b", "c"]' in warning


def test_other_agents_are_warned_of():
    swarm = Swarm.line(2)
    swarm.start(1, options=replace(swarm.options, agents=7))
    swarm.run(1)
    assert "has agents=7, and this peer 2" in swarm.peers[0].links.warnings[0]


def test_a_bad_frame_changes_nothing():
    swarm = Swarm.line(2, delays=(1,))
    swarm.report(1, 0, 1.0, times=8)
    swarm.run(8)
    while not any(k == 0 for _, k, _, _ in swarm.flying):  # The two rest between their rounds.
        swarm.run(0.1)
    good = next(frame for _, k, _, frame in swarm.flying if k == 0)
    header, number, body = frames.decode(good)
    offer = frames.offer_in(number, body, 3)
    bad = [good[:cut] for cut in range(len(good)) if len(good) - cut != 72] + [good + b"\0"]
    for value in (np.nan, np.inf, -1.0, 1e300):
        parts = offer.parts.copy()
        parts[0, 0, 1] = value
        bad.append(frames.encode(header, Offer(number, offer.origin, parts)))
    bad.append(frames.encode(header, offer._replace(origin=offer.origin * np.nan)))
    for field in ({"degree": -1}, {"clock_s": math.nan}, {"name": "a\nb"}, {"sender": "x"}):
        bad.append(frames.encode(header._replace(**field), offer))
    for frame in bad:
        with pytest.raises(BadFrameError):
            swarm.peers[0].hear(swarm.now(0), Route(b"1"), frame)
    swarm.run(2)
    assert [swarm.pulls(0), swarm.pulls(1)] == pytest.approx([8, 8])
