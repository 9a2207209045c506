"""Messages of named arrays: any that a rule may send arrives whole, and no other is allocated."""

import contextlib
import struct
import tracemalloc

import msgpack
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from coopnode.errors import BadFrameError
from coopnode.limits import MAX_ARRAYS, MAX_NAME_LENGTH
from coopnode.wire.data import DataCodec, largest_frame
from coopnode.wire.values import DTYPES
from tests.wire.test_decoding import mutations

TOKEN, TRIALS, MOST_BYTES = b"t" * 16, 3, 2**14
CODEC = DataCodec(TOKEN, arms=2, trials=TRIALS, rounds=100, message_bytes=MOST_BYTES)
SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=150)


@st.composite
def arrays(draw):
    dtype = DTYPES[draw(st.sampled_from(sorted(DTYPES)))]
    shape = (TRIALS, *draw(st.lists(st.integers(0, 3), max_size=3)))
    noise = np.random.default_rng(draw(st.integers(0, 99)))
    return np.ndarray(shape, dtype, noise.bytes(dtype.itemsize * int(np.prod(shape))))


def forged(rows, body=b""):
    """A ROUND frame with whatever layout, written without the codec."""
    layout = msgpack.packb(rows)
    layout += bytes(-len(layout) % 8)
    return struct.pack("<II16sIIQ", 6, len(layout), TOKEN, 1, 0, 5) + layout + body


def described(message):
    return [(name, a.dtype, a.shape, a.tobytes()) for name, a in message.items()]


def assert_within_the_contract(message):
    for name, array in message.items():
        assert type(name) is str
        assert len(name) <= MAX_NAME_LENGTH
        assert array.dtype.kind in "biufc"
        assert array.shape[0] == TRIALS
        assert not array.flags.owndata
        assert not array.flags.writeable
    assert sum(array.nbytes for array in message.values()) <= MOST_BYTES


@SEEDED
@given(st.dictionaries(st.text(max_size=8), arrays(), max_size=5))
def test_any_message_arrives_with_its_names_types_shapes_and_bits(message):
    arrived = CODEC.read_neighbour(CODEC.round(1, 0, 5, message)).message
    assert described(arrived) == described(message)
    assert_within_the_contract(arrived)


def test_the_largest_layout_fits_the_frame_that_sockets_take():
    names = [chr(0x1F400 + n) * MAX_NAME_LENGTH for n in range(MAX_ARRAYS)]
    message = dict.fromkeys(names, np.ones((TRIALS, 21, *[1] * 62), np.uint8))
    frame = CODEC.round(1, 0, 5, message)
    assert len(frame) <= largest_frame(2, TRIALS, MOST_BYTES)
    assert described(CODEC.read_neighbour(frame).message) == described(message)


def test_a_frame_made_by_the_manual_is_read():
    body = struct.pack("<3h2x3d", 1, 2, -3, 0.5, 1.5, 2.5)
    message = CODEC.read_neighbour(forged([["a", "<i2", [3]], ["b", "<f8", [3, 1]]], body)).message
    assert (message["a"].tolist(), message["b"].tolist()) == ([1, 2, -3], [[0.5], [1.5], [2.5]])


@pytest.mark.parametrize(
    ("rows", "body_bytes", "reason"),
    [
        *[([["x", kind, [3]]], 24, "malformed") for kind in ("|O", "<U2", ">f8", "|V8", "f8", 8)],
        *[([["x", "<f8", s]], 24, "malformed") for s in (3, [3.0], [3, -1], [3, True], "", None)],
        ([["x", "<f8", [3, *[1] * 64]]], 24, "malformed"),
        ([["x", "<f8", [3, 2**39, 2**39, 0]]], 0, "malformed"),
        ([["x", "<f8", [3, 2**63]]], 0, "malformed"),
        ([[b"x", "<f8", [3]]], 24, "malformed"),
        ([["x" * (MAX_NAME_LENGTH + 1), "<f8", [3]]], 24, "malformed"),
        ([["x", "<f8", [3]]] * 2, 48, "malformed"),
        ([[str(n), "<f8", [3, 0]] for n in range(MAX_ARRAYS + 1)], 0, "malformed"),
        ("", 0, "malformed"),
        ([["x", "<f8", [4]]], 32, "wrong shape"),
        ([["x", "<f8", []]], 8, "wrong shape"),
        ([["x", "int", [3]]], 8, "wrong shape"),
        ([["x", "<f8", [3, 2**27]]], 24, "oversized"),
        ([[name, "|u1", [3, 2736]] for name in "xy"], 2 * 3 * 2736, "oversized"),
        ([["x", "<f8", [3]]], 32, "oversized"),
        ([["x", "<f8", [3, 100]]], 24, "truncated"),
    ],
    ids=lambda value: f"{value!s:.40}",
)
def test_a_bad_layout_is_refused_before_anything_is_allocated(rows, body_bytes, reason):
    frame = forged(rows, bytes(body_bytes))
    tracemalloc.start()
    try:
        with pytest.raises(BadFrameError, match=reason):
            CODEC.read_neighbour(frame)
        assert tracemalloc.get_traced_memory()[1] < 2**20
    finally:
        tracemalloc.stop()


ANYTHING = st.recursive(
    st.sampled_from([None, True, -1, 0, 3, 2**40, 2**64 - 1, 0.5, "", "x", b"x", "int", "<f8"]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.just("x"), inner),
    max_leaves=6,
)
ROWS = st.tuples(
    st.sampled_from("xy") | ANYTHING,
    st.sampled_from(sorted(DTYPES)) | ANYTHING,
    st.lists(st.sampled_from([3, 3, 1, 0, 2**39]), max_size=3) | ANYTHING,
)


@SEEDED
@given(st.lists(ROWS, max_size=2) | ANYTHING, st.sampled_from([0, 8, 24, 48]))
def test_any_layout_is_refused_or_keeps_the_contract(rows, body_bytes):
    with contextlib.suppress(BadFrameError):
        message = CODEC.read_neighbour(forged(rows, bytes(body_bytes))).message
        assert list(message) == [name for name, _, _ in rows]
        assert_within_the_contract(message)


def test_fuzzed_frames_are_refused_or_keep_the_contract():
    sent = {"x": np.ones((3, 2)), "moved": np.ones(3, bool), "ids": np.ones((3, 0, 2), np.int16)}
    accepted = 0
    for data in mutations(CODEC.round(1, 0, 5, sent), seed=0):
        with contextlib.suppress(BadFrameError):
            assert_within_the_contract(CODEC.read_neighbour(data).message or {})
            accepted += 1
    assert 100 < accepted < 2000
