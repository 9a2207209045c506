"""A reward table's title and header."""

from itertools import pairwise

from launcher.readers.cells.names import tidy
from launcher.readers.cells.numbers import counts_up, integer, is_missing, is_number, scalar
from launcher.readers.quoting import listed
from launcher.readers.rewards.columns import Column
from launcher.readers.rewards.index_columns import find_counters
from launcher.readers.tables.table import Row, Table


def read_reward_columns(table: Table) -> list[Column]:
    """The columns below the title and the header. Without a header, they are named 1, 2, …."""
    source = table.source
    title_length = 0 if table.is_array else _title_length(table)
    table.skip_title(title_length)
    top = table.row(0)
    names = _take_header(table, has_title=title_length > 0)
    table.skip_summary()
    if not len(table):
        raise source.error(top.line, "has a header and no rewards. Add rows below it.")
    is_odd = table.grid[:, len(names) :].any(axis=1)
    if table.separator == " ":  # There, a short row does not show which of its cells is missing.
        is_odd |= table.widths < len(names)
    if is_odd.any():
        line, cells = table.row(int(is_odd.argmax()))
        raise source.error(
            line,
            f"this row has {len(cells)} cells, and line {top.line} has {len(names)}. "
            "Give each column one cell, and quote cells that hold the separator.",
        )
    names = names[: len(table.numbers)]
    columns = [
        Column(tidy(name), list(table.column(i)), table.numbers[i]) for i, name in enumerate(names)
    ]
    columns = [column for column in columns if column.name or column.filled]
    _mark_counters(columns)
    return columns


def _mark_counters(columns: list[Column]) -> None:
    numeric = [column for column in columns if not column.is_text]
    flags = find_counters([(column.name, column.filled) for column in numeric])
    for column, is_counter in zip(numeric, flags, strict=True):
        column.is_counter = is_counter and not (column.is_arm_by_name or column.is_reward_by_name)


def _title_length(table: Table) -> int:
    """The header is the last row of words above the numbers."""
    rows, width = table.rows(stop=11), table.usual_width()
    count = 0
    for row, below in pairwise(rows):
        is_short = row.filled == 1 < below.filled or row.filled < below.filled - 1
        is_loose = row.filled == 1 < width or (table.separator == " " and len(row.cells) > width)
        is_above_header = _is_words(below) and row.filled < below.filled
        if is_number(row.cells[0]) or not (is_short or is_loose or is_above_header):
            break
        if row.filled > 1 and not _is_words(below) and table.separator != " ":
            break
        count += 1
    return count


def _is_words(row: Row) -> bool:
    return not any(map(is_number, row.cells)) and not all(map(is_missing, row.cells[1:] or [""]))


def _take_header(table: Table, has_title: bool) -> list[str]:
    source, top, rest = table.source, table.row(0), table.rows(1, 1_001)
    numbers = [str(i + 1) for i in range(table.usual_width())]
    if table.is_array:
        return numbers
    below = [
        Column("", [row.cells[i] for row in rest if i < len(row.cells)])
        for i in range(len(top.cells))
    ]
    is_header = not rest and not any(map(is_number, top.cells))
    for cell, column in zip(top.cells, below, strict=True):
        is_word = not is_number(cell) and not is_missing(cell)
        is_header |= is_word and not column.is_text
    if is_header or not any(map(is_number, top.cells)):
        return table.take_header()
    if (comments := table.preamble()) and len(names := comments[-1].cells) == len(top.cells):
        is_remark = table.separator == " " and not all(map(str.isidentifier, names))
        if not is_remark and len(names) > 1:  # numpy writes its header as a comment.
            source.notes.append(f"The comment {listed(names)} names the columns.")
            return names
    if _are_numbers_names(table, below):
        source.notes.append(f"The numbers on line {top.line} name the columns.")
        table.keep(slice(1, None))
        return top.cells
    if has_title or _stands_out(top.cells, below):
        raise source.error(
            top.line,
            f"{listed(top.cells)} could be the arms' names or their first rewards. "
            "Start the table with a row of names that are not numbers, such as `arm 1`.",
        )
    source.notes.append("The table has no header, so its columns are named 1, 2, ….")
    return numbers


def _are_numbers_names(table: Table, below: list[Column]) -> bool:
    """Whether a first row of numbers is surely a header, as pandas and R write one."""
    top, rest = table.row(0), table.rows(1, 1_001)
    if not rest:
        return False
    lines = table.source.text.split("\n", rest[0].line)
    is_quoted = len(lines) >= rest[0].line and lines[top.line - 1].rstrip().endswith('"')
    if is_quoted and '"' not in lines[rest[0].line - 1]:
        return True
    if not top.cells[0] and counts_up(top.cells[1:]) and counts_up([r.cells[0] for r in rest]):
        return True
    are_fractions = all(integer(cell) is None for column in below for cell in column.distinct)
    are_binary = all(column.distinct <= {"0", "1"} for column in below) and len(below) > 2
    return counts_up(top.cells) and (len(top.cells) > 4 or are_fractions or are_binary)


def _stands_out(cells: list[str], below: list[Column]) -> bool:
    """Whether a first row of numbers is unlike the rows below it."""
    values = [value for cell in cells if not isinstance(value := scalar(cell), str)]
    if len(values) < max(2, len(cells) - 1) or len(set(values)) < len(values):
        return False
    outside = 0
    for value, column in zip(values, below[-len(values) :], strict=True):
        others = [x for cell in column.distinct if not isinstance(x := scalar(cell), str)]
        if others:
            spread = max(others) - min(others)
            is_far = not min(others) - spread <= value <= max(others) + spread
            outside += is_far and len(column.filled) > 2
    is_counting = len(values) > 2 and counts_up(cells)
    return outside * 2 > len(values) or is_counting
