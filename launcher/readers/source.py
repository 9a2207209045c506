"""A file as text, whatever its encoding and line ends, and the errors that point into it."""

import codecs
import re
import zlib
from dataclasses import dataclass, field
from pathlib import Path

from launcher.errors import InputError
from launcher.readers.limits import MAX_BYTES

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]{1,40})""")
# Windows maps the five bytes that Python's cp1252 leaves out to their Latin-1 characters.
_WINDOWS_1252 = {
    byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(0x80, 0xA0)
}
_BINARY = re.compile(r"[\x00-\x08]")


@dataclass
class Source:
    """A file's text, with `\\n` line ends, and what reading it has had to assume so far."""

    path: Path
    text: str
    notes: list[str] = field(default_factory=list)

    def error(self, line: int | None, message: str) -> InputError:
        place = f", line {line}" if line else ""
        return InputError(f"{self.path}{place}: {message}")

    def line_at(self, offset: int) -> int:
        return self.text.count("\n", 0, offset) + 1


def read_source(path: Path) -> Source:
    return decode(path, read_bytes(path))


def read_bytes(path: Path) -> bytes:
    """The file's bytes, unpacked if it is gzip."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file. Check the path.") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be read ({reason}). Give a readable file.") from None
    if data.startswith(b"\x1f\x8b") and len(data) <= MAX_BYTES:
        data = _gunzip(path, data)
    if len(data) > MAX_BYTES:
        raise InputError(f"{path}: is over the limit of {MAX_BYTES >> 20} MiB. Use a smaller file.")
    return data


def decode(path: Path, data: bytes) -> Source:
    source = Source(path, "")
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise source.error(None, "is a workbook or a zip archive. Save it as CSV, or unpack it.")
    text = _decode(source, data).replace("\ufeff", "").rstrip("\x1a")
    source.text = re.sub(r"\r\r\n|\r\n?", "\n", text)
    if found := _BINARY.search(source.text):
        raise source.error(
            source.line_at(found.start()),
            "holds binary data. Unpack or export the file, and save it as UTF-8 text.",
        )
    return source


def _gunzip(path: Path, data: bytes) -> bytes:
    import gzip
    import io

    try:
        with gzip.open(io.BytesIO(data)) as file:
            return file.read(MAX_BYTES + 1)
    except (OSError, EOFError, zlib.error):
        raise InputError(f"{path}: is a damaged gzip file. Fetch or pack it again.") from None


def _decode(source: Source, data: bytes) -> str:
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
    for encoding in encodings:
        try:
            return data.decode(encoding)
        except (ValueError, LookupError):
            continue
    source.notes.append(
        "The file is not UTF-8 and was read as Windows-1252. If names look wrong, save it as UTF-8."
    )
    # Line by line, so that a name is the same in both halves of a file joined from two.
    return "".join(map(_decode_line, data.splitlines(keepends=True)))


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


def _decode_line(line: bytes) -> str:
    try:
        return line.decode()
    except UnicodeError:
        return line.decode("latin-1").translate(_WINDOWS_1252)
