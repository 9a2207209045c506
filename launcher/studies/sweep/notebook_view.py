"""A sweep as the Python API returns it: its points, and their views for a notebook."""

from typing import TYPE_CHECKING, Any

from launcher.report import notebook
from launcher.studies.sweep import table as sweep_table
from launcher.studies.sweep.result import SweepResult
from launcher.wording import counted

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

#: The columns that are numbers even where no point has a value.
_MEASURES = ("regret_", "difference", "count_share", "bytes_sent")


class Sweep(SweepResult):
    """Made by `sweep`."""

    def to_frame(self) -> "DataFrame":
        """The rows of sweep.csv, one for each point. It needs pandas."""
        frame = notebook.frame(self.rows())
        return frame.astype({name: float for name in frame.columns if name.startswith(_MEASURES)})

    def plot(self, ax: "Axes | None" = None, *, x: str | None = None, **style: Any) -> "Axes":
        """Regret against the setting `x`, with a series for each value of the other settings.

        It draws on `ax` or a new figure, in your matplotlib style. `style` goes to `errorbar`.
        """
        with notebook.axes(ax) as axes:
            from launcher.studies.sweep.plot import draw_on

            draw_on(axes, self, x, style)
        return axes

    def _repr_html_(self) -> str:
        columns, rows = sweep_table.cells(self)
        remarks = [*sweep_table.remarks(self), *sweep_table.notes(self)]
        about = f"{counted(len(self.points), 'point')}, {self.status}, in {self.folder}"
        return notebook.html_view("Sweep", about, columns, rows, len(self.varied), remarks)
