import statistics

import pytest

from tests.peer.bench import alone
from tests.peer.scenes import P2C, SCENES, clicks_lost, run


@pytest.mark.parametrize("name", SCENES)
def test_each_scene_meets_its_target(name):
    scene = SCENES[name]
    assert run(scene) <= (scene.target or run(scene, P2C))


def test_rare_clicks_leave_no_peer_stuck():
    """Choosing at random would lose 50 clicks. The benchmark has 60 seeds, and river beside."""
    lost, last_shares = zip(*map(clicks_lost, range(3)), strict=True)
    assert statistics.mean(lost) < 25
    assert min(last_shares) > 0.5


def taught(**settings):
    """Arm a takes 20 ms, and b 100 ms."""
    peer = alone(arms="ab", minimize=True, **settings)
    for context in ("", "other"):
        for n in range(100):
            peer.report(0, "a", 0.02 + 0.001 * (-1) ** n, context)
            peer.report(0, "b", 0.1 + 0.001 * (-1) ** n, context)
    return peer


def test_a_new_arm_takes_one_call_at_a_time():
    peer = taught()
    peer.set_arms(("a", "b", "c"))
    for _ in range(3):
        first, second = peer.begin(0, 1.0), peer.begin(0, 1.0, ["b", "c"])
        assert (first.arm, second.arm) == ("c", "b")
        peer.end(0.5, first, False)
    assert peer.begin(0.5, 1.0).arm == "a"


def test_silence_counts_in_all_contexts_and_calls_that_never_end_are_given_up():
    peer = taught()
    assert [peer.begin(0, 1.0).arm for _ in range(3)] == ["a"] * 3
    for now, arm in ((0.05, "a"), (0.2, "b"), (61, "a")):
        for context in ("", "other"):
            ticket = peer.begin(now, 1.0, None, context)
            assert ticket.arm == arm
            peer.end(now, ticket, None)


def test_a_failing_arm_rests_for_a_time_that_doubles_up_to_the_half_life():
    peer, failed_at = taught(half_life_s=4.0), []
    for now in (n / 8 for n in range(120)):
        # A penalty too small to put the peer off by itself.
        ticket = peer.begin(now, 0.02)
        peer.end(now, ticket, True if ticket.arm == "a" else None)
        failed_at += [now] * (ticket.arm == "a")
    assert failed_at == [0, 0.125, 0.25, 1.25, 3.25, 7.25, 11.25]
