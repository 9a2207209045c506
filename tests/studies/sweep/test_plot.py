import itertools
from pathlib import Path

import pytest
from matplotlib import pyplot
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

import coopswarm
from launcher.results.run import Run
from launcher.studies.sweep.layout import choose_layout
from launcher.studies.sweep.notebook_view import Sweep
from launcher.studies.sweep.result import SweepPoint

HOSTILE = ("$a_{$", "=1+1", "[red]", "_x", "W" * 200)
CASES = {"delay": ("0", "5", "20"), "case": ("Robust push-sum (ours)", "DDUCB", "coop-ucb2")}


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    pyplot.close("all")


def made_up(varied, missing=lambda settings: False):
    points = []
    for number, labels in enumerate(itertools.product(*varied.values())):
        settings = dict(zip(varied, labels, strict=True))
        summary = {"regret_mean": 1000.0 + 37 * number, "regret_stderr": 10.0, "trials": 5}
        summary["policy"] = "coop-bayes-ucb"
        run = None if missing(settings) else Run(Path(), summary)
        points.append(
            SweepPoint(
                settings,
                "complete" if run else "failed",
                None,
                Path(),
                run,
                None,
                "watts-strogatz-30-4-0.1",
            )
        )
    return Sweep(Path(), "complete", varied, points)


def test_numbers_take_the_axis():
    varied = {"policy": tuple("abc"), "delay": ("5", "0"), "f": ("x", "y"), "loss": ("0.1",)}
    layout = choose_layout(made_up(varied))
    assert (layout.axis, layout.x) == ("delay", [5, 0])
    assert (layout.colour, layout.panels) == ("policy", ["f"])


def test_the_axis_the_colour_the_panels_and_a_filter_are_chosen():
    sweep = made_up(CASES | {"loss": ("0", "0.5"), "f": ("x", "y")})
    ax = sweep.plot(x="loss", colour="delay", panel="case", where={"delay": [0, 20.0], "f": "y"})
    assert [axes.get_title() for axes in ax.figure.axes] == list(CASES["case"])
    drawn = {bars.get_label(): bars[0].get_xydata().tolist() for bars in ax.containers}
    assert drawn == {"0": [[0, 1037], [0.5, 1111]], "20": [[0, 1925], [0.5, 1999]]}
    assert ax.figure.get_suptitle().endswith("f = y")


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ({"colour": "cases"}, "Did you mean 'case'"),
        ({"x": "delay", "panel": "delay"}, "only one of"),
        ({"where": {"delay": 7}}, "Choose from: 0, 5, 20"),
        ({"where": {"delay": []}}, "no complete point"),
        ({"ax": Figure().add_subplot(), "panel": "case"}, "a figure of their own"),
        ({"width": 88}, "inches"),
    ],
)
def test_a_bad_choice_is_refused(choice, message):
    with pytest.raises(coopswarm.InputError, match=message):
        made_up(CASES).plot(**choice)


def test_on_one_axes_a_value_keeps_its_colour_and_a_class_goes_by_its_name():
    varied = {"delay": ("0", "5"), "consensus": ("swap", "a/b.py:Mine"), "f": ("x", "y")}
    ax = made_up(varied).plot(Figure().add_subplot())
    lines = {bars.get_label(): bars[0] for bars in ax.containers}
    assert list(lines) == ["swap, x", "swap, y", "Mine, x", "Mine, y"]
    a, b, c, _ = ((line.get_color(), line.get_linestyle()) for line in lines.values())
    assert a[0] == b[0] != c[0]
    assert a[1] == c[1] != b[1]


@pytest.mark.parametrize("own_axes", [False, True])
def test_at_a_columns_width_the_legend_covers_no_line(own_axes):
    given = Figure(figsize=(3.5, 2.6)).add_subplot() if own_axes else None
    ax = made_up(CASES | {"delay": ("20", "5", "0")}).plot(given)
    FigureCanvasAgg(ax.figure).draw()
    assert ax.figure.get_figwidth() == 3.5
    assert [text.get_text() for text in ax.get_legend().get_texts()] == list(CASES["case"])
    legend = ax.get_legend().get_window_extent()
    assert not any(legend.overlaps(line.get_window_extent()) for line in ax.lines)


def test_points_are_drawn_in_order_of_x_and_empty_panels_are_left_out():
    varied = {"delay": ("5", "0"), "policy": ("a", "b"), "f": ("x", "y")}
    (axes,) = made_up(varied, lambda settings: settings["f"] == "y").plot().figure.axes
    line, _, (bars,) = axes.containers[0]
    assert line.get_xydata().tolist() == [[0, 1148], [5, 1000]]
    assert bars.get_segments()[1][:, 1] == pytest.approx([1000 - 27.7645, 1000 + 27.7645])


@pytest.mark.parametrize(
    "varied",
    [
        {"delay": ("3",)},
        CASES,
        {"topology": HOSTILE},
        {"delay": ("0", "5"), "case": HOSTILE},
        {"seed": tuple(map(str, range(150)))},
        {"loss": ("0", "0.001", "0.002", "0.5"), "topology": HOSTILE, "policy": HOSTILE[3:]},
    ],
    ids=lambda varied: "-".join(varied),
)
def test_no_text_overlaps_or_is_cut_off(varied):
    figure = made_up(varied).plot().figure
    FigureCanvasAgg(figure).draw()
    texts = [*figure.texts, *figure.legends]
    for axes in figure.axes:
        texts += [axes.title, axes.xaxis.label, axes.yaxis.label]
        texts += filter(None, [axes.get_legend()])
        for k, axis in enumerate((axes.xaxis, axes.yaxis)):
            low, high = sorted(axis.get_view_interval())
            texts += [t for t in axis.get_ticklabels() if low <= t.get_position()[k] <= high]
    boxes = [box for text in texts if (box := text.get_window_extent()).width > 1]
    for box in boxes:
        assert figure.bbox.contains(*box.min), box
        assert figure.bbox.contains(*box.max), box
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
