import gzip

import pytest

from launcher.errors import InputError
from launcher.readers.text.text_file import read_text

TEXT = "Zürich €\nBern\n"


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
def test_encodings_and_line_ends(write, encoding, line_end):
    assert read_text(write(TEXT.replace("\n", line_end).encode(encoding))).text == TEXT


def test_two_encodings_in_one_file(write):
    source = read_text(write(TEXT.encode() + TEXT.encode("cp1252")))
    assert source.text == TEXT * 2
    assert "Windows-1252" in source.notes[0]


def test_declared_encoding(write):
    text = '<?xml version="1.0" encoding="windows-1251"?><a>Москва</a>'
    assert read_text(write(text.encode("cp1251"))).text == text


def test_code_page_of_this_windows(write, monkeypatch):
    monkeypatch.setattr("locale.getencoding", lambda: "cp1251")
    assert read_text(write("Москва".encode("cp1251"))).text == "Москва"


def test_gzip(write):
    assert read_text(write(gzip.compress(TEXT.encode()))).text == TEXT


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"PK\x03\x04", "workbook"),
        (b"a,b\n\x00\x01", "line 2: holds binary data"),
        (b"\x1f\x8b\x08", "damaged gzip"),
        (b"x" * 101, "over the limit"),
        (gzip.compress(b"x" * 101), "over the limit"),
    ],
    ids=["zip", "binary", "gzip", "large", "large unpacked"],
)
def test_refused(write, monkeypatch, data, message):
    monkeypatch.setattr("launcher.readers.text.archives.MAX_BYTES", 100)
    with pytest.raises(InputError, match=message):
        read_text(write(data))


def test_not_a_file(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read_text(tmp_path / "absent")
    with pytest.raises(InputError, match="cannot be read"):
        read_text(tmp_path)
