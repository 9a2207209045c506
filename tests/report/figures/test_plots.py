"""What the figures draw, against the run's own files, and that all their text can be read."""

import csv
import itertools
import json
import xml.etree.ElementTree as ET

import matplotlib
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text

from launcher import InputError, open_run
from launcher.analysis.statistics import student_t
from launcher.report.figures import catalogue, graph_plot, time_plots, total_plots
from launcher.report.figures.canvas import Scale, add_title, report_style
from launcher.report.figures.style import new_figure, plain, render, save_figure
from launcher.report.run_data import read_run_data

#: Student's t at 0.975 with 9 degrees of freedom, from a table.
T_10_TRIALS = 2.262


@pytest.mark.parametrize(
    ("trials", "t"), [(2, 12.706), (5, 2.776), (7, 2.447), (10, 2.262), (31, 2.042), (10**6, 1.96)]
)
def test_intervals_follow_students_t(trials, t):
    assert student_t(trials - 1) == pytest.approx(t, abs=0.003)


def test_each_agent_has_its_curve_and_its_band(paper):
    with (paper.folder / "regret.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    axes = time_plots.agents_figure(read_run_data(paper)).axes[0]
    for name, line, band in zip("1234", axes.lines, axes.patches, strict=True):
        own = [row for row in rows if row["agent"] == name]
        assert line.get_xdata().tolist() == list(range(41))
        assert line.get_ydata().tolist() == [0, *(float(row["regret_mean"]) for row in own)]
        low, high = sorted(y for x, y in band.get_xy() if x == 40)
        half = T_10_TRIALS * float(own[-1]["regret_stderr"])
        assert (high - low) / 2 == pytest.approx(half, rel=1e-3)


def test_a_crowd_names_its_extremes(crowd):
    [legend] = time_plots.agents_figure(read_run_data(crowd)).legends
    labels = [text.get_text() for text in legend.get_texts()]
    regret = dict(zip(crowd.agents, crowd.regret_mean, strict=True))
    assert regret[labels[0].split()[-1]] == min(regret.values())
    assert regret[labels[1].split()[-1]] == max(regret.values())
    assert labels[3] == "100 of 110 agents"


def test_the_node_with_most_regret_is_the_lightest(paper):
    axes = graph_plot.graph_figure(read_run_data(paper)).axes[0]
    dots = axes.collections[0]
    lightest = dots.get_offsets()[dots.get_facecolors()[:, :3].sum(axis=1).argmax()]
    worst = paper.agents[paper.regret_mean.argmax()]
    [label] = [text for text in axes.texts if text.get_text() == worst]
    place = np.array(label.get_position()) * (axes.get_xlim()[1], axes.get_ylim()[1])
    assert np.linalg.norm(place - lightest) < 25


def test_regret_is_plotted_against_the_papers_centralities(paper):
    dots = total_plots.centrality_figure(read_run_data(paper)).axes[0].lines[-1]
    assert dots.get_xdata() == pytest.approx([2.31, 2.31, 0, 5.43], abs=0.005)
    assert dots.get_ydata() == pytest.approx(paper.final_regret.mean(axis=1))


def test_drawn_means_are_shown_by_rank_and_the_bars_hold_every_pull(paper):
    axes = total_plots.pulls_figure(read_run_data(paper)).axes[0]
    assert [label.get_text() for label in axes.get_yticklabels()][:3] == ["best", "2nd", "3rd"]
    lengths = [path.vertices[:, 0].max() for path in axes.collections[0].get_paths()]
    assert sum(lengths) == pytest.approx(4 * 40)
    assert lengths[0] == max(lengths)


def test_cuts_and_crashes_are_marked_at_their_rounds(hostile, copy):
    folder = copy(hostile)
    crash = {"node": "[red]", "round": 25, "cause": "was killed by SIGKILL"}
    (folder / "summary.json").write_text(json.dumps(hostile.summary | {"crashes": [crash]}))
    figure = time_plots.disagreement_figure(read_run_data(open_run(folder)))
    axes = figure.axes[0]
    span = axes.patches[0].get_window_extent().transformed(axes.transData.inverted())
    assert (span.x0, span.x1) == pytest.approx((10, 20))
    assert list(axes.lines[0].get_xdata()) == [25, 25]
    assert [t.get_text() for t in figure.legends[0].get_texts()] == ["cut: Zürich", "crash: [red]"]


@pytest.mark.filterwarnings("ignore:Glyph", "ignore:Matplotlib currently does not")
@pytest.mark.parametrize("which", ["paper", "hostile", "crowd"])
def test_no_text_is_clipped_or_covers_other_text(which, request, monkeypatch):
    drawn = []
    draw = Text.draw
    monkeypatch.setattr(Text, "draw", lambda text, r: (drawn.append(text), draw(text, r)))
    with report_style():
        run_data = read_run_data(request.getfixturevalue(which))
        for panel in catalogue.figure_set(run_data).panels:
            if panel.name == catalogue.MAIN:
                add_title(panel.figure, "W" * 99, run_data.title[1])
            drawn.clear()
            FigureCanvasAgg(panel.figure).draw()
            shown = [text for text in drawn if text.get_visible() and text.get_text()]
            boxes = [(text.get_text(), text.get_window_extent().padded(-1)) for text in shown]
            assert boxes
            for text, box in boxes:
                assert panel.figure.bbox.count_contains(box.corners()) == 4, (panel.name, text)
            for (a, one), (b, other) in itertools.combinations(boxes, 2):
                assert not one.overlaps(other), (panel.name, a, b)


@pytest.mark.parametrize(
    ("low", "high", "labels"),
    [
        (0, 1450, ["0", "250", "500", "750", "1,000", "1,250", "1,500"]),
        (0, 0, ["0", "0.2", "0.4", "0.6", "0.8", "1.0"]),
        (0, 4e-6, ["0", "1e−06", "2e−06", "3e−06", "4e−06"]),
    ],
)
def test_ticks_are_round_numbers(low, high, labels):
    assert Scale.linear(low, high).labels == labels


def test_a_users_matplotlib_settings_neither_reach_a_figure_nor_change(paper):
    def picture():
        with report_style():
            return render(time_plots.group_figure(read_run_data(paper)), "svg")

    expected = picture()
    with matplotlib.rc_context({"font.size": 30, "text.usetex": True, "savefig.bbox": "tight"}):
        assert picture() == expected
        assert matplotlib.rcParams["font.size"] == 30


def test_names_stay_text_in_a_legend(names):
    figure = new_figure(6, 4)
    axes = figure.add_subplot()
    for name in [*names[:7], "_hidden", "bell\a", r"\$x$"]:
        axes.plot([0, 1], label=plain(name))
    axes.legend()
    texts = [node.text for node in ET.fromstring(render(figure, "svg")).findall(".//{*}text")]
    assert texts[-10:] == [*names[:7], "\u200b_hidden", "bell\ufffd", r"\$x$"]


def test_a_long_name_keeps_both_its_ends():
    assert plain("abcdefghijklmnopqrstuvwxyz", 10) == "abcdef…xyz"


@pytest.mark.parametrize(
    ("kind", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")]
)
def test_the_same_figure_gives_the_same_file(kind, start, tmp_path):
    for name in "ab":
        figure = new_figure(2, 2)
        figure.text(0.5, 0.5, "東京")
        save_figure(figure, tmp_path / f"{name}.{kind}")
    assert (tmp_path / f"a.{kind}").read_bytes().startswith(start)
    assert (tmp_path / f"a.{kind}").read_bytes() == (tmp_path / f"b.{kind}").read_bytes()


def test_an_unknown_suffix_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"\.png, \.svg or \.pdf"):
        save_figure(new_figure(2, 2), tmp_path / "figure.gif")
