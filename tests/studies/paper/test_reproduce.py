import csv
import json
from pathlib import Path

import numpy as np
import pytest

import launcher
from launcher.cli.study_tables import print_reproduction
from launcher.errors import InputError
from launcher.studies.paper import running
from launcher.studies.paper.cases import FIGURES, FULL, Size, centrality_and_regret, plan_paper
from launcher.studies.paper.published import Value
from tests.harness import ROOT, summary_of
from tests.studies.sweep.test_shares import here


def test_the_full_size_is_the_papers():
    jobs = {job.name: job for job in plan_paper(FIGURES, FULL)}
    graphs = [job.experiment for name, job in jobs.items() if name.startswith("graph-")]
    assert len({frozenset(each.graph.graph.edges) for each in graphs}) == 100
    assert {(len(each.graph.names), each.settings.run.trials) for each in graphs} == {(10, 1000)}
    swarms = plan_paper(["1a", "1b"], FULL)
    assert [(job.mode, job.experiment.settings.run.trials) for job in swarms] == [("run", 5000)] * 6
    assert jobs["all-to-all"].experiment.graph.graph.number_of_edges() == 6


def test_a_graph_without_centrality_is_left_out():
    small = {"trials": 2, "rounds": 12, "report": False}
    runs = {name: launcher.simulate(name, **small) for name in ("complete:5", "star:5")}
    ratios, regrets = centrality_and_regret(runs)
    assert ratios == pytest.approx([0, 1.25, 1.25, 1.25, 1.25])
    assert regrets.tolist() == runs["star:5"].regret_mean.tolist()


def test_a_value_that_disagrees_is_marked(capsys):
    value = Value("1b", "coop-ucl, prior", 1360.0, 3.0, 810, 1363)
    print_reproduction(running.Reproduction(Path(), "complete", False, [value], {}))
    assert "1360 3 810 DIFFERS 1363 agrees" in " ".join(capsys.readouterr().out.split())


def test_the_line_of_fig_1c_is_that_of_its_runs():
    done = here("reproduce", "--quick", "--figure", "1c", "--jobs", "1", "--out", "out", "--json")
    values = {value["quantity"]: value for value in json.loads(done.stdout)["values"]}
    x, y = [], []
    for folder in Path("out/runs").iterdir():
        agents = summary_of(folder)["agents"]
        x += [10 * a["epsilon_c"] / sum(b["epsilon_c"] for b in agents) for a in agents]
        y += [a["regret_mean"] for a in agents]
    found = [values[name]["measured"] for name in ("slope", "intercept", "correlation")]
    assert found == pytest.approx([*np.polyfit(x, y, 1), np.corrcoef(x, y)[0, 1]])
    assert found[:2] == pytest.approx([201, 546], rel=0.1)
    assert found[2] > 0.9
    assert {path.suffix for path in Path("out").glob("figure-1c.*")} == {".png", ".svg", ".pdf"}


def test_the_other_figures_are_drawn(monkeypatch):
    short = (ROOT / "topologies" / "paper.toml").read_text().replace("rounds = 500", "rounds = 15")
    Path("short.toml").write_text(short)
    monkeypatch.setattr(
        "launcher.studies.paper.cases.shipped_topologies", lambda: {"paper": "short.toml"}
    )
    monkeypatch.setattr(running, "QUICK", Size(4, 0, 0, 2))
    monkeypatch.setattr("launcher.report.figures.style.FORMATS", ["png"])
    names = [name for name in FIGURES if name != "1c"]
    result = running.reproduce(names, quick=True, out="out", jobs=1)
    assert result.status == "complete"
    assert [path.name for path in result.figures.values() if path.exists()] == [
        f"figure-{name}.png" for name in names
    ]
    with Path("out/values.csv").open(encoding="utf-8") as file:
        rows = {row["quantity"]: row for row in csv.DictReader(file)}
    assert rows["ε_c of agent 4"]["agrees_with_published"] == "true"
    assert rows["coop-ucl, prior"]["agrees_with_published"] == "false"
    assert rows["swap, delay 0"]["measured"] == rows["coop-ucb2"]["measured"]
    # An agent of the ring has two neighbours, and sends each a count and a sum for ten arms.
    sent = [
        rows[f"swap, {how}delay 0, ring:16"]["bytes_sent"] for how in ("", "16 bits, every 5, ")
    ]
    assert list(map(float, sent)) == [2 * 20 * 8 * 15, 2 * 20 * 2 * 3]
    perfect, late = (float(rows[f"dducb, delay {d}, ring:16"]["measured"]) for d in (0, 20))
    assert float(rows["late over perfect: dducb, ring:16"]["measured"]) == pytest.approx(
        late / perfect
    )


def test_an_unknown_figure_is_refused():
    with pytest.raises(InputError, match="Did you mean 'delays'"):
        running.reproduce(["delay"])
