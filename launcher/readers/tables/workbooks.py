"""The table in an Excel workbook (.xlsx), through openpyxl."""

import datetime
import io
import re
import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from typing import Any

from launcher.errors import InputError
from launcher.readers.cells.names import is_summary
from launcher.readers.cells.units import SECONDS
from launcher.readers.quoting import all_listed, shown
from launcher.readers.tables.table import Table, build_table
from launcher.readers.text.archives import Content
from launcher.readers.text.text_file import TextFile

_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_COMPUTE_ON_OPENING = re.compile(rb'fullCalcOnLoad="(?:1|true)"')
_LITERAL = re.compile(r'"([^"]*)"|\\(.)|\[[^\]]*\]|[_*].')


def workbook_table(source: TextFile, content: Content, with_units: bool) -> Table:
    """Cells read as in the sheet's CSV, but numbers keep all their digits."""
    if any(b"<!ENTITY" in part.replace(b"\0", b"") for part in content.parts.values()):
        raise source.error(None, "XML entities are refused. Save the workbook again, or as CSV.")
    sheets = _sheets(source, content, with_units)
    # A sheet of remarks has one column or one row.
    tables = {name: table for name, table in sheets.items() if min(table.grid.shape) > 1} or sheets
    if len(tables) != 1:
        found = f"the sheets {all_listed(list(tables))}" if tables else "no sheet with data"
        raise source.error(None, f"has {found}. Save the sheet that you mean as a file of its own.")
    name, table = tables.popitem()
    if any(map(_FORMULA.search, content.parts.values())):
        _check_formulas(source, content, name)
    if len(sheets) > 1:
        source.notes.append(f"Read the sheet {shown(name)}, the only one that holds a table.")
    return table


@contextmanager
def _visible_sheets(
    source: TextFile, content: Content, data_only: bool
) -> Iterator[dict[str, Any]]:
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):  # They are about styles and extensions.
            book = openpyxl.load_workbook(
                io.BytesIO(content.data), read_only=True, data_only=data_only
            )
            sheets: list[Any] = [s for s in book.worksheets if s.sheet_state == "visible"]
            for sheet in sheets:
                sheet.reset_dimensions()  # Some programs declare a wrong size.
            yield {sheet.title: sheet for sheet in sheets}
    except InputError:
        raise
    except Exception:  # openpyxl lets through whatever its parsers raise.
        raise source.error(None, "is a damaged workbook. Save it again, or as CSV.") from None


def _sheets(source: TextFile, content: Content, with_units: bool) -> dict[str, Table]:
    """The visible sheets that are not empty."""
    tables = {}
    with _visible_sheets(source, content, data_only=True) as sheets:
        for name, sheet in sheets.items():
            rows = ([_text(cell, with_units) for cell in row] for row in sheet.iter_rows())
            if table := build_table(source, "\t", enumerate(rows, 1)):
                tables[name] = table
    return tables


def _check_formulas(source: TextFile, content: Content, name: str) -> None:
    """A program that writes a formula stores no value, or 0 and a request to compute it."""
    is_asked = _COMPUTE_ON_OPENING.search(content.parts["xl/workbook.xml"])
    blanks, zeros, computed = [], [], set()
    with (
        _visible_sheets(source, content, data_only=False) as formulas,
        _visible_sheets(source, content, data_only=True) as values,
    ):
        for written, stored in zip(formulas[name].rows, values[name].rows, strict=True):
            if written and is_summary(str(written[0].value)):
                continue
            for cell in (b for a, b in zip(written, stored, strict=True) if a.data_type == "f"):
                if cell.value:
                    computed.add(cell.column)
                elif cell.value is None and cell.data_type != "str":
                    blanks.append(cell)
                elif is_asked:
                    zeros.append(cell)
    if cells := blanks + [cell for cell in zeros if cell.column not in computed]:
        raise source.error(
            None,
            f"has formulas without their values, as in {cells[0].coordinate}: they were never "
            "computed. Open it in a spreadsheet, recalculate all, and save it.",
        )


def _text(cell: Any, with_units: bool) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds()}s"
    if type(value) in (int, float):
        return _number(value, cell.number_format or "", with_units)
    return unicodedata.normalize("NFC", str(value))


def _number(value: float, format: str, with_units: bool) -> str:
    """As the number format shows it: `30%`, `12 ms`, or an id such as `007`."""
    if format == "General":
        return str(value)
    if re.fullmatch("00+", format) and isinstance(value, int):
        return str(value).zfill(len(format))
    format = format.partition(";")[0]
    if with_units and "%" in _LITERAL.sub("", format):
        return f"{Decimal(str(value)).scaleb(2):f}%"
    unit = "".join(map("".join, _LITERAL.findall(format))).strip()
    return f"{value}{unit}" if with_units and (unit in SECONDS or unit == "%") else str(value)
