"""TOML files, in any encoding and with any line ends."""

import re
import tomllib
from pathlib import Path
from typing import Any

from launcher.readers.limits import MAX_DEPTH, is_too_deep
from launcher.readers.quoting import shown
from launcher.readers.text.text_file import TextFile, read_text

_PLACE = re.compile(r" \(at (?:line (\d+), column \d+|end of document)\)")
# tomllib takes quadratic time over a dotted key.
_LONG_KEY = re.compile(rf"""^[ \t\[]*+(?:[\w"' -]++\.){{{MAX_DEPTH}}}""", re.M)
# Outside comments. Western words seldom have three such letters in a row.
_NOT_WESTERN = re.compile(r"^[^#\n]*?[^\x00-\x7f]{3}", re.M)
_FIXES = (
    (r"[“”‘’„]", 'Use straight quotes (").'),
    (r"[\u00a0\u200b\u3000]", "Retype the line: it holds a no-break or invisible space."),
    (r'"[^"]*\\', "Write a Windows path with / or in 'single quotes'."),
    (r"=\s*-?\d+,\d", "Write decimals with a point, and lists in [brackets]."),
    (r"=\s*(True|False|TRUE|FALSE)\b", "Write true and false in lower case."),
    (r"=\s*\d[\d.]*(\.\.|[a-df-z@+])", 'Put ranges and durations in "quotes".'),
    (r"=\s*(?!true|false)[^\W\d]", 'Put text in "quotes".'),
)


def read_toml(path: Path) -> tuple[dict[str, Any], str]:
    """The file's data, and its text with `\\n` line ends."""
    source = read_text(path)
    if source.is_encoding_guessed and (found := _NOT_WESTERN.search(source.text)):
        raise source.error(
            source.line_at(found.start()),
            "this text is in a code page that cannot be told. Save the file as UTF-8.",
        )
    too_deep = source.error(None, f"nests deeper than {MAX_DEPTH} levels. Flatten it.")
    if _LONG_KEY.search(source.text):
        raise too_deep
    try:
        data = tomllib.loads(source.text)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        raise source.error(*_explain(source, str(error))) from None
    if is_too_deep(data):
        raise too_deep
    return data, source.text


def _explain(source: TextFile, reason: str) -> tuple[int, str]:
    lines = source.text.split("\n")
    place = _PLACE.search(reason)
    number = int(place[1]) if place and place[1] else source.text.rstrip().count("\n") + 1
    line = lines[number - 1].strip()
    fix = next((fix for sign, fix in _FIXES if re.search(sign, line[:200])), "Correct the line.")
    return number, f"{shown(line)} is not valid TOML ({_PLACE.sub('', reason)[:120]}). {fix}"
