"""A file as text, whatever its encoding and line ends, and the errors that point into it."""

import codecs
import locale
import re
from dataclasses import dataclass, field
from pathlib import Path

from launcher.errors import InputError
from launcher.readers.text.archives import unpack

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]{1,40})""")
# From the escapes of bytes that are not UTF-8. Windows maps five unassigned bytes as Latin-1.
_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}
_GUESSED = "The file is not UTF-8 and was read as {}. If names look wrong, save it as UTF-8."
_MATLAB = "is a MATLAB file. Save the matrix as CSV, with writematrix."
_NOT_TEXT = (
    (rb"MATLAB \d\.\d MAT-file", _MATLAB),
    (rb"PAR1[\x00-\x1f]", "is a Parquet file. Save it as CSV, as pandas's to_csv does."),
    (rb"\x89HDF", "is an HDF5 file. Save the table as CSV."),
    (rb"\x80[\x02-\x05]", "is a Python pickle, which could run code. Save the data as CSV."),
    (rb"\xd0\xcf\x11\xe0", "is an old or locked Excel workbook. Save it as plain .xlsx or CSV."),
    (rb"PK\x03\x04|\x93NUMPY", "is a workbook or holds NumPy arrays. Give a file of text."),
    (
        rb"BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|(?s:.{257})ustar *\0",
        "is an archive other than gzip or zip. Unpack it.",
    ),
)
_BINARY = re.compile(r"[\x00-\x08]")


@dataclass
class TextFile:
    """A file's text, with `\\n` line ends, and what reading it has had to assume so far."""

    path: Path
    text: str
    notes: list[str] = field(default_factory=list)
    is_encoding_guessed: bool = False

    def error(self, line: int | None, message: str) -> InputError:
        place = f", line {line}" if line else ""
        return InputError(f"{self.path}{place}: {message}")

    def without_text(self) -> "TextFile":
        """For errors that are raised long after the file was read."""
        return TextFile(self.path, "")

    def line_at(self, offset: int) -> int:
        return self.text.count("\n", 0, offset) + 1


def read_text(path: Path) -> TextFile:
    return decode(path, unpack(path).data)


def decode(path: Path, data: bytes) -> TextFile:
    source = TextFile(path, "")
    for sign, what in _NOT_TEXT:
        if re.match(sign, data):
            raise source.error(None, what)
    text = _decode(source, data).replace("\ufeff", "").rstrip("\x1a")
    source.text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if found := _BINARY.search(source.text):
        if path.suffix.lower() == ".mat":  # The oldest ones have no mark.
            raise source.error(None, _MATLAB)
        raise source.error(
            source.line_at(found.start()),
            "holds binary data. Unpack or export the file, and save it as UTF-8 text.",
        )
    return source


def _decode(source: TextFile, data: bytes) -> str:
    if encoding := _wide_encoding(data):
        try:
            return data.decode(encoding)
        except UnicodeError:
            raise source.error(
                None, f"starts as {encoding.upper()} text but is not. Save it as UTF-8 text."
            ) from None
    data = data.removeprefix(codecs.BOM_UTF8)
    encodings = ["utf-8"]
    if declared := _DECLARED.match(data):
        name = declared[1].decode()
        if not name.lower().startswith(("utf", "ucs")):
            encodings.append(name)
    # Windows saves text in its own code page. Elsewhere this is UTF-8, ASCII or Latin-1.
    if (local := locale.getencoding()) != "cp1252" and local.startswith("cp"):
        encodings.append(local)
    for encoding in encodings:
        try:
            text = data.decode(encoding)
        except (ValueError, LookupError):
            continue
        if encoding != "utf-8" and encoding == local:
            source.notes.append(_GUESSED.format(local))
        return text
    source.notes.append(_GUESSED.format("Windows-1252"))
    source.is_encoding_guessed = True
    # Byte by byte, so that a name is the same in both halves of a file joined from two.
    return data.decode("utf-8", "surrogateescape").translate(_WINDOWS_1252)


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:400:2], data[1:400:2]
    if odd.count(0) > len(odd) / 2 and 0 not in even:
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and 0 not in odd:
        return "utf-16-be"
    return None
