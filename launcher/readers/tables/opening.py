"""Opens a file that may hold a table: as text, as a workbook, or as NumPy's arrays."""

import re
from dataclasses import dataclass
from pathlib import Path

from launcher.readers.tables.delimited import split_rows
from launcher.readers.tables.numpy_files import Arrays, array_table, load_arrays
from launcher.readers.tables.table import Table
from launcher.readers.tables.workbooks import workbook_table
from launcher.readers.text.archives import Content
from launcher.readers.text.text_file import TextFile, decode

# Of ping, fping, traceroute and iperf, perhaps below the command that was typed.
_PROGRAM_OUTPUT = re.compile(
    r"\s*+(?:[^\n]*\b(?:f?ping|traceroute|iperf3?) [^\n]*\n\s*+)?(?:\[[\d.]+\] )?"
    r"(?:PING \S+ ?\(|Pinging \S+ .*bytes|\d+ bytes from |Reply from \S+ bytes"
    r"|\S+ +: (?:\[\d+\], |xmt/rcv)"
    r"|traceroute6? to |Tracing route to |Connecting to host )"
)


@dataclass
class Opened:
    source: TextFile  # without text, unless `is_text`
    arrays: Arrays
    workbook: Content | None

    @property
    def is_text(self) -> bool:
        return not self.arrays and not self.workbook

    def table(self, with_units: bool = True) -> Table:
        """`with_units` keeps the unit that a cell's type gives it, as in `30%` and `12ms`."""
        if self.workbook:
            table = workbook_table(self.source, self.workbook, with_units)
        elif self.arrays:
            table = array_table(self.source, self.arrays, with_units)
        elif _PROGRAM_OUTPUT.match(self.source.text[:2_000]):
            raise self.source.error(
                None,
                "is the output of a program such as ping, and not a table. Write a CSV with a "
                "header and plain numbers, with a row for each reply: `host,ms` for rewards, or "
                "`from,to,rtt` for links.",
            )
        else:
            table = split_rows(self.source)
        if not table:
            raise self.source.error(None, "has no rows of data. Check that it is the right file.")
        return table


def open_content(path: Path, content: Content) -> Opened:
    source = TextFile(path, "")
    if "xl/workbook.xml" in content.parts:
        return Opened(source, {}, content)
    arrays = load_arrays(source, content)
    return Opened(source if arrays else decode(path, content.data), arrays, None)
