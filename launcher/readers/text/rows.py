"""Rows of cells from CSV, TSV or text with spaces, as people and spreadsheets save them."""

import csv
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

from launcher.readers.text.files import TextFile
from launcher.readers.text.limits import MAX_CELLS, MAX_ROWS
from launcher.readers.text.numerals import is_number
from launcher.readers.text.phrases import shown
from launcher.wording import counted

_HINT = re.compile(r'\s*"?sep=([,;\t|])"?[,;\t ]*$', re.I)
_SPREADSHEET_ERROR = re.compile(r"#(?:N/A|[A-Z/0]{3,6}[!?])")
_QUOTED = re.compile(r'"[^"]*"')
# A word, a quoted name, or the dictionary of attributes that networkx writes.
_WORD = re.compile(r'"([^"]*)"(?!\S)|(\{[^{}]*\}\s*$|\S+)')
# A node such as (0, 1), which networkx writes without quotes.
_TUPLE = re.compile(r"(?<![^\s,;|])\([^()]*,[^()]*\)(?![^\s,;|])")
_DICTIONARY = re.compile(r"\{[^{}]*\}\s*$")
_TWO_NUMBERS = re.compile(r"\s*[\d.]+ +[\d.]+[\d. ]*")


class Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def filled(self) -> int:
        return len(self.cells) - self.cells.count("")


@dataclass
class Table:
    source: TextFile
    separator: str  # " " for any run of white space
    rows: list[Row]  # at least one, and none blank
    comments: list[Row]  # without their marks

    def preamble(self) -> list[Row]:
        """The comments above the rows."""
        return [row for row in self.comments if not self.rows or row.line < self.rows[0].line]

    def usual_width(self) -> int:
        widths = Counter(len(row.cells) for row in self.rows)
        return max(widths, key=lambda width: (widths[width], width))

    def skip_title(self, count: int) -> None:
        if count:
            first = " ".join(filter(None, self.rows[0].cells))
            self.source.notes.append(f"Skipped {counted(count, 'line')} of title: {shown(first)}.")
            del self.rows[:count]

    def drop_empty_margins(self) -> None:
        """Drop the columns at either side that are empty in every row."""
        rows = [row.cells for row in self.rows]
        left = min(next(i for i, cell in enumerate(cells) if cell) for cells in rows)
        right = max(
            len(cells) - next(i for i, cell in enumerate(reversed(cells)) if cell) for cells in rows
        )
        for cells in rows:
            del cells[right:], cells[:left]

    def drop_repeats(self, header: Row) -> None:
        """Drop the header from the rows, with the copies that joining files leaves."""
        self.rows = [row for row in self.rows if row.cells != header.cells]


def read_table(source: TextFile) -> Table:
    if source.text.count("\n") > MAX_ROWS + 1_000:
        raise source.error(None, f"has over {MAX_ROWS:,} rows, the limit. Use a smaller file.")
    text = source.text
    if not text.isascii():
        text = unicodedata.normalize("NFC", re.sub("[\u200b\u200e\u200f\u2060]", "", text))
    lines = [
        _TUPLE.sub(r'"\g<0>"', line) if line[:1] == "(" and '"' not in line else line
        for line in text.split("\n")
    ]
    if hint := _HINT.match(lines[0]):
        lines[0] = ""
    separator = hint[1] if hint else _separator(lines)
    comments = _take_comments(source, lines, separator)
    rows = _split(source, lines, separator)
    if not rows:
        raise source.error(None, "has no rows of data. Check that it is the right file.")
    table = Table(source, separator, rows, comments)
    table.drop_empty_margins()
    if len(rows) * max(len(row.cells) for row in rows) > MAX_CELLS:
        raise source.error(None, f"has over {MAX_CELLS:,} cells, the limit. Use a smaller file.")
    return table


def column_key(name: str) -> str:
    """A column's name without letter case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


def _is_marked(line: str) -> bool:
    line = line.lstrip()
    return line.startswith(("#", "%", "//")) and not _SPREADSHEET_ERROR.match(line)


def _separator(lines: list[str]) -> str:
    filled = [line for line in lines[:5_000] if line.strip()]
    sample = ([line for line in filled if not _is_marked(line)] or filled)[:200]
    sample = [_DICTIONARY.sub("{}", _QUOTED.sub("q", line)) for line in sample]
    counts = {mark: [line.strip(" ").count(mark) for line in sample] for mark in "\t;,|"}
    common = [mark for mark, each in counts.items() if each.count(0) * 2 <= len(each) > 0]
    if not common:  # Rows may leave out the empty cells at their ends.
        is_bare = not any(" " in line.strip() for line in sample[1:])
        marks = [m for m, each in counts.items() if is_bare and any(each[:1]) and any(each[1:])]
        return marks[0] if marks else " "
    # The comma comes late because it is also a decimal mark.
    steady = [mark for mark in common if len(set(counts[mark])) == 1]
    mark = (steady or common)[0]
    if mark == "\t" and "," in common and all(",\t" in line for line in sample[-3:]):
        return ","
    cells = [cell for line in sample for cell in line.split(mark)]
    if mark in "\t,":
        # As in `1 2<tab>0.5` and `1 2 0,5`, where spaces part the cells too.
        if sum(bool(_TWO_NUMBERS.fullmatch(cell)) for cell in cells) * 2 > len(sample):
            return " "
        is_aligned = len({len(line.split()) for line in sample}) == 1
        if mark == "\t" and not steady and is_aligned:
            return " "
    return mark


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


def _split(source: TextFile, lines: list[str], separator: str) -> list[Row]:
    if separator == " ":
        return [Row(n, cells) for n, line in enumerate(lines, 1) if any(cells := _words(line))]
    rows = []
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
            cells = [cell.strip() for cell in cells]
            if any(cells):
                rows.append(Row(line, cells))
            line = reader.line_num + 1
    except csv.Error:
        raise source.error(
            line, 'a quoted cell does not end well. Close its quote, and write " inside it as "".'
        ) from None
    return rows


def _words(line: str) -> list[str]:
    if "#" in line:
        line = re.sub(r'\s#(?:\s[^"]*)?$', "", line)
    if '"' in line or "{" in line:
        return [quoted or word.strip() for quoted, word in _WORD.findall(line)]
    return line.split()
