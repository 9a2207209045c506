"""A run and a sweep in a notebook: frames, plots on the user's axes, HTML and repr."""

import html
import re
import sys

import matplotlib
import pandas as pd
import pytest
from matplotlib.figure import Figure

import coopswarm


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    vary = {"delay": [4, 0], "consensus": ["swap", "last-heard"]}
    settings = {"trials": 5, "rounds": 20, "report": False, "out": tmp_path_factory.mktemp("sweep")}
    return coopswarm.sweep("paper", vary, simulate=True, jobs=1, **settings)


@pytest.mark.parametrize("table", ["regret", "group"])
def test_a_frame_is_what_pandas_reads_from_the_file(paper, table):
    stored = pd.read_csv(paper.folder / f"{table}.csv", dtype={"agent": str})
    pd.testing.assert_frame_equal(paper.to_frame(table), stored, check_dtype=False)


def test_the_other_frames_have_a_row_for_each_thing(hostile, names):
    means = hostile.to_frame("trials").groupby("agent", sort=False)["regret"].mean()
    assert list(means.index) == names == list(hostile.to_frame("agents")["name"])
    assert list(means) == pytest.approx(hostile.regret_mean)
    assert [len(hostile.to_frame(table)) for table in ("arms", "links")] == [3, 14]
    with pytest.raises(coopswarm.InputError, match="Did you mean 'links'"):
        hostile.to_frame("link")


def test_a_sweeps_frame_is_its_table(sweep):
    stored = pd.read_csv(sweep.folder / "sweep.csv").drop(columns="paired")
    pd.testing.assert_frame_equal(sweep.to_frame().drop(columns="paired"), stored)


def test_without_pandas_the_message_says_what_to_install(paper, sweep, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    for result in (paper, sweep):
        with pytest.raises(ImportError, match="pip install pandas"):
            result.to_frame()


def test_runs_share_the_users_axes_in_the_users_style(paper, delayed):
    style = {"axes.prop_cycle": "cycler(color=['red', 'blue'])", "lines.linewidth": 7}
    with matplotlib.rc_context(style):
        before = matplotlib.rcParams.copy()
        ax = Figure().add_subplot(title="mine")
        assert paper.plot(ax, label="prompt") is delayed.plot(ax=ax, label="late") is ax
        assert matplotlib.rcParams.copy().items() == before.items()
    drawn = [(line.get_label(), line.get_color(), line.get_linewidth()) for line in ax.lines]
    assert drawn == [("prompt", "red", 7), ("late", "blue", 7)]
    assert ax.lines[1].get_ydata()[-1] == pytest.approx(delayed.final_regret.mean())
    assert ax.get_title() == "mine"


def test_few_agents_have_a_curve_each(paper, crowd):
    ends = [line.get_ydata()[-1] for line in paper.plot(Figure().add_subplot()).lines]
    assert ends == list(paper.regret_mean)
    assert len(crowd.plot(Figure().add_subplot()).lines) == 1


def test_a_sweep_has_a_series_for_each_other_value(sweep):
    regret = [row["regret_mean"] for row in sweep.rows()]
    ax = sweep.plot(Figure().add_subplot())
    series = {bars.get_label(): bars[0].get_xydata().tolist() for bars in ax.containers}
    assert series == {
        "swap": [[0, regret[2]], [4, regret[0]]],
        "last-heard": [[0, regret[3]], [4, regret[1]]],
    }
    ax = sweep.plot(Figure().add_subplot(), x="consensus")
    assert [label.get_text() for label in ax.get_xticklabels()] == ["swap", "last-heard"]
    assert list(ax.containers[0][0].get_ydata()) == regret[:2]
    with pytest.raises(coopswarm.InputError, match="Did you mean 'delay'"):
        sweep.plot(ax, x="delays")


def test_html_keeps_names_as_text_and_shows_the_notes(hostile, names, sweep):
    run = coopswarm.Run(hostile.folder, hostile.summary | {"notes": ["Mind <i>this</i>."]})
    view = run._repr_html_()
    assert all(f">{html.escape(name)}</td>" in view for name in names)
    assert "Mind &lt;i&gt;this" in view
    assert not re.search("<b>|<i>", view)
    assert sweep._repr_html_().count("<tr>") == 5


def test_a_run_and_its_folder_stand_for_each_other(paper, tmp_path):
    coopswarm.write_report(paper, "run.svg")
    coopswarm.write_report([str(paper.folder)], "folder.svg")
    assert (tmp_path / "run.svg").read_bytes() == (tmp_path / "folder.svg").read_bytes()
    assert coopswarm.open_run(paper).summary == paper.summary


def test_a_repr_is_one_short_line(paper, sweep):
    assert repr(sweep).endswith(": complete, 4 points of delay × consensus>")
    assert re.fullmatch(r"<Run \S+: complete, 4 agents, regret [\d.]+>", repr(paper))
    assert isinstance(sweep.points[0].run, coopswarm.Run)
