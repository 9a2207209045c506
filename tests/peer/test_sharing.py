"""Loss, restarts and forgetting, with no sockets."""

import math
import statistics
from dataclasses import replace

import pytest

from coopnode.errors import BadFrameError
from coopnode.peer import Contact, reward_table
from coopnode.peer.sharing import frames
from coopnode.peer.sharing.links import Route
from coopnode.wire.frame import build, split
from tests.peer.bench import Swarm

GRAPHS = {
    "line": [[], [0], [1], [2]],
    "star": [[1, 2, 3, 4], [], [], [], []],
    "one list for all": [[0, 1, 2]] * 3,
}
ROUGH = {"loss": 0.3, "delays": (0, 1, 4), "repeats": 0.2}


def all_pulls(swarm):
    return [swarm.pulls(k) for k in swarm.peers]


@pytest.mark.parametrize("faults", [{}, ROUGH], ids=["perfect", "rough"])
@pytest.mark.parametrize("graph", GRAPHS)
def test_each_peer_comes_to_know_all_pulls(graph, faults):
    swarm, rewards = Swarm(GRAPHS[graph], **faults), []
    for n in range(60):
        rewards.append(swarm.rng.gauss(10 * (n % 2), 3))
        swarm.report(n % 2, "a", rewards[-1])
        swarm.run(0.1)
    swarm.run(30 if faults else 0.4)
    assert all_pulls(swarm) == [60] * len(swarm.peers)
    # A peer with no rewards of its own believes all.
    assert swarm.estimate(2).mean == pytest.approx(statistics.mean(rewards))
    assert swarm.peers[2].sigma(swarm.now(2)) == pytest.approx(statistics.stdev(rewards))
    assert math.isnan(swarm.estimate(2, "b").mean)


@pytest.mark.parametrize("seed", range(6))
def test_tables_end_alike_whatever_happens(seed, monkeypatch):
    monkeypatch.setattr("coopnode.peer.sharing.table_sync.MOST_ENTRIES", 2)
    swarm, made = Swarm([[3], [0], [1, 0], [2]], seed=seed, **ROUGH), [0] * 4
    for _ in range(150):
        k, luck = swarm.rng.randrange(4), swarm.rng.random()
        swarm.report(k, swarm.rng.choice("abc"), luck, context=swarm.rng.choice("xy"))
        made[k] += 1
        if luck < 0.03:
            swarm.peers[k].forget()
            made[k] = 0
        elif luck > 0.95:
            swarm.cut ^= {k}
        swarm.run(0.2)
    swarm.cut, swarm.loss = set(), 0
    swarm.run(15)
    assert [swarm.pulls(k, "x") + swarm.pulls(k, "y") for k in range(4)] == [sum(made)] * 4


def test_the_weights_are_those_of_trust():
    """With n = 4 at each end and means 2σ apart: τ² = 3.5, e = 4/15 and δ² = 0, so c = 30/37."""
    swarm = Swarm.line(2, sigma=5.0)
    swarm.report(0, "a", 0.0, times=4)
    swarm.report(1, "a", 10.0, times=4)
    swarm.run(0.5)
    assert swarm.estimate(0).mean == pytest.approx(10 * (8 / 37) / (4 + 8 / 37))


def test_one_timestamp_for_a_latency_misleads_nobody_else():
    swarm = Swarm.mesh(3, minimize=True)
    for k in range(3):
        for arm, mean in zip("abc", (0.02, 0.03, 0.04), strict=True):
            for _ in range(30):
                swarm.report(k, arm, swarm.rng.gauss(mean, 0.005))
    swarm.report(0, "b", 1.79e9)
    swarm.run(0.5)
    assert swarm.estimate(1, "b").mean == pytest.approx(0.03, abs=0.002)
    assert [swarm.choose(1) for _ in range(200)] == ["a"] * 200


def test_the_variance_of_huge_rewards_is_exact():
    swarm = Swarm.line(3)
    for n in range(100):
        swarm.report(0, "a", 1e9 + (-1) ** n)
        swarm.report(2, "b", -1e12 + (-1) ** n)
    swarm.run(0.5)
    for k, peer in swarm.peers.items():
        assert peer.sigma(swarm.now(k)) == pytest.approx(math.sqrt(200 / 198), rel=1e-4)
        assert swarm.estimate(k).mean == pytest.approx(1e9, abs=1e-5)


@pytest.mark.parametrize("seconds", [2, 20], ids=["short", "long enough to end the link"])
def test_a_partition_heals(seconds):
    swarm = Swarm.line(3)
    swarm.report(0, "a", 1.0, times=30)
    swarm.run(8)
    swarm.cut = {2}
    swarm.report(2, "b", 5.0, times=12)
    swarm.run(seconds)
    assert swarm.estimate(0, "b").pulls == 0
    assert swarm.contacts(2)["host-1"].up == (seconds < 5)
    assert swarm.contacts(2)["host-1"].silent_s == pytest.approx(0.5 + seconds, abs=0.51)
    assert len(swarm.peers[0].alive(swarm.now(0))) == (3 if seconds < 5 else 2)
    swarm.cut = set()
    swarm.run(3)
    assert all_pulls(swarm) == [42] * 3
    assert len(swarm.peers[0].alive(swarm.now(0))) == 3


def test_replacing_every_peer_loses_nothing():
    swarm = Swarm.line(4)
    for k in [0, 1, 2, 3] * 2:
        swarm.report(k, "a", 1.0, times=50)
        swarm.run(2)
        swarm.start(k)
    swarm.run(2)
    assert all_pulls(swarm) == [400] * 4


def test_the_rows_silent_longest_are_dropped_and_not_fetched_again(monkeypatch):
    monkeypatch.setattr(reward_table, "MOST_DEAD_ROWS", 5)
    swarm = Swarm.line(3)
    for n in range(30):
        swarm.start(2)
        swarm.report(2, "a", float(n), times=n < 20)  # The last ten have nothing to keep.
        swarm.run(0.3)
        swarm.close(2)
    swarm.run(3)
    assert (swarm.estimate(0).mean, swarm.pulls(0)) == (17, 5)
    before = swarm.posted
    swarm.run(10)
    assert swarm.posted - before == 2 * 10


def test_traffic_follows_what_changed():
    def bytes_of_a_report(contexts):
        swarm = Swarm.mesh(4)
        for context in map(str, range(contexts)):
            for k in range(4):
                swarm.report(k, "a", 1.0, context=context)
        swarm.run(3)
        assert swarm.pulls(0, f"{contexts - 1}") == 4
        before = swarm.bytes
        swarm.report(0, "a", 1.0, context="0")
        swarm.run(1)
        return swarm.bytes - before

    # Both are mostly signs of life. One row of 900 entries would take 40,000 bytes.
    assert max(bytes_of_a_report(900), bytes_of_a_report(1)) < 4000


def test_a_neighbours_contexts_push_out_none_that_is_in_use():
    swarm = Swarm.line(2, max_contexts=3)
    swarm.report(0, "a", 1.0, context="mine")
    for context in "vwxyz":
        swarm.report(1, "a", 1.0, context=context)
        swarm.run(0.2)
    assert [swarm.pulls(0, context) for context in ("mine", "x", "y", "z")] == [1, 0, 1, 1]


def test_arms_that_a_peer_lacks_pass_through_it_within_a_bound():
    swarm = Swarm.line(3)
    swarm.peers[1].set_arms(("a", "z"))
    for arm in "ab":
        swarm.report(0, arm, 1.0)
    swarm.run(0.5)
    assert all_pulls(swarm) == [2, 1, 2]
    for n in range(2000):
        swarm.peers[1].set_arms((f"pod-{n}",))
        swarm.report(1, f"pod-{n}", 1.0)
    assert len(swarm.peers[1].table.mine.entries) < 600


@pytest.mark.parametrize("delays", [(0,), (1,)])
def test_forgetting_keeps_its_pace_whatever_the_clocks(delays):
    swarm = Swarm.line(3, half_life_s=5.0, delays=delays)
    swarm.report(0, "a", 7.0, times=1024)
    swarm.run(25)
    assert all_pulls(swarm) == pytest.approx([32] * 3, rel=0.03)
    assert swarm.estimate(2).mean == pytest.approx(7)


def test_a_slow_backend_is_left_and_found_again():
    swarm = Swarm.line(3, half_life_s=2.0, minimize=True)

    def share_of_first(latencies, seconds):
        chosen = []
        for _ in range(10 * seconds):
            for k in [0, 1, 2] * 2:
                chosen.append(arm := swarm.choose(k))
                swarm.report(k, arm, swarm.rng.gauss(latencies["abc".index(arm)], 1))
            swarm.run(0.1)
        return chosen[-180:].count("a") / 180

    assert share_of_first([10, 30, 50], 6) > 0.9
    assert share_of_first([200, 30, 50], 6) < 0.1
    assert share_of_first([10, 30, 50], 25) > 0.9


def test_frames_that_waited_out_a_pause_bring_back_nothing_forgotten():
    swarm = Swarm.line(2, half_life_s=1.0, delays=(1,))
    swarm.run(1)
    swarm.report(0, "a", 1.0, times=1000)
    swarm.run(0.1)
    swarm.ticks += 300
    swarm._deliver()
    assert 0 < swarm.pulls(1) < 1e-5


def test_contacts_name_each_neighbour_once_and_never_the_peer_itself():
    swarm = Swarm([[0, 1, 3], [0], [0], []])
    del swarm.peers[3]
    swarm.run(0.1)
    heard = Contact(True, 0.0)
    assert swarm.contacts(0) == {"host-1": heard, "2": heard, "host-3": Contact(False, math.inf)}


def test_a_peers_own_address_does_not_come_back_as_a_dead_neighbour():
    swarm = Swarm([[0]], delays=(1,))
    swarm.run(1)
    for _ in range(650):  # After a minute, the peer looks again at who is there.
        swarm.run(0.1)
        assert swarm.contacts(0) == {}


@pytest.mark.parametrize("other", [{"minimize": True}, {"reward_range": (0.0, 1.0)}])
def test_another_sense_is_refused_at_both_ends(other):
    swarm = Swarm.line(2)
    swarm.start(1, options=replace(swarm.options, **other))
    swarm.report(0, "a", 1.0)
    swarm.run(3)
    assert swarm.pulls(1) == 0
    for peer in swarm.peers.values():
        (warning,) = set(peer.sharing.warnings)
        assert f"{next(iter(other))}=" in warning


def test_a_peer_of_version_1_is_refused_in_a_frame_that_it_can_read():
    swarm = Swarm.line(1)
    fields = (64, 1, 7, 0, "old:7801", bytes(16), 2, 0.1, 0.0, 0, False, 0, 0, 0.0, 0.0, 0)
    answer, _ = split(swarm.hear(0, Route(b"old"), build(fields, b'["a", "b", "c"]')))
    assert (answer[:2], list(map(type, answer))) == ((64, 1), list(map(type, fields)))
    (warning,) = swarm.peers[0].sharing.warnings
    assert "old:7801, which runs another version" in warning


def test_a_bad_frame_is_refused_whole():
    swarm = Swarm.line(2, delays=(1,))
    swarm.run(1)
    swarm.report(1, "a", 1.0)
    swarm.run(0.1)
    good = next(frame for _, k, _, frame in swarm.flying if k == 0)
    header, update = frames.decode(good)
    ((entry,),) = [part.entries for part in update.parts]
    bad = [good[:cut] for cut in range(len(good))] + [good + b"\0"]
    wrong = [(n, value) for n in range(7) for value in (math.nan, math.inf, 1e300, None, [])]
    for n, value in [*wrong, (0, 10**6), (4, -1.0), (5, "1"), (6, -1.0)]:
        part = update.parts[0]._replace(entries=[(*entry[:n], value, *entry[n + 1 :])])
        bad.append(frames.encode(header, frames.body(update._replace(parts=[part]))))
    for field in ({"versions": {1: "x"}}, {"wants": {1: -1}}, {"wants": []}, {"parts": [[]]}):
        bad.append(frames.encode(header, frames.body(update._replace(**field))))
    for field in ({"clock_s": math.nan}, {"name": "a\nb"}, {"sender": "x"}):
        bad.append(frames.encode(header._replace(**field), frames.body(update)))
    for frame in bad:
        with pytest.raises(BadFrameError):
            frames.decode(frame)
