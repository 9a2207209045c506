"""Adjacency matrices, with names above, beside, on both sides or nowhere."""

from dataclasses import dataclass

from launcher.readers.graphs.draft import Draft
from launcher.readers.text.numerals import Numerals, is_missing, is_number, scalar
from launcher.readers.text.phrases import shown
from launcher.readers.text.rows import Row, Table, column_key
from launcher.wording import counted


@dataclass(frozen=True)
class Layout:
    column_names: list[str]  # empty if there are none
    row_names: list[str]
    body: list[Row]  # square

    @property
    def names_agree(self) -> bool:
        return sorted(self.row_names) == sorted(self.column_names)


def find_layout(table: Table, is_given: bool = False) -> Layout | None:
    """The way in which the rows make a square of numbers, if there is one."""
    rows = table.rows
    top, width = rows[0].cells, len(rows[-1].cells)
    if any(len(row.cells) != width for row in rows[1:]):
        return None
    is_text_beside = any(not _is_entry(row.cells[0]) for row in rows[1:])
    is_text_above = not all(map(_is_entry, top))
    beside = [row.cells[0] for row in rows[1:]]
    if len(rows) == width and len(top) == width - 1:  # R leaves the corner cell out.
        layout = Layout(top, beside, _without_names(rows[1:]))
    elif len(top) != width:
        return None
    elif len(rows) == width:
        # An empty corner is also how a matrix of weights with an empty diagonal starts.
        has_diagonal = any(row.cells[i] for i, row in enumerate(rows))
        has_corner = not _is_entry(top[0]) or (not top[0] and has_diagonal)
        is_numbered = _counts(beside) and (has_corner or (not top[0] and top[1:] == beside))
        if is_text_beside or is_numbered or (has_corner and _are_ids(top[1:], beside)):
            layout = Layout(top[1:], beside, _without_names(rows[1:]))
        else:
            layout = Layout([], [], rows)
    elif len(rows) == width + 1 and (
        is_text_above or (width > 3 and _counts(top)) or _numbers_name(top, rows[1:], is_given)
    ):
        layout = Layout(top, [], rows[1:])
    elif len(rows) == width - 1 and (
        is_text_beside
        or not _is_entry(top[0])
        or _numbers_name([top[0], *beside], _without_names(rows), is_given)
    ):
        layout = Layout([], [top[0], *beside], _without_names(rows))
    else:
        return None
    cells = {cell for row in layout.body for cell in row.cells}
    is_numeric = all(map(_is_entry, cells)) or (layout.row_names and layout.names_agree)
    return layout if is_numeric and len(layout.body) > 1 else None


def parse(draft: Draft, table: Table, is_given: bool) -> None:
    source = draft.source
    layout = find_layout(table, is_given)
    if layout is None:
        raise source.error(*_explain(table))
    top = layout.body[0]
    if not is_given and len(top.cells) > 3 and not layout.row_names and _has_frame(layout.body):
        raise source.error(
            top.line,
            "the first row and column could be node numbers or weights. "
            "Write `node` in the corner for node numbers, or give --format matrix for weights.",
        )
    tails, heads = _names(table, layout)
    for node in tails:
        draft.touch(node, top.line)
    cells = {cell for row in layout.body for cell in row.cells}
    numerals = Numerals(cells, table.separator)
    values = {cell: 0.0 if _is_gap(cell) else numerals.value(cell) for cell in cells}
    weights: dict[tuple[str, str], float] = {}
    for u, (line, row) in zip(tails, layout.body, strict=True):
        for v, cell in zip(heads, row, strict=True):
            weight = values[cell]
            if weight is None:
                raise source.error(line, f"{shown(cell)} {numerals.complaint(cell)}")
            if weight:
                if u == v or (v, u) not in weights:
                    draft.row(u, v, line, {"weight": weight}, False, weight)
                weights[u, v] = weight
    if one_way := sum((v, u) not in weights for u, v in weights):
        source.notes.append(f"Dropped the direction of {counted(one_way, 'one-way edge')}.")
    if uneven := sum(weights.get((v, u), w) != w for (u, v), w in weights.items()) // 2:
        source.notes.append(f"Kept the first of two unequal weights for {counted(uneven, 'edge')}.")


def _names(table: Table, layout: Layout) -> tuple[list[str], list[str]]:
    """The node of each row, and of each column."""
    source, line = table.source, table.rows[0].line
    beside, above = layout.row_names, layout.column_names
    names = beside or above or [str(i) for i in range(len(layout.body))]
    if beside and above and not layout.names_agree:
        # R writes `New York` as `New.York` and `1` as `X1` in a header.
        alike = sum(
            column_key(b) in (column_key(a), "x" + column_key(a))
            for a, b in zip(beside, above, strict=True)
        )
        if _counts(beside):
            names = above
        elif not _counts([name.lstrip("VX") for name in above]):
            if alike < len(names) - 1 or alike < 2:
                a, b = next(pair for pair in zip(beside, above, strict=True) if pair[0] != pair[1])
                raise source.error(
                    line,
                    f"the matrix has row {shown(a)} where it has column {shown(b)}. Name rows and "
                    "columns alike, or give --format csv if each row is an edge.",
                )
            source.notes.append(
                "Rows and columns are spelled differently. The rows name the nodes."
            )
    if "" in names or len(set(names)) < len(names):
        source.notes.append("Names are not unique, so nodes are numbered from 0.")
        if beside and above and layout.names_agree and beside != above:
            raise source.error(line, "names repeat, in two orders. Give each node its own name.")
        names = [str(i) for i in range(len(names))]
    elif beside and layout.names_agree:
        return beside, above
    return names, names


def _explain(table: Table) -> tuple[int, str]:
    rows, width = table.rows, table.usual_width()
    for line, cells in rows[1:]:
        if len(cells) != width:
            return line, f"this row of the matrix has {len(cells)} cells, not {width}. Correct it."
        for cell in cells[1:]:
            if not _is_entry(cell):
                return line, f"{shown(cell)} in the matrix is not a number. Write 0 for no edge."
    return rows[0].line, (
        f"{counted(len(rows), 'row')} of {counted(width, 'cell')} are not a square matrix. "
        "Give each node a row and a column, or give --format edgelist if each row is an edge."
    )


def _without_names(rows: list[Row]) -> list[Row]:
    return [Row(line, cells[1:]) for line, cells in rows]


def _is_gap(cell: str) -> bool:
    return is_missing(cell) or cell.lower() in ("inf", "infinity", "∞")


def _is_entry(cell: str) -> bool:
    return is_number(cell) or _is_gap(cell)


def _are_ids(above: list[str], beside: list[str]) -> bool:
    """Whether a row and a column could be the same nodes' numbers."""
    are_whole = all(cell.isdigit() for cell in beside)
    return are_whole and len(set(beside)) == len(beside) and above == beside


def _numbers_name(cells: list[str], body: list[Row], is_given: bool) -> bool:
    """Whether a row or column of numbers names the nodes of a square that is plainly a graph."""
    if not _are_ids(cells, cells):
        return False
    square = [tuple(row.cells) for row in body]
    is_hollow = not any(scalar(row[i]) for i, row in enumerate(square))
    return is_given or (is_hollow and square == list(zip(*square, strict=True)))


def _counts(cells: list[str]) -> bool:
    """Whether the cells are 0, 1, 2, … or 1, 2, 3, …."""
    return any(cells == [str(i + start) for i in range(len(cells))] for start in (0, 1))


def _has_frame(body: list[Row]) -> bool:
    corner, *above = body[0].cells
    return _are_ids(above, [row.cells[0] for row in body[1:]]) and (_counts(above) or not corner)
