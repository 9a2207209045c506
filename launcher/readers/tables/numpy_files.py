"""NumPy's .npy and .npz files as tables. Nothing is unpickled."""

import io
import math
import warnings
from functools import partial
from itertools import chain, zip_longest
from typing import Any

import numpy as np
from numpy.typing import NDArray

from launcher.readers.quoting import listed
from launcher.readers.tables.table import Table, build_table, check_size
from launcher.readers.text.archives import Content
from launcher.readers.text.text_file import TextFile

Arrays = dict[str, NDArray[Any]]
_IN_MS = "Durations were read as milliseconds."


def load_arrays(source: TextFile, content: Content) -> Arrays:
    """The arrays by name, or none if this is not a file of NumPy's."""
    parts = content.parts or {"": content.data}
    if not all(data.startswith(b"\x93NUMPY") for data in parts.values()):
        return {}
    return {name.removesuffix(".npy"): _load(source, data) for name, data in parts.items()}


def array_table(source: TextFile, arrays: Arrays, with_units: bool) -> Table:
    """One array as rows and columns, or else each field or each array as a named column."""
    texts = partial(_texts, source, with_units)
    first, *others = arrays.values()
    if not others and first.dtype.names:
        arrays = {name: first[name] for name in first.dtype.names}
    elif not others:
        if first.ndim not in (1, 2):
            raise source.error(
                None, f"holds a NumPy array of shape {first.shape}. Save one with two axes."
            )
        check_size(source, len(first), first.size)
        rows = map(texts, first[:, None] if first.ndim == 1 else first)
        table = build_table(source, "\t", enumerate(rows, 1))
        table.is_array = True
        return table
    if any(column.ndim != 1 for column in arrays.values()):
        raise source.error(
            None, f"holds the NumPy arrays {listed(list(arrays))}. Save the one that you mean."
        )
    longest = max(map(len, arrays.values()))
    check_size(source, longest, longest * len(arrays))
    body = zip_longest(*map(texts, arrays.values()), fillvalue="")
    return build_table(source, "\t", enumerate(chain([tuple(arrays)], body)))


def _load(source: TextFile, data: bytes) -> NDArray[Any]:
    file, npy = io.BytesIO(data), np.lib.format
    try:
        with warnings.catch_warnings(action="ignore"):  # Of files that Python 2 wrote.
            is_first = npy.read_magic(file) == (1, 0)
            header = npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0
            shape, _, dtype = header(file)
            # numpy would reserve all the memory that the header asks for.
            if not dtype.hasobject and math.prod(shape) * max(1, dtype.itemsize) <= len(data):
                return npy.read_array(io.BytesIO(data), allow_pickle=False)
    except Exception:  # The header is Python source, and its parsers raise many kinds.
        dtype = np.dtype(float)
    if dtype.hasobject:
        raise source.error(
            None,
            "holds a NumPy array of objects, whose pickle could run code. "
            "Save numbers, as in np.save(path, array.astype(float)).",
        )
    raise source.error(None, "is a damaged NumPy file. Fetch or save it again.")


def _texts(source: TextFile, with_units: bool, values: NDArray[Any]) -> list[str]:
    if values.dtype.kind in "mM" and np.isnat(values).any():
        texts = iter(_texts(source, with_units, values[~np.isnat(values)]))
        return ["" if is_gap else next(texts) for is_gap in np.isnat(values)]
    if values.dtype.kind == "m":
        if np.datetime_data(values.dtype)[0] in ("Y", "M", "generic", "as"):
            raise source.error(
                None, f"holds {values.dtype}, which is no number of seconds. Save timedelta64[ms]."
            )
        if not with_units and _IN_MS not in source.notes:
            source.notes.append(_IN_MS)
        return [f"{ms}{'ms' * with_units}" for ms in (values / np.timedelta64(1, "ms")).tolist()]
    if values.dtype.kind == "S":
        return [value.decode(errors="replace") for value in values.tolist()]
    return list(map(str, values if values.dtype.kind == "M" else values.tolist()))
