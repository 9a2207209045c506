import errno
import math
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from coopnode.peer import Estimate, Peer, reward_table
from coopnode.peer.runtime.state_file import from_text, restore, snapshot, to_text
from tests.harness import until
from tests.peer.bench import Swarm

STORED = Path(__file__).with_name("state-1.json")


def test_what_was_learnt_outlives_a_change_of_arms(caplog):
    with Peer(["eu", "us"], state="state") as peer:
        for arm, reward in (("eu", 1e9 - 1), ("eu", 1e9 + 1), ("us", 3)):
            peer.report(arm, reward)
    with Peer(["asia", "eu"], state="state") as peer:
        assert peer.estimates()["eu"] == Estimate(1e9, 2)
        assert peer.sigma == math.sqrt(2)
        assert math.isnan(peer.estimates()["asia"].mean)
        assert peer.choose() == "asia"
    assert "['us']" in caplog.text
    assert [path.name for path in Path().iterdir()] == ["state"]


def test_version_1_opens():
    shutil.copy(STORED, "state")
    for _ in range(2):
        with Peer(["a", "b"], agents=2, state="state") as peer:
            assert peer.estimates() == {"a": Estimate(11, 4), "b": Estimate(-2, 1)}
            assert peer.sigma == math.sqrt(8 / 3)


def test_version_2_opens():
    shutil.copy(STORED.with_name("state-2.json"), "state")
    with Peer(["a", "b"], minimize=True, state="state") as peer:
        assert peer.estimates() == {"a": Estimate(11, 4), "b": Estimate(2, 1)}
        assert peer.estimates("large")["b"] == Estimate(300, 2)
        peer.forget()  # What is left is the neighbour's.
        assert [e.pulls for e in peer.estimates().values()] == [2, 0]


def load(swarm, k, text, down_s=0.0):
    swarm.start(k)
    restore(swarm.peers[k], from_text(text, swarm.options)[0], swarm.now(k), down_s)


def saved(swarm, k):
    return to_text(snapshot(swarm.peers[k], swarm.now(k)), swarm.options.minimize, 0.0).encode()


@pytest.mark.parametrize(("later_s", "left"), [(20, 1.0), (-500, 4.0)])
def test_time_spent_down_is_forgotten_and_a_clock_set_back_adds_nothing(later_s, left):
    swarm = Swarm.line(1, half_life_s=10.0)
    load(swarm, 0, STORED.read_bytes(), later_s)
    assert swarm.estimate(0).pulls == pytest.approx(left)


@pytest.mark.parametrize("version", [1, 2])
def test_copies_of_one_file_count_once(version):
    swarm = Swarm.line(3)
    load(swarm, 0, STORED.read_bytes())
    text = STORED.read_bytes() if version == 1 else saved(swarm, 0)
    for k in range(3):
        load(swarm, k, text)
        swarm.report(k, "a", 11.0)
    swarm.run(1)
    assert [swarm.pulls(k) for k in range(3)] == [5 + 3] * 3


def test_forgetting_takes_in_earlier_starts_but_not_a_peer_whose_file_was_copied():
    swarm = Swarm.line(3)
    swarm.report(0, "a", 1.0, times=5)
    swarm.run(1)
    text = saved(swarm, 0)
    swarm.report(0, "a", 1.0, times=2)  # Lost to the file by a crash, but not to the neighbours.
    swarm.run(1)
    load(swarm, 0, text)
    swarm.peers[0].forget()
    swarm.report(1, "b", 1.0, times=3)
    swarm.run(2)
    assert [swarm.pulls(k) for k in range(3)] == [3] * 3
    load(swarm, 2, saved(swarm, 1))
    swarm.peers[2].forget()
    swarm.run(3)
    assert [swarm.pulls(k) for k in range(3)] == [3] * 3


def test_a_program_that_is_started_again_and_again_keeps_all_in_a_bounded_file(monkeypatch):
    monkeypatch.setattr(reward_table, "MOST_DEAD_ROWS", 4)
    swarm = Swarm.line(2)
    for n in range(40):
        swarm.report(0, "a", float(n))
        swarm.run(0.2)
        load(swarm, 0, saved(swarm, 0))
    assert swarm.estimate(0) == Estimate(pytest.approx(19.5), 40)
    assert swarm.peers[0].sigma(swarm.now(0)) == pytest.approx(math.sqrt(40 * 41 / 12))
    assert len(swarm.peers[0].table.rows) <= 4 + 3


@pytest.mark.parametrize("other", [{"minimize": True}, {"reward_range": (0, 1)}])
def test_a_state_of_another_sense_is_set_aside(other, caplog):
    with Peer(["a"], state="state") as peer:
        peer.report("a", 5)
    before = Path("state").read_bytes()
    with Peer(["a"], state="state", **other) as peer:
        assert peer.estimates()["a"].pulls == 0
    assert Path("state.refused-1").read_bytes() == before
    assert f"{next(iter(other))}=" in caplog.text


def test_damaged_files_are_set_aside_and_none_is_overwritten(caplog):
    good = STORED.read_bytes()
    damaged = [b"", good[:60], b"\xff\x00\xfe", b"[]", b"[" * 10**5, b'{"format": 1}']
    damaged += [good.replace(b"4.0", b"5.0"), good.replace(b'"version": 1', b'"version": 2')]
    newer = STORED.with_name("state-2.json").read_bytes()
    damaged += [newer[:-9], newer.replace(b"300", b"301"), newer.replace(b'n": 2', b'n": 3')]
    for text in damaged:
        Path("state").write_bytes(text)
        with Peer(["a", "b"], state="state") as peer:
            assert peer.estimates()["a"].pulls == 0
    assert [Path(f"state.damaged-{n + 1}").read_bytes() for n in range(len(damaged))] == damaged
    assert caplog.text.count("set aside") == len(damaged)


def test_a_state_that_cannot_be_kept_is_refused_at_the_start():
    with pytest.raises(OSError, match="folder that exists"):
        Peer(["a"], state="missing/state").start()
    with pytest.raises(OSError, match="not a file"):
        Peer(["a"], state=".").start()
    with Peer(["a"], state="state"), pytest.raises(OSError, match="in use by another peer"):
        Peer(["a"], state="state").start()


@pytest.mark.namespaces
def test_a_state_that_is_mounted_alone_is_refused_with_the_fix():
    shutil.copy(STORED, "outside")
    Path("state").touch()
    program = "from coopnode import Peer; Peer(['a', 'b'], state='state').start()"
    script = 'mount --bind outside state && exec "$@"'
    command = ["unshare", "--mount", "sh", "-c", script, "sh", sys.executable, "-c", program]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert "Mount its folder instead" in done.stderr
    assert Path("outside").read_bytes() == STORED.read_bytes()


def test_a_failed_save_leaves_the_last_one_and_the_peer_goes_on(caplog):
    with Peer(["a", "b"], state="state") as peer:
        before = Path("state").read_bytes()
        Path("state.new").mkdir()
        peer.report("a", 1)
        until(lambda: "Cannot save" in caplog.text)
        assert peer.stats()["save_age_s"] > 0.9
        peer.report(peer.choose(), 1)
    assert Path("state").read_bytes() == before
    assert len(caplog.records) == 1


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS])
def test_a_file_system_without_locks_keeps_the_state(monkeypatch, code):
    def refuse(*_):
        raise OSError(code, "no locks here")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", refuse)
    for pulls in (1, 2):
        with Peer(["a"], state="state") as peer:
            peer.report("a", 3)
            assert peer.estimates() == {"a": Estimate(3, pulls)}
