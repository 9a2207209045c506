"""A sparse adjacency matrix, as SciPy's save_npz writes it."""

import numpy as np

from launcher.readers.graphs.builder import GraphBuilder
from launcher.readers.tables.numpy_files import Arrays


def is_sparse(arrays: Arrays) -> bool:
    return arrays.keys() >= {"format", "shape", "data"}


def parse(builder: GraphBuilder, arrays: Arrays) -> None:
    refusal = builder.source.error(
        None, "is not a square sparse matrix in SciPy's CSR, CSC or COO form. Save matrix.tocsr()."
    )
    try:
        size, width = map(int, arrays["shape"])
        builder.expect(size, None)
        form = arrays["format"].astype(str).item()
        if form == "coo":
            ends = arrays["coords"] if "coords" in arrays else (arrays["row"], arrays["col"])
        else:
            places = np.arange(len(arrays["indices"]))
            ends = np.searchsorted(arrays["indptr"], places, "right") - 1, arrays["indices"]
        rows, columns = ends[::-1] if form == "csc" else ends
        weights = arrays["data"].astype(float, casting="same_kind")
        entries = sorted(zip(map(int, rows), map(int, columns), map(float, weights), strict=True))
    except (KeyError, TypeError, ValueError, OverflowError):
        raise refusal from None
    is_inside = all(0 <= u < size and 0 <= v < size for u, v, _ in entries)
    if form not in ("csr", "csc", "coo") or size != width or not is_inside:
        raise refusal
    for node in range(size):
        builder.touch(node, None)
    builder.expects_repeats = True
    builder.is_directed = len({u < v for u, v, weight in entries if weight and u != v}) == 2
    for u, v, weight in entries:
        builder.edge(u, v, None, {"weight": weight}, None, weight)
