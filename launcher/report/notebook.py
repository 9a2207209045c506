"""What the views of a run and a sweep share: pandas, a user's own axes, and a table in a cell."""

import contextlib
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from launcher.report.figures.matplotlib_setup import load_matplotlib
from launcher.report.html.markup import element, table

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame


def frame(data: Any) -> "DataFrame":
    try:
        import pandas
    except ImportError:
        raise ImportError("to_frame needs pandas. Install it with `pip install pandas`.") from None
    return pandas.DataFrame(data)


@contextlib.contextmanager
def axes(given: "Axes | None") -> Iterator["Axes"]:
    """A new figure comes from pyplot, so that a notebook shows it. It goes if drawing fails."""
    if given is not None:
        yield given
        return
    load_matplotlib(Path())
    from matplotlib import pyplot

    figure, made = pyplot.subplots()
    try:
        yield made
    except Exception:
        pyplot.close(figure)
        raise


def html_view(
    title: str,
    about: str,
    columns: Sequence[str],
    rows: Sequence[Sequence[str]],
    text_columns: int,
    remarks: Iterable[str],
) -> str:
    """It has no style of its own, so it takes the notebook's. The class keeps $ from MathJax."""
    parts = [f"<p>{element('strong', title)}<br>{element('span', about)}</p>"]
    parts += [table(columns, rows, text_columns), *(element("p", remark) for remark in remarks)]
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'
