"""Rows of cells from CSV, TSV or text with spaces, as people and spreadsheets save them."""

import csv
import re
import unicodedata
from collections.abc import Iterator
from itertools import pairwise, zip_longest

from launcher.readers.cells.numbers import is_number
from launcher.readers.tables.table import Row, Table, build_table, check_size
from launcher.readers.text.text_file import TextFile
from launcher.wording import counted

_MARKS = ("#", "%", "//")
_HINT = re.compile(r'\s*"?sep=([,;\t|])"?[,;\t ]*$', re.I)
_SPREADSHEET_ERROR = re.compile(r"#(?:N/A|[A-Z/0]{3,6}[!?])")
_QUOTED = re.compile(r'"[^"]*"')
# A word, a quoted name, or the dictionary of attributes that networkx writes.
_WORD = re.compile(r'"([^"]*)"(?!\S)|(\{[^{}]*\}\s*$|\S+)')
# A node such as (0, 1), which networkx writes without quotes.
_TUPLE = re.compile(r"(?<![^\s,;|])\([^()]*,[^()]*\)(?![^\s,;|])")
_DICTIONARY = re.compile(r"\{[^{}]*\}\s*$")
_TWO_NUMBERS = re.compile(r"\s*[\d.]+ +[\d.]+[\d. ]*")


def split_rows(source: TextFile) -> Table:
    check_size(source, source.text.count("\n"), 0)
    text = source.text
    if not text.isascii():
        text = unicodedata.normalize("NFC", re.sub("[\u200b\u200e\u200f\u2060]", "", text))
    lines = text.split("\n")
    if "(" in text:
        lines = [_TUPLE.sub(r'"\g<0>"', x) if x[:1] == "(" and '"' not in x else x for x in lines]
    if hint := _HINT.match(lines[0]):
        lines[0] = ""
    separator = hint[1] if hint else _separator(lines)
    has_marks = any(mark in text for mark in _MARKS)
    comments = _take_comments(source, lines, separator) if has_marks else []
    if separator == " ":
        table = build_table(source, separator, enumerate(map(_words, lines), 1))
    else:
        table = build_table(source, separator, _csv_rows(source, lines, separator))
    table.comments = comments
    return table


def _is_marked(line: str) -> bool:
    line = line.lstrip()
    return line.startswith(_MARKS) and not _SPREADSHEET_ERROR.match(line)


def _separator(lines: list[str]) -> str:
    """The mark that parts every row alike. Of several, the one that leaves names whole."""
    filled = [line for line in lines[:5_000] if line.strip()]
    sample = ([line for line in filled if not _is_marked(line)] or filled)[:200]
    sample = [_DICTIONARY.sub("{}", _QUOTED.sub('""', line)).strip(" ") for line in sample]
    # The comma comes late because it is also a decimal mark.
    parts = {mark: [line.split(mark) for line in sample] for mark in "\t;,|"}
    parts[" "] = [line.split() for line in sample]
    widths = {mark: [len(cells) for cells in rows] for mark, rows in parts.items()}
    common = [mark for mark in "\t;,|" if widths[mark].count(1) * 2 <= len(sample) > 0]
    if not common:  # Rows may leave out the empty cells at their ends.
        is_bare = not any(" " in line.strip() for line in sample[1:])
        ragged = (m for m in "\t;,|" if max(widths[m][1:], default=1) > 1 and widths[m][0] > 1)
        return next(ragged, " ") if is_bare else " "
    steady = [mark for mark in parts if min(widths[mark]) == max(widths[mark]) > 1]
    mark = next((mark for mark in common if mark in steady), common[0])
    if mark == "\t" and "," in common and all(",\t" in line for line in sample[-3:]):
        return ","
    if mark in "\t,":
        # As in `1 2<tab>0.5` and `1 2 0,5`, where spaces part the cells too.
        pairs = sum(bool(_TWO_NUMBERS.fullmatch(cell)) for row in parts[mark] for cell in row)
        if pairs * 2 > len(sample) or (mark == "\t" and steady == [" "]):
            return " "
    if mark in steady and _repeats_names(parts[mark]):
        return mark
    # A mark with a space beside it, as in `a, b`, is no part of a name.
    if mark not in steady and any(f"{mark} " in line for line in sample):
        return mark
    # As in `Oslo,NO Bern,CH 7`, where no name need come twice.
    is_inside = all(
        len(row) == 3 and mark in row[0] and mark in row[1] and row[2].replace(".", "").isdigit()
        for row in parts[" "]
    )
    return " " if is_inside else next((m for m in steady if _repeats_names(parts[m])), mark)


def _repeats_names(rows: list[list[str]]) -> bool:
    """Whether a word stands in two columns side by side, as a node does in a list of edges."""
    columns = ({cell.strip() for cell in column} for column in zip_longest(*rows, fillvalue=""))
    shared = (cell for left, right in pairwise(columns) for cell in left & right)
    return any(re.search(r"[^\W\d]", cell) and not is_number(cell) for cell in shared)


def _take_comments(source: TextFile, lines: list[str], separator: str) -> list[Row]:
    """Blank the comment lines and return them. Names such as `#python` are not comments."""
    marked = [index for index, line in enumerate(lines) if _is_marked(line)]
    if not marked:
        return []
    gap = None if separator == " " else separator
    top = next((i for i, line in enumerate(lines) if line.strip() and not _is_marked(line)), 0)
    width = len(lines[top].split(gap))
    tagged = {
        index
        for index in marked
        if re.match(r"\s*#\w", lines[index]) and len(lines[index].split(gap)) == width
    }
    has_tags = bool(tagged) and any(
        re.match(r"\s*#\w", cell) for line in lines[top:] for cell in line.split(gap)[1:2]
    )
    is_numeric = all(is_number(cell.strip()) for cell in lines[top].split(gap)[:2])
    comments = []
    doubtful = 0
    is_quoted = False
    for index, line in enumerate(lines[: marked[-1] + 1]):
        is_name = index in tagged and has_tags and not is_numeric
        if is_quoted or is_name or not _is_marked(line):
            is_quoted ^= bool(gap) and line.count('"') % 2 == 1
            continue
        cells = line.lstrip().lstrip("#%/").split(gap)
        comments.append(Row(index + 1, [cell.strip().strip('"') for cell in cells]))
        doubtful += index in tagged and index > top
        lines[index] = ""
    if doubtful:
        source.notes.append(
            f"Skipped {counted(doubtful, 'row')} starting with #. Quote a name that starts so."
        )
    return comments


def _csv_rows(
    source: TextFile, lines: list[str], separator: str
) -> Iterator[tuple[int, list[str]]]:
    # Spaces after a closing quote are harmless. Anything else there is a broken quote.
    padded = re.compile(rf'" +(?={re.escape(separator)}|$)')
    reader = csv.reader(
        ((padded.sub('"', line) if '" ' in line else line) + "\n" for line in lines),
        delimiter=separator,
        skipinitialspace=True,
        strict=True,
    )
    line = 1
    try:
        for cells in reader:
            yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise source.error(
            line, 'a quoted cell does not end well. Close its quote, and write " inside it as "".'
        ) from None


def _words(line: str) -> list[str]:
    if "#" in line:
        line = re.sub(r'\s#(?:\s[^"]*)?$', "", line)
    if '"' in line or "{" in line:
        return [quoted or word.strip() for quoted, word in _WORD.findall(line)]
    return line.split()
