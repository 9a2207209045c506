"""Whatever the bytes, a decoder returns something valid or raises BadFrameError."""

import collections
import contextlib
import random
import tracemalloc

import numpy as np
import pytest

from coopnode.core.journal import Log
from coopnode.errors import BadFrameError
from coopnode.wire.channel import Channel
from coopnode.wire.control import AgentSetup, Hello, LogReport, NeighbourAddress
from coopnode.wire.data import DataCodec
from coopnode.wire.frame import PROTOCOL, Kind, build, split
from coopnode.wire.values import decode, encode, pack, unpack
from launcher.experiment.plan import load_experiment

CODEC = DataCodec(b"t" * 16, arms=2, trials=3, rounds=100)
X = np.arange(12.0).reshape(2, 2, 3)
ARMS = np.array([0, 1, 1], np.uint16)


def offer(number, content, previous):
    return {"number": number, "content": content, "previous": previous}


def mutations(frame, seed):
    rng = random.Random(seed)
    for _ in range(4000):
        data = bytearray(frame)
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(data) + 1)
            new = rng.choice(
                [b"", rng.randbytes(1), b"\xff\xff", b"\xdd\x7f\xff", b"\xc0", b"\x91"]
            )
            data[at : at + rng.choice([len(new), len(new), 0, 1, 10**6])] = new
        yield bytes(data)


def read_control(frame):
    header, offset = split(frame)
    return Channel(b"s", lambda _: None).receive(header, frame[offset:])


def control_frame(message):
    frames = []
    Channel(b"s", frames.append).post(message)
    return frames[0]


def test_an_offer_survives_the_wire():
    frame = CODEC.read_neighbour(CODEC.round(4, 7, 9, offer(np.array([1, 2, 2]), X, -X)))
    assert (frame.epoch, frame.sender, frame.round, frame.again) == (4, 7, 9, False)
    assert frame.message["number"].tolist() == [1, 2, 2]
    np.testing.assert_array_equal([frame.message["content"], frame.message["previous"]], [X, -X])


@pytest.mark.parametrize("seed", range(2))
def test_fuzzed_data_frames(seed):
    accepted = 0
    for data in mutations(CODEC.round(1, 0, 5, offer([3, np.array([1, 2, 2])][seed], X, X)), seed):
        with contextlib.suppress(BadFrameError):
            frame = CODEC.read_neighbour(data)
            accepted += 1
            assert 1 <= frame.round <= 100
            if frame.message is not None:
                assert frame.message["content"].shape == (2, 2, 3)
                assert np.isfinite(frame.message["content"]).all()
    assert 0 < accepted < 3000
    for data in mutations(CODEC.pull(1, 1, 5, ARMS), seed):
        with contextlib.suppress(BadFrameError):
            _, agent, _, arms = CODEC.read_pull(data, agents=2)
            assert (agent in (0, 1), arms.shape, arms.max() < 2) == (True, (3,), True)
    for data in mutations(CODEC.reward(5, X[0, 0]), seed):
        with contextlib.suppress(BadFrameError):
            assert np.isfinite(CODEC.read_reward(data)[1]).sum() == 3


def test_fuzzed_control_frames():
    spec = load_experiment("lossy-ring").agent_spec(0)
    setup = AgentSetup(
        1, spec, b"state", (NeighbourAddress("a:1", 1), NeighbourAddress(None, 1)), None, 5
    )
    assert read_control(control_frame(setup)) == setup
    played = LogReport(1, Log(1, ARMS[None], X[0, :1], ((1, X),), used=((0, 1),)))
    for seed, message in enumerate([setup, played]):
        refused = 0
        for data in mutations(control_frame(message), seed):
            try:
                assert type(read_control(data)) in (type(message), type(None))
            except BadFrameError:
                refused += 1
        assert refused > 2000


def test_nested_lengths_allocate_little():
    tracemalloc.start()
    try:
        with pytest.raises(BadFrameError):
            decode(Hello, b"\xdc\xff\xff" * 21_000, max_items=8)
        with pytest.raises(BadFrameError):
            split(b"\xff" + b"\xdc\x00\xff" * 85)
        assert tracemalloc.get_traced_memory()[1] < 2**20
    finally:
        tracemalloc.stop()


def test_the_frames_by_which_versions_refuse_each_other_never_change():
    """These are the bytes of protocol version 1."""
    assert build((Kind.HELLO, 1)) == b"\x03\x92\x00\x01\x00\x00\x00\x00"
    assert build((Kind.REFUSAL,), b"why") == b"\x02\x91\x01\x00\x00\x00\x00\x00why"
    assert PROTOCOL > 1


def test_a_field_of_the_wrong_type_is_refused():
    with pytest.raises(BadFrameError):
        decode(Hello, encode(Hello(b"", b"", is_oracle=1, name=None)))


def test_saved_values_keep_their_types():
    value = {(1, "a"): [{2}, collections.deque([1], 3), np.float32(0.1), 2**70, None, (True, 1.0)]}
    assert repr(unpack(pack(value))) == repr(value)
    with pytest.raises(TypeError):
        pack(object())
    with pytest.raises(BadFrameError):
        unpack(pack(np.zeros(1)).replace(b"<f8", b"|O8"))
