"""What a page holds, for whole runs and for what is left of others."""

import html
import json
import re
import subprocess
import sys

import pytest

import launcher
from launcher import InputError, open_run
from launcher.report import write_report, write_run_report
from launcher.report.formatting import with_error
from launcher.report.run_data import read_run_data
from launcher.report.settings_table import differences, run_labels


def page_of(folder):
    write_run_report(open_run(folder))
    return (folder / "report.html").read_text("utf-8")


def figures(page):
    return re.findall(r"<figure><h3>(.*?)</h3>", page)


def keep_rounds(folder, rounds):
    """Leave what a killed launcher leaves."""
    (folder / "summary.json").unlink()
    for name in ("regret.csv", "group.csv"):
        head, *rows = (folder / name).read_text("utf-8").splitlines(keepends=True)
        kept = [row for row in rows if int(row.split(",")[0]) <= rounds]
        (folder / name).write_text("".join([head, *kept, "13,"]), "utf-8")


def test_a_run_makes_its_own_report(tmp_path):
    run = launcher.simulate("paper", rounds=20, trials=5, out=tmp_path / "run")
    page = (run.folder / "report.html").read_text("utf-8")
    assert figures(page) == [
        "Regret by agent",
        "Regret of the group",
        "The graph",
        "Regret against ε_c",
        "Pulls by arm",
        "Disagreement",
    ]
    assert "Each of the 8 links delivered 20 messages a trial, and lost none." in page
    assert "No message was late." in page
    assert "<dt>Pulls held in n̂</dt><dd>100.0%</dd>" in page
    assert f"{run.final_regret.mean():.1f} ± " in page
    assert "<dt>graph.kappa</dt><dd>0.75</dd>" in page
    assert (run.folder / "regret.png").read_bytes().startswith(b"\x89PNG")


def test_names_are_escaped_and_nothing_points_outside(hostile, names, copy):
    page = page_of(copy(hostile))
    assert figures(page)[-3:] == ["Traffic by link", "Delay by link", "Links that are up"]
    for name in [*names, "<i>a</i>", "$b^{$"]:
        assert f">{html.escape(name)}</td>" in page
    assert not re.search(r"<b>|<i>|<script|https?:", page)


def test_one_agent_in_one_trial(tmp_path):
    run = launcher.simulate("path:1", rounds=9, trials=1, means=[1, 2], out=tmp_path / "run")
    page = (run.folder / "report.html").read_text("utf-8")
    assert figures(page) == ["Regret by agent", "Pulls by arm"]
    assert "One trial gives no confidence band." in page


def test_no_regret_at_all(tmp_path):
    run = launcher.simulate("complete:3", rounds=1, means=[5], out=tmp_path / "run")
    assert "regret is 0.00" in (run.folder / "report.html").read_text("utf-8")


def test_a_killed_launcher_leaves_enough_for_curves(paper, copy):
    keep_rounds(folder := copy(paper), 12)
    page = page_of(folder)
    assert "This run was interrupted after 12 of 40 rounds." in page
    assert figures(page) == ["Regret by agent", "Regret of the group", "The graph", "Disagreement"]


def test_a_run_without_a_round_shows_only_its_graph(paper, copy, tmp_path):
    keep_rounds(folder := copy(paper), 0)
    assert figures(page_of(folder)) == ["The graph"]
    assert not (folder / "regret.png").exists()
    with pytest.raises(InputError, match="no round was finished"):
        write_report([open_run(folder)], tmp_path / "regret.pdf")


def test_rounds_that_one_agent_missed_were_still_played(paper, copy):
    folder = copy(paper)
    summary = json.loads((folder / "summary.json").read_text())
    summary["agents"][1]["rounds"] = 32
    (folder / "summary.json").write_text(json.dumps(summary))
    assert read_run_data(open_run(folder)).rounds_done == 40


def test_a_failed_run_shows_its_error(paper, copy):
    folder = copy(paper)
    summary = json.loads((folder / "summary.json").read_text())
    keep_rounds(folder, 33)
    summary |= {"status": "failed", "error": "agent 2 died\n  in <module>", "links": []}
    summary["agents"][1]["rounds"] = 33
    (folder / "summary.json").write_text(json.dumps(summary))
    page = page_of(folder)
    assert "This run failed after 33 of 40 rounds." in page
    assert "<pre>agent 2 died\n  in &lt;module&gt;</pre>" in page


@pytest.mark.parametrize(
    "damage",
    [
        {"links": [{"from": "1"}]},
        {"arms": None},
        {"cuts": [{"what": "1", "first": "soon", "last": 3}]},
        {"pulls_by_rank": [float("nan")]},
        {"regret_mean": float("inf")},
        {"timing": []},
        {"agents": []},
    ],
    ids=lambda damage: next(iter(damage)),
)
def test_a_damaged_summary_is_bad_input(damage, paper, copy):
    folder = copy(paper)
    (folder / "summary.json").write_text(json.dumps(paper.summary | damage))
    with pytest.raises(InputError, match=r"summary\.json is damaged"):
        page_of(folder)


def test_the_users_policy_is_not_loaded(paper, copy, tmp_path):
    folder = copy(paper)
    (folder / "mine.py").write_text(f"open({str(tmp_path / 'loaded')!r}, 'w').close()\n")
    experiment = folder / "experiment.toml"
    experiment.write_text(experiment.read_text().replace("coop-ucb2", "mine.py:Mine"))
    assert "mine.py:Mine" in page_of(folder)
    assert not (tmp_path / "loaded").exists()


def test_a_comparison_names_what_differs(paper, delayed, tmp_path):
    runs = [read_run_data(paper), read_run_data(delayed)]
    assert differences(runs) == {"network.delay": ["0", "3"]}
    assert run_labels(runs) == ["1. delay 0", "2. delay 3"]
    assert run_labels([runs[0], runs[0]]) == ["1. plain", "2. plain"]
    write_report([paper, delayed], tmp_path / "both.html")
    page = (tmp_path / "both.html").read_text("utf-8")
    assert figures(page)[0] == "Group regret"
    assert figures(page).count("Regret by agent") == 2
    assert "Every message took 3 rounds." in page
    ids = re.findall(r' id="([^"]*)"', page)
    assert len(ids) == len(set(ids))
    assert set(re.findall(r'(?:href="|url\()#([^")]*)', page)) <= set(ids)


def test_two_graphs_of_one_size_differ(tmp_path):
    runs = [
        launcher.simulate(graph, rounds=2, kappa=0.5, out=tmp_path / graph[:4], report=False)
        for graph in ("path:4", "star:4")
    ]
    assert list(differences([read_run_data(run) for run in runs])) == ["graph checksum"]


@pytest.mark.parametrize(
    ("mean", "stderr", "text"),
    [(1306.14, 2.967, "1306.1 ± 3.0"), (17.07, None, "17.07"), (1306.14, 0.02, "1306.1 ± 0.0200")],
)
def test_an_error_is_spelled_like_its_mean(mean, stderr, text):
    assert with_error(mean, stderr) == text


def test_only_warming_up_loads_matplotlib_and_never_pyplot():
    script = (
        "import sys, launcher.report as report; assert 'matplotlib' not in sys.modules; "
        "report.warm_up(); assert 'matplotlib.backends.backend_svg' in sys.modules; "
        "assert 'matplotlib.pyplot' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_messages_that_never_arrive_are_not_called_no_traffic():
    run = launcher.simulate("path:2", rounds=5, trials=2, delay=9)
    assert "No message arrived before the end." in (run.folder / "report.html").read_text()
