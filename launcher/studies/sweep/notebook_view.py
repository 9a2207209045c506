"""A sweep as the Python API returns it: its points, and their views for a notebook."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, cast

from launcher.errors import InputError
from launcher.report import notebook
from launcher.studies.sweep import table
from launcher.studies.sweep.layout import choose_layout
from launcher.studies.sweep.result import SweepResult
from launcher.wording import counted

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from pandas import DataFrame

#: The columns that are numbers even where no point has a value.
_MEASURES = ("regret_", "difference", "count_share", "bytes_sent")
#: A figure of a journal's size would be tiny on a screen.
_LEAST_DPI = 160


class Sweep(SweepResult):
    """Made by `sweep`."""

    def to_frame(self) -> "DataFrame":
        """The rows of sweep.csv, one for each point. It needs pandas."""
        frame = notebook.frame(self.rows())
        # As pandas reads the file: a column without any value is one of numbers.
        numbers = [n for n in frame.columns if n.startswith(_MEASURES) or frame[n].isna().all()]
        return frame.astype(dict.fromkeys(numbers, float))

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        x: str | None = None,
        colour: str | None = None,
        panel: str | Sequence[str] | None = None,
        where: Mapping[str, Any] | None = None,
        width: float | None = None,
        **style: Any,
    ) -> "Axes":
        """Regret against the setting `x`, or over time with `x="round"`.

        `colour` and `panel` name settings too, and what is not named is chosen as for sweep.png.
        `where={"delay": [0, 20]}` keeps only some points. `style` goes to matplotlib.

        Without `ax`, it makes a figure for print, `width` inches wide, and returns its first axes.
        On `ax` it draws in your matplotlib style, and dashes take the place of panels.
        """
        if colour is None and isinstance(style.get("color"), str) and style["color"] in self.varied:
            colour = style.pop("color")
        if width is not None and (ax is not None or not 2 <= width <= 50):
            raise InputError("width is that of a new figure, without ax: from 2 to 50 inches.")
        layout = choose_layout(self, x, colour, panel, where, one_axes=ax is not None)
        with notebook.axes(ax) as axes:
            from launcher.studies.sweep.plot import draw_figure, draw_on

            if ax is not None:
                draw_on(ax, layout, style)
                return ax
            figure = cast("Figure", axes.figure)
            figure.clear()
            figure.set_dpi(max(figure.dpi, _LEAST_DPI))
            draw_figure(figure, layout, width, names_down=x is None, style=style)
        return figure.axes[0]

    def _repr_html_(self) -> str:
        columns, rows = table.cells(self)
        remarks = [*table.remarks(self), *table.notes(self)]
        about = f"{counted(len(self.points), 'point')}, {self.status}, in {self.folder}"
        return notebook.html_view("Sweep", about, columns, rows, len(self.varied), remarks)
