"""The table in an Excel workbook (.xlsx), through openpyxl."""

import datetime
import io
import re
import unicodedata
import warnings
from typing import Any

from launcher.errors import InputError
from launcher.readers.quoting import listed, shown
from launcher.readers.tables.table import Table, build_table
from launcher.readers.text.archives import Content
from launcher.readers.text.text_file import TextFile

# A program that writes a formula leaves its value for a spreadsheet to work out.
_UNCOMPUTED = re.compile(rb'<c (?![^<>]*t="str")[^<>]*><f[^<>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')


def workbook_table(source: TextFile, content: Content) -> Table:
    if any(b"<!ENTITY" in part.replace(b"\0", b"") for part in content.parts.values()):
        raise source.error(None, "XML entities are refused. Save the workbook again, or as CSV.")
    if any(map(_UNCOMPUTED.search, content.parts.values())):
        raise source.error(
            None, "has formulas without their values. Open it in a spreadsheet, and save it."
        )
    sheets = _sheets(source, content.data)
    # A sheet of remarks has one column or one row.
    tables = {name: table for name, table in sheets.items() if min(table.grid.shape) > 1} or sheets
    if len(tables) != 1:
        found = f"the sheets {listed(list(tables))}" if tables else "no sheet with data"
        raise source.error(None, f"has {found}. Save the sheet that you mean as a file of its own.")
    name, table = tables.popitem()
    if len(sheets) > 1:
        source.notes.append(f"Read the sheet {shown(name)}, the only one that holds a table.")
    return table


def _sheets(source: TextFile, data: bytes) -> dict[str, Table]:
    """The visible sheets that are not empty."""
    import openpyxl

    tables = {}
    try:
        with warnings.catch_warnings(action="ignore"):  # They are about styles and extensions.
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets: list[Any] = [s for s in book.worksheets if s.sheet_state == "visible"]
            for sheet in sheets:
                sheet.reset_dimensions()  # Some programs declare a wrong size.
                rows = (list(map(_text, row)) for row in sheet.iter_rows(values_only=True))
                if table := build_table(source, "\t", enumerate(rows, 1)):
                    tables[sheet.title] = table
    except InputError:
        raise
    except Exception:  # openpyxl lets through whatever its parsers raise.
        raise source.error(None, "is a damaged workbook. Save it again, or as CSV.") from None
    return tables


def _text(value: object) -> str:
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds()}s"
    return "" if value is None else unicodedata.normalize("NFC", str(value))
