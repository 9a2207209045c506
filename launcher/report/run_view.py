"""A run as the Python API returns it: its numbers, and their views for a notebook."""

import os
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from launcher.analysis.statistics import student_t
from launcher.errors import InputError
from launcher.report import notebook
from launcher.report.formatting import with_error
from launcher.report.titles import title_of
from launcher.results import run as stored
from launcher.wording import counted, figure, suggest

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

_TABLES = ("regret", "group", "trials", "agents", "arms", "links")
_SHOWN_AGENTS, _DRAWN_AGENTS, _DRAWN_ROUNDS = 20, 10, 2000


class Run(stored.Run):
    """Made by `run`, `simulate`, `resume` and `open_run`."""

    def to_frame(
        self, table: Literal["regret", "group", "trials", "agents", "arms", "links"] = "regret"
    ) -> "DataFrame":
        """A tidy frame, which needs pandas. `table` says what a row is.

        regret: an agent in a round. group: a round, as the mean over agents. trials: an agent's
        regret at the end of a trial. agents, arms, links: one of these, as in summary.json.
        """
        if table not in _TABLES:
            raise InputError(f"a run has no table {table!r}. {suggest(str(table), _TABLES)}")
        if table in ("agents", "arms", "links"):
            return notebook.frame(self.summary.get(table, []))
        names = np.array(self.agents, object)
        if table == "trials":
            regret = self.final_regret
            trial, agent = np.indices(regret.T.shape).reshape(2, -1)
            return notebook.frame(
                {"trial": trial, "agent": names[agent], "regret": regret[agent, trial]}
            )
        curves = self.curves()
        if table == "group":
            spread = dict(zip(curves.disagreement_rounds, curves.disagreement, strict=True))
            columns = {"regret_mean": curves.group_mean, "regret_stderr": curves.group_stderr}
            columns["disagreement"] = np.array([spread.get(t, np.nan) for t in curves.rounds])
            return notebook.frame({"round": curves.rounds, **columns})
        at, agent = np.nonzero(~np.isnan(curves.mean.T))
        columns = {"regret_mean": curves.mean[agent, at], "regret_stderr": curves.stderr[agent, at]}
        return notebook.frame({"round": curves.rounds[at], "agent": names[agent], **columns})

    def plot(self, ax: "Axes | None" = None, *, group: bool | None = None, **style: Any) -> "Axes":
        """Regret over time with its 95% band, on `ax` or a new figure, in your matplotlib style.

        Each agent has a curve. With `group`, which is the default above 10 agents or if there is a
        `label`, there is one for their mean. `style` goes to `Axes.plot`.
        """
        if group is None:
            group = len(self.agents) > _DRAWN_AGENTS or "label" in style
        curves = self.curves(_DRAWN_ROUNDS)
        lines = [("mean over agents", curves.group_mean, curves.group_stderr)]
        if not group:
            labels = [
                f"agent {a['name']}" + " (broken)" * a.get("broken", False)
                for a in self.summary["agents"]
            ]
            lines = list(zip(labels, curves.mean, curves.stderr, strict=True))
        t = student_t(max(1, self.summary["trials"] - 1))
        with notebook.axes(ax) as axes:
            from launcher.report.figures.style import plain

            # A title would be wrong for the other runs that come to share the user's axes.
            if ax is None and "label" not in style:
                axes.set_title(plain(", ".join(self._title), 70))
            for label, mean, stderr in lines:
                [line] = axes.plot(curves.rounds, mean, **{"label": plain(label), **style})
                band = (curves.rounds, mean - t * stderr, mean + t * stderr)
                axes.fill_between(*band, color=line.get_color(), alpha=0.2, linewidth=0)
            axes.set(xlabel="round", ylabel="cumulative regret" + " per agent" * group)
            axes.legend()
        return axes

    @property
    def _title(self) -> tuple[str, str]:
        return title_of(self.summary["name"], self.summary.get("consensus"), self.settings)

    def _repr_html_(self) -> str:
        summary, (title, about) = self.summary, self._title
        agents = summary["agents"]
        rows = [
            [
                a["name"] + " (broken)" * a.get("broken", False),
                with_error(a["regret_mean"], a["regret_stderr"]),
                figure(a.get("epsilon_c")),
            ]
            for a in agents[:_SHOWN_AGENTS]
        ]
        if hidden := len(agents) - len(rows):
            rows.append([f"… {hidden:,} more", "–", "–"])
        mean = "mean of the working" if any(a.get("broken") for a in agents) else "mean"
        rows.append([mean, with_error(summary["regret_mean"], summary["regret_stderr"]), "–"])
        about = f"{counted(summary['rounds'], 'round')}, {about}, {self.status}, in {self.folder}"
        remarks = filter(None, [summary.get("error"), *summary.get("notes", [])])
        return notebook.html_view(title, about, ["agent", "regret ± s.e.", "ε_c"], rows, 1, remarks)


def open_run(folder: str | os.PathLike[str]) -> Run:
    """A run that is complete, interrupted, failed or still going. No code is loaded."""
    run = stored.open_run(folder)
    return Run(run.folder, run.summary)
