"""Matrix Market, in its coordinate and array forms: https://math.nist.gov/MatrixMarket."""

import math
import re
from collections.abc import Iterator

from launcher.readers.cells.numbers import integer, scalar
from launcher.readers.graphs.builder import GraphBuilder
from launcher.readers.quoting import shown
from launcher.readers.text.text_file import TextFile

_BANNER = re.compile(r"%+ ?MatrixMarket(.*)", re.I)

Line = tuple[int, list[str]]
Entry = tuple[int, int, int, list[str]]  # line, row, column, the value's parts


def parse(builder: GraphBuilder) -> None:
    source = builder.source
    banner = _BANNER.search(source.text[:2_000])
    traits = set(banner[1].lower().split()) if banner else set()
    is_symmetric = bool(traits & {"symmetric", "skew-symmetric", "hermitian"})
    lines = [
        (number, words)
        for number, text in enumerate(source.text.split("\n"), 1)
        if (words := text.replace(",", " ").split()) and words[0][0] not in "%#"
    ]
    line, words = lines[0] if lines else (1, [])
    size = [count for count in map(integer, words) if count is not None and count >= 0]
    shape = "rows columns" if "array" in traits else "rows columns entries"
    if not len(size) == len(words) == len(shape.split()):
        raise source.error(line, f"Matrix Market needs `{shape}` here. Add that line.")
    rows, columns = size[:2]
    is_square = rows == columns
    if is_symmetric and not is_square:
        raise source.error(line, "a symmetric matrix must be square. Correct the size line.")
    builder.expect(rows if is_square else rows + columns, line)
    tails = [f"{'' if is_square else 'R'}{i + 1}" for i in range(rows)]
    heads = tails if is_square else [f"C{j + 1}" for j in range(columns)]
    for node in tails + heads:
        builder.touch(node, line)
    if not is_square:
        source.notes.append(
            f"The matrix is {rows} × {columns}, so it was read as a bipartite graph "
            "of rows (R1, …) and columns (C1, …)."
        )
    is_array = "array" in traits
    entries = _array(source, lines, size, traits) if is_array else _coordinates(source, lines, size)
    for line, i, j, parts in entries:
        weight = _weight(source, line, parts[: 2 if "complex" in traits else 1])
        if weight != 0 or not is_array:
            data = {} if weight is None else {"weight": weight}
            builder.edge(tails[i], heads[j], line, data, is_square and not is_symmetric, weight)


def _coordinates(source: TextFile, lines: list[Line], size: list[int]) -> Iterator[Entry]:
    rows, columns, count = size
    _check_count(source, lines[0][0], count, len(lines) - 1)
    for line, words in lines[1:]:
        i, j = [*map(integer, words[:2]), None][:2]
        if i is None or j is None or not (1 <= i <= rows and 1 <= j <= columns):
            raise source.error(
                line,
                f"{shown(' '.join(words))} is not an entry of a {rows} × {columns} matrix. "
                "Write `row column`, counted from 1.",
            )
        yield line, i - 1, j - 1, words[2:]


def _array(
    source: TextFile, lines: list[Line], size: list[int], traits: set[str]
) -> Iterator[Entry]:
    """Entries run down each column. A symmetric matrix lists only its lower triangle."""
    rows, columns = size
    if "skew-symmetric" in traits:
        tops = [j + 1 for j in range(columns)]
    else:
        tops = [j if traits & {"symmetric", "hermitian"} else 0 for j in range(columns)]
    values = lines[1:]
    if "complex" not in traits:
        values = [(line, [word]) for line, words in values for word in words]
    _check_count(source, lines[0][0], sum(rows - top for top in tops), len(values))
    places = ((i, j) for j, top in enumerate(tops) for i in range(top, rows))
    for (line, parts), (i, j) in zip(values, places, strict=True):
        yield line, i, j, parts


def _check_count(source: TextFile, line: int, promised: int, found: int) -> None:
    if promised != found:
        raise source.error(
            line,
            f"the size line promises {promised:,} entries, and the file has {found:,}. "
            "Fetch the whole file, or correct the line.",
        )


def _weight(source: TextFile, line: int, parts: list[str]) -> float | None:
    values = []
    for part in parts:
        value = scalar(part.lower().replace("d", "e"))  # Fortran writes 1.0D+00.
        if isinstance(value, str):
            raise source.error(line, f"{shown(part)} is not a number. Correct the entry.")
        values.append(value)
    return math.hypot(*values) if len(values) > 1 else next(iter(values), None)
