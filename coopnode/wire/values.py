"""Plain data and dataclasses, to msgpack and back. Decoding builds data and never runs code.

`pack` and `unpack` keep the type of every value, as a checkpoint needs. `encode` and `decode`
add dataclasses, which are checked against their annotations.
"""

import dataclasses
import math
import re
import types
import typing
from collections import deque
from typing import Any, TypeVar

import msgpack
import numpy as np

from coopnode.errors import BadFrameError
from coopnode.wire.frame import Buffer

_T = TypeVar("_T")
_ARRAY, _SCALAR, _TUPLE, _SET, _DEQUE, _BIG = range(6)
_PLAIN: tuple[Any, ...] = (dict, list, int, float, str)
#: The kinds of array that are only bytes: numbers, text and times. Objects would be pointers.
_KINDS = "biufcSUMm"
_TYPE_NAME = re.compile(rf"[<|][{_KINDS}][1-9]\d{{0,8}}(\[\w{{1,12}}\])?")
_MAX_DEPTH = 32
_DECODE_ERRORS = (ValueError, TypeError, OverflowError, KeyError, msgpack.UnpackException)


def pack(value: Any) -> bytes:
    return bytes(msgpack.packb(value, default=_to_extension, strict_types=True))


def unpack(data: Buffer, max_items: int = -1) -> Any:
    """`max_items` bounds each list, since msgpack allocates one before it reads the items."""
    try:
        return _unpack(data, max_items, 0)
    except _DECODE_ERRORS:
        raise BadFrameError("malformed") from None


def _to_extension(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        if value.dtype.kind not in _KINDS:
            raise TypeError(f"an array of {value.dtype} is not plain data, so it cannot be saved")
        array = np.asarray(value, value.dtype.newbyteorder("<"))
        head = pack([array.dtype.str, list(array.shape)])
        code = _ARRAY if isinstance(value, np.ndarray) else _SCALAR
        return msgpack.ExtType(code, b"".join((bytes([len(head)]), head, array.tobytes())))
    if isinstance(value, tuple | set):
        return msgpack.ExtType(_TUPLE if isinstance(value, tuple) else _SET, pack(list(value)))
    if isinstance(value, deque):
        return msgpack.ExtType(_DEQUE, pack([list(value), value.maxlen]))
    if type(value) is int:
        return msgpack.ExtType(_BIG, hex(value).encode())
    for plain in _PLAIN:
        if isinstance(value, plain):
            return plain(value)
    raise TypeError(f"a {type(value).__name__} is not plain data, so it cannot be saved")


def _unpack(data: Buffer, max_items: int, depth: int) -> Any:
    def extension(code: int, body: bytes) -> Any:
        if code in (_ARRAY, _SCALAR):
            array = _to_array(body)
            return array if code == _ARRAY else array[()]
        if code == _BIG:
            return int(body, 16)
        items = _unpack(body, max_items, depth + 1)
        if code == _DEQUE:
            return deque(*items)
        return {_TUPLE: tuple, _SET: set}[code](items)

    if depth > _MAX_DEPTH:
        raise ValueError("nested too deeply")
    limit = min(max_items, len(data))
    return msgpack.unpackb(
        data, ext_hook=extension, strict_map_key=False, max_array_len=limit, max_map_len=limit
    )


#: Every numeric and boolean type, by its little-endian name.
DTYPES = {kind.str: kind for kind in (np.dtype(c).newbyteorder("<") for c in "?bBhHiIqQefdgFDG")}


def _to_array(body: bytes) -> Any:
    offset = body[0] + 1 if body else 0
    name, shape = msgpack.unpackb(body[1:offset])
    if not _TYPE_NAME.fullmatch(name) or not all(type(n) is int and n >= 0 for n in shape):
        raise ValueError("not a plain array")
    if math.prod(shape) * np.dtype(name).itemsize != len(body) - offset:
        raise ValueError("wrong length")
    return np.frombuffer(body, name, offset=offset).reshape(shape).copy()


def encode(value: Any) -> bytes:
    return pack(_flatten(value))


def _flatten(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        return {f.name: _flatten(getattr(value, f.name)) for f in dataclasses.fields(value)}
    return [_flatten(item) for item in value] if isinstance(value, tuple) else value


def decode(kind: type[_T], data: Buffer, max_items: int = -1) -> _T:
    built: _T = _build(kind, unpack(data, max_items))
    return built


def _build(hint: Any, value: Any) -> Any:
    if hint is Any or type(value) is hint:
        return value
    if hint is float and type(value) is int:
        return float(value)
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if origin in (types.UnionType, typing.Union):
        return None if value is None else _build(arguments[0], value)
    if origin is tuple and type(value) is list:
        hints = arguments[:1] * len(value) if arguments[-1] is ... else arguments
        if len(hints) == len(value):
            return tuple(map(_build, hints, value))
    elif origin is dict and type(value) is dict:
        return {_build(arguments[0], k): _build(arguments[1], v) for k, v in value.items()}
    elif dataclasses.is_dataclass(hint) and isinstance(hint, type) and type(value) is dict:
        fields = {field.name: field.type for field in dataclasses.fields(hint)}
        # A field with a default may be newer than a stored checkpoint.
        missing = dataclasses.MISSING
        needed = {field.name for field in dataclasses.fields(hint) if field.default is missing}
        if needed <= value.keys() <= fields.keys():
            return hint(**{name: _build(fields[name], item) for name, item in value.items()})
    elif type(value) is np.ndarray and "array" in getattr(hint, "__name__", "").lower():
        return value
    raise BadFrameError("malformed")
