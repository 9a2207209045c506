"""Opens a file that may hold a table: as text, as a workbook, or as NumPy's arrays."""

from dataclasses import dataclass
from pathlib import Path

from launcher.readers.tables.delimited import split_rows
from launcher.readers.tables.numpy_files import Arrays, array_table, load_arrays
from launcher.readers.tables.table import Table
from launcher.readers.tables.workbooks import workbook_table
from launcher.readers.text.archives import Content
from launcher.readers.text.text_file import TextFile, decode


@dataclass
class Opened:
    source: TextFile  # without text, unless `is_text`
    arrays: Arrays
    workbook: Content | None

    @property
    def is_text(self) -> bool:
        return not self.arrays and not self.workbook

    def table(self) -> Table:
        if self.workbook:
            table = workbook_table(self.source, self.workbook)
        else:
            table = (
                array_table(self.source, self.arrays) if self.arrays else split_rows(self.source)
            )
        if not table:
            raise self.source.error(None, "has no rows of data. Check that it is the right file.")
        return table


def open_content(path: Path, content: Content) -> Opened:
    source = TextFile(path, "")
    if "xl/workbook.xml" in content.parts:
        return Opened(source, {}, content)
    arrays = load_arrays(source, content)
    return Opened(source if arrays else decode(path, content.data), arrays, None)
