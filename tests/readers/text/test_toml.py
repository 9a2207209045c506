import pytest

from launcher.errors import InputError
from launcher.readers.text.toml import read_toml

TEXT = 'name = "Zürich"\n[run]\nrounds = 5\n'


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_as_windows_saves_it(write, encoding):
    path = write(TEXT.replace("\n", "\r\n").encode(encoding))
    assert read_toml(path) == ({"name": "Zürich", "run": {"rounds": 5}}, TEXT)


def test_comment_in_any_code_page(write):
    assert read_toml(write("a = 1  # Москва".encode("cp1251")))[0] == {"a": 1}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a = 1\nb = 0,5\n", "line 2: .* with a point"),
        ("a = “x”", "straight quotes"),
        ('a = "C:\\Users"', "Windows path"),
        ("a = [1,\n", "line 1: "),
        ("a = " + "[" * 5_000, "deeper than 100"),
        ("a." * 5_000 + "a = 1", "deeper than 100"),
        ("a = " + "9" * 5_000, "not valid TOML"),
        ('a = "Москва"'.encode("cp1251"), "Save the file as UTF-8"),
    ],
    ids=range(8),
)
def test_refused(write, content, message):
    with pytest.raises(InputError, match=message):
        read_toml(write(content))
