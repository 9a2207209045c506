"""Pieces of HTML. Every function here takes plain text, and escapes it."""

import html
from collections.abc import Sequence

from launcher.report.formatting import visible

#: A longer table starts folded.
_OPEN_ROWS = 12
#: A browser is slow with more, and summary.json has them all.
_MOST_ROWS = 2000


def escape(text: str) -> str:
    return html.escape(visible(text))


def element(tag: str, text: str, kind: str = "") -> str:
    return f"<{tag}{f' class={kind}' if kind else ''}>{escape(text)}</{tag}>"


def table(head: Sequence[str], rows: Sequence[Sequence[str]], text_columns: int = 1) -> str:
    """The columns after the first `text_columns` hold numbers. A column of dashes is left out."""
    kept = [k for k in range(len(head)) if k == 0 or any(row[k] != "–" for row in rows)]

    def line(tag: str, cells: Sequence[str]) -> str:
        return "".join(element(tag, cells[k], "text" if k < text_columns else "") for k in kept)

    body = "\n".join(f"<tr>{line('td', row)}</tr>" for row in rows[:_MOST_ROWS])
    more = len(rows) - _MOST_ROWS
    return (
        f"<div class=scroll tabindex=0><table><thead><tr>{line('th', head)}</tr></thead>"
        f"<tbody>{body}</tbody></table></div>"
        + (element("p", f"summary.json has {more:,} more.", "aside") if more > 0 else "")
    )


def folding(title: str, content: str, rows: int) -> str:
    """`content` is HTML."""
    state = " open" if rows <= _OPEN_ROWS else ""
    return f"<details{state}>{element('summary', title)}{content}</details>"
