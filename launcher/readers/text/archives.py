"""A file's bytes, out of gzip or a zip of one file. The size limit holds for what is unpacked."""

import io
import zlib
from pathlib import Path, PurePosixPath
from typing import IO, NamedTuple

from launcher.errors import InputError
from launcher.readers.limits import MAX_BYTES
from launcher.readers.quoting import listed

_MAX_LAYERS = 4


class Content(NamedTuple):
    name: str  # of the file inside, whose suffix may tell its format
    data: bytes
    parts: dict[str, bytes]  # of a workbook or a .npz, which are zips themselves


def unpack(path: Path) -> Content:
    name, data = path.name, _read(path)
    for _ in range(_MAX_LAYERS):
        _check_size(path, len(data))
        if data.startswith(b"\x1f\x8b"):
            name, data = name.lower().removesuffix(".gz"), _gunzip(path, data)
            continue
        if not data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            return Content(name, data, {})
        parts = _unzip(path, data)
        if "xl/workbook.xml" in parts or (parts and all(key.endswith(".npy") for key in parts)):
            return Content(name, data, parts)
        if "content.xml" in parts or "[Content_Types].xml" in parts:
            raise InputError(f"{path}: is an office file other than .xlsx. Save it as that or CSV.")
        if len(parts) != 1:
            raise InputError(
                f"{path}: is a zip of {listed(list(parts)) or 'no files'}. "
                "Unpack it, and give the one file that holds the data."
            )
        name, data = parts.popitem()
    raise InputError(f"{path}: is packed many times over. Unpack it.")


def _read(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return _up_to_limit(file)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file. Check the path.") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be read ({reason}). Give a readable file.") from None


def _up_to_limit(file: io.BufferedIOBase | IO[bytes]) -> bytes:
    """In pieces, since one read would reserve memory for all that it may return."""
    data = io.BytesIO()
    while data.tell() <= MAX_BYTES and (piece := file.read(2**20)):
        data.write(piece)
    return data.getvalue()


def _check_size(path: Path, size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"{path}: is over the limit of {MAX_BYTES >> 20} MiB, unpacked. Use a smaller file."
        )


def _gunzip(path: Path, data: bytes) -> bytes:
    import gzip

    try:
        with gzip.open(io.BytesIO(data)) as file:
            return _up_to_limit(file)
    except (OSError, EOFError, zlib.error):
        raise InputError(f"{path}: is a damaged gzip file. Fetch or pack it again.") from None


def _unzip(path: Path, data: bytes) -> dict[str, bytes]:
    import zipfile

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = [
                item for item in archive.infolist() if not _is_added_by_system(item.filename)
            ]
            _check_size(path, sum(item.file_size for item in archive.infolist()))
            # zipfile bounds the work of a read for these two methods alone.
            if any(item.flag_bits & 1 or item.compress_type not in (0, 8) for item in members):
                raise InputError(f"{path}: is a zip with a password or a rare method. Unpack it.")
            return {item.filename: _up_to_limit(archive.open(item)) for item in members}
    except (zipfile.BadZipFile, zlib.error, OSError, EOFError, ValueError, RuntimeError):
        raise InputError(f"{path}: is a damaged zip or workbook. Fetch or save it again.") from None


def _is_added_by_system(name: str) -> bool:
    """Whether a member is a folder, or a file that macOS or Windows adds by itself."""
    is_added = PurePosixPath(name).name in (".DS_Store", "Thumbs.db", "desktop.ini")
    return is_added or name.endswith("/") or name.startswith("__MACOSX/")
