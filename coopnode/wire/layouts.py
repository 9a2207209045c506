"""A message of named arrays as bytes: its layout, and then each part's raw bytes.

The layout is a msgpack list of [name, type, shape]. The type is numpy's, such as `<f8`, or `int`
for a whole number in eight bytes. Everything is padded to 8 bytes, so arrays are read where they
lie. Most rules send the same layout in every round, so both ends remember the last few.
"""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import msgpack
import numpy as np

from coopnode.core.arrays import Message
from coopnode.errors import BadFrameError
from coopnode.limits import MAX_ARRAYS, MAX_NAME_LENGTH
from coopnode.wire.values import DTYPES

_MAX_AXES = 64
#: For each array: its name, type and shape, and the padding.
MAX_LAYOUT_BYTES = MAX_ARRAYS * (4 * MAX_NAME_LENGTH + 9 * _MAX_AXES + 32)


class Part(NamedTuple):
    """`dtype` is None for a whole number."""

    name: str
    dtype: "np.dtype[Any] | None"
    shape: tuple[int, ...]
    offset: int
    nbytes: int


class Layout(NamedTuple):
    parts: tuple[Part, ...]
    body_bytes: int


def write(message: Message) -> list[Any]:
    """The layout, and then the pieces of the body. The arrays must be contiguous."""
    form, pieces = [], [b""]
    for name, value in message.items():
        if type(value) is int:
            form.append((name, None, ()))
            pieces.append(value.to_bytes(8, "little"))
        else:
            form.append((name, value.dtype, value.shape))
            pieces.append(value)
            if value.nbytes & 7:
                pieces.append(bytes(-value.nbytes & 7))
    pieces[0] = _written(tuple(form))
    return pieces


@functools.lru_cache(16)
def _written(form: tuple[tuple[str, Any, tuple[int, ...]], ...]) -> bytes:
    rows = [(name, "int" if dtype is None else dtype.str, shape) for name, dtype, shape in form]
    packed = bytes(msgpack.packb(rows))
    return packed + bytes(-len(packed) & 7)


def read(data: bytes, check: Callable[[Layout], None]) -> Layout:
    """It allocates nothing for the arrays. `check` refuses a layout that the rule cannot send."""
    reader = msgpack.Unpacker(
        use_list=False, max_buffer_size=MAX_LAYOUT_BYTES, max_array_len=MAX_ARRAYS, max_map_len=0
    )
    parts, offset = [], 0
    try:
        reader.feed(data)
        if type(rows := reader.unpack()) is not tuple:
            raise ValueError
        for name, kind, shape in rows:
            whole = all(type(n) is int and 0 <= n < 2**40 for n in shape)
            if type(name) is not str or type(shape) is not tuple or not whole:
                raise ValueError
            if len(shape) > _MAX_AXES or math.prod(filter(None, shape)) >= 2**56:
                raise ValueError
            dtype = None if kind == "int" else DTYPES[kind]
            nbytes = 8 if dtype is None else math.prod(shape) * dtype.itemsize
            parts.append(Part(name, dtype, shape, offset, nbytes))
            offset += nbytes + (-nbytes & 7)
    except (ValueError, TypeError, KeyError, msgpack.UnpackException):
        raise BadFrameError("malformed") from None
    if len({part.name for part in parts if len(part.name) <= MAX_NAME_LENGTH}) < len(parts):
        raise BadFrameError("malformed")  # A name is too long, or stands twice.
    check(layout := Layout(tuple(parts), offset))
    return layout
