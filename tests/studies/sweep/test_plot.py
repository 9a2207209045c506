import itertools
from pathlib import Path

import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

from launcher.results.run import Run
from launcher.studies.sweep.notebook_view import Sweep
from launcher.studies.sweep.plot import choose_layout, draw_sweep
from launcher.studies.sweep.result import SweepPoint

HOSTILE = ("$a_{$", "=1+1", "[red]", "_x", "W" * 200)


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
    layout = choose_layout(varied)
    assert (layout.axis, layout.x, layout.colour, layout.panels) == (
        "delay",
        [5, 0],
        "policy",
        ["f"],
    )


def test_points_are_drawn_in_order_of_x_and_empty_panels_are_left_out():
    varied = {"delay": ("5", "0"), "policy": ("a", "b"), "f": ("x", "y")}
    (axes,) = draw_sweep(made_up(varied, lambda settings: settings["f"] == "y")).axes
    line, _, (bars,) = axes.containers[0]
    assert line.get_xydata().tolist() == [[0, 1148], [5, 1000]]
    assert bars.get_segments()[1][:, 1] == pytest.approx([1000 - 27.7645, 1000 + 27.7645])


@pytest.mark.parametrize(
    "varied",
    [
        {"delay": ("3",)},
        {"topology": HOSTILE},
        {"seed": tuple(map(str, range(150)))},
        {"loss": ("0", "0.001", "0.002", "0.5"), "topology": HOSTILE, "policy": HOSTILE[3:]},
    ],
    ids=lambda varied: "-".join(varied),
)
def test_no_text_overlaps_or_is_cut_off(varied):
    figure = draw_sweep(made_up(varied))
    FigureCanvasAgg(figure).draw()
    texts = [*figure.texts, *figure.legends]
    for axes in figure.axes:
        texts += [axes.title, axes.xaxis.label, axes.yaxis.label]
        for k, axis in enumerate((axes.xaxis, axes.yaxis)):
            low, high = sorted(axis.get_view_interval())
            texts += [t for t in axis.get_ticklabels() if low <= t.get_position()[k] <= high]
    boxes = [box for text in texts if (box := text.get_window_extent()).width > 1]
    for box in boxes:
        assert figure.bbox.contains(*box.min), box
        assert figure.bbox.contains(*box.max), box
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
