"""Cells as the attributes of edges."""

import re

from launcher.readers.cells.numbers import (
    Numerals,
    Scalar,
    integer,
    is_missing,
    scalar,
)
from launcher.readers.tables.table import Cells, Indices

_ITEM = re.compile(r"""["']([^"']*)["']:\s*(?:'([^']*)'|"([^"]*)"|(?:np\.\w+\()?([^,})]*))""")


def attributes(columns: dict[str, Cells], separator: str, rows: Indices) -> list[dict[str, Scalar]]:
    """Some rows' cells, as numbers where they are."""
    records: list[dict[str, Scalar]] = [{} for _ in rows]
    for name, column in columns.items():
        numerals = Numerals(column.distinct, separator)
        cells = Cells(column.texts, column.codes[rows])
        items = {cell: _items(name, cell, numerals) for cell in cells.distinct}
        for record, cell in zip(records, cells, strict=True):
            record.update(items[cell])
    return records


def _items(name: str, cell: str, numerals: Numerals) -> dict[str, Scalar]:
    if is_missing(cell):
        return {}
    if cell[0] == "{" and cell[-1] == "}":  # As networkx writes them.
        found = _ITEM.findall(cell)
        return {key: scalar(bare.strip()) if bare else one or two for key, one, two, bare in found}
    value = whole if (whole := integer(cell)) is not None else numerals.value(cell)
    return {name: cell if value is None else value}
