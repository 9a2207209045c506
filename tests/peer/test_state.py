import json
import math
import shutil
from pathlib import Path

import pytest

from coopnode.peer import Estimate, Peer
from coopnode.peer.state import from_text
from tests.harness import until
from tests.peer.bench import options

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
    with Peer(["a", "b"], agents=2, state="state") as peer:
        assert peer.estimates() == {"a": Estimate(11, 8), "b": Estimate(-2, 2)}


@pytest.mark.parametrize(("later_s", "left"), [(20, 1.0), (-500, 4.0)])
def test_time_spent_down_is_forgotten_and_a_clock_set_back_adds_nothing(later_s, left):
    saved_at = json.loads(STORED.read_text())["saved_at"]
    learnt, _ = from_text(STORED.read_bytes(), options("a", half_life_s=10.0), saved_at + later_s)
    assert learnt.share.count.tolist() == [left]


def test_damaged_files_are_set_aside_and_none_is_overwritten(caplog):
    good = STORED.read_bytes()
    damaged = [b"", good[:60], b"\xff\x00\xfe", b"[]", b"[" * 10**5, b'{"format": 1}']
    damaged += [good.replace(b"4.0", b"5.0"), good.replace(b'"version": 1', b'"version": 2')]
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


def test_a_failed_save_leaves_the_last_one_and_the_peer_goes_on(caplog):
    shutil.copy(STORED, "state")
    Path("state.new").mkdir()
    with Peer(["a", "b"], state="state") as peer:
        until(lambda: "Cannot save" in caplog.text)
        peer.report(peer.choose(), 1)
    assert Path("state").read_bytes() == STORED.read_bytes()
    assert len(caplog.records) == 1
