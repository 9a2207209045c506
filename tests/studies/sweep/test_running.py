"""Sweeps on real processes."""

import contextlib
import csv
import json
import shlex
import shutil
import signal
import statistics
from pathlib import Path

import numpy as np
import psutil
import pytest

import launcher
from coopnode.core.policies.ucb import CoopUCB2
from launcher import sweep
from launcher.errors import InputError
from tests.harness import COOPSWARM, coopswarm, is_running, last_round, summary_of, until

SMALL = {"trials": 5, "rounds": 30, "report": False}
FLAGS = ["--trials", "5", "--rounds", "30"]

POLICY = """
import os, time
from pathlib import Path
from coopnode.core.policies.ucb import CoopUCB2

class Odd(CoopUCB2):
    def __init__(self, setting, act):
        super().__init__(setting)
        self.act = act

    def index(self, now):
        if now.t == 15:
            print("chatter")
            if self.act == "raise":
                raise ValueError("out of luck")
            if self.act == "die":
                os._exit(7)
        if now.t > 15 and self.act == "dawdle" and not Path("go").exists():
            Path("dawdling").touch()
            time.sleep(0.2)
        return super().index(now)
"""


def rows_of(folder):
    with Path(folder, "sweep.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_a_sweep_of_swarms_gives_the_paired_interval_of_separate_runs():
    Path("=1+1").write_text("a b\nb c\n")
    Path("[red]$a_{$").write_text("a b\n")
    done = coopswarm("sweep", "--vary", "topology==1+1,[red]$a_{$", *FLAGS, "--out", "out")
    first, second = rows_of("out")
    a, b = (
        launcher.simulate(name, **SMALL).final_regret.mean(axis=0).tolist()
        for name in ("=1+1", "[red]$a_{$")
    )
    differences = [y - x for x, y in zip(a, b, strict=True)]
    mean, margin = statistics.mean(differences), 2.776445 * statistics.stdev(differences) / 5**0.5
    found = [float(second[key]) for key in ("difference", "difference_low", "difference_high")]
    assert found == pytest.approx([mean, mean - margin, mean + margin], abs=1e-3)
    assert float(first["regret_mean"]) == pytest.approx(statistics.mean(a))
    assert (first["topology"], first["difference"], second["paired"]) == ("'=1+1", "", "true")
    assert summary_of(Path("out", second["folder"]))["mode"] == "run"
    assert "[red]$a_{$" in done.stdout
    assert "2/2 runs" in done.stderr
    assert "[red]$a_{$" in Path("out/sweep.svg").read_text()
    assert Path("out/sweep.png").read_bytes().startswith(b"\x89PNG")
    assert Path("out/sweep.pdf").read_bytes().startswith(b"%PDF")


def test_failed_points_lose_no_others():
    Path("odd.py").write_text(POLICY)
    done = coopswarm(
        *("sweep", "path:2", "--policy", "odd.py:Odd", "--simulate", "--json", *FLAGS),
        *("--vary", "policy-options.act=well,raise,die,fine", "--no-report"),
        status=1,
    )
    result = json.loads(done.stdout)
    points = result["points"]
    assert [point["status"] for point in points] == ["complete", "failed", "failed", "complete"]
    assert "out of luck" in points[1]["error"]
    assert "status 7" in points[2]["error"]
    assert points[3]["difference"] == 0
    assert f"--out {result['folder']}" in done.stderr
    assert [row["regret_mean"] != "" for row in rows_of(result["folder"])] == [1, 0, 0, 1]


@pytest.mark.parametrize(
    ("stop", "mode"),
    [("SIGINT", ["--simulate", "--jobs", "1"]), ("SIGKILL", [])],
    ids=["ctrl-c-simulated", "sigkill-swarm"],
)
@pytest.mark.linux
def test_it_picks_up_in_the_middle_of_a_point(background, stop, mode):
    stop = signal.Signals[stop]
    Path("odd.py").write_text(POLICY)
    command = ["sweep", "path:2", "--policy", "odd.py:Odd", "--trials", "5", "--rounds", "200"]
    command += ["--vary", "policy_options.act=well,dawdle", "--checkpoint-every", "10"]
    command += [*mode, "--no-report", "--out", "my out"]
    first, second = Path("my out/runs/1-well"), Path("my out/runs/2-dawdle")
    process = background(*COOPSWARM, *command)
    until(lambda: Path("dawdling").exists() and last_round(second) > 10)
    written = (first / "summary.json").stat().st_mtime_ns
    with pytest.raises(InputError, match="a live sweep"):
        sweep("path:2", {"delay": [1]}, out="my out")
    children = psutil.Process(process.process.pid).children(recursive=True)
    process.process.send_signal(stop)
    output = process.ends(130 if stop == signal.SIGINT else -stop)
    assert children
    until(lambda: not any(is_running(child.pid) for child in children), timeout_s=20)
    if stop == signal.SIGINT:
        assert shlex.split(output.partition("To go on: coopswarm ")[2]) == command
        assert [row["status"] for row in rows_of("my out")] == ["complete", "interrupted"]

    Path("go").touch()
    assert "Resuming after round" in coopswarm(*command).stderr
    assert (first / "summary.json").stat().st_mtime_ns == written
    assert (first / "regret.csv").read_bytes() == (second / "regret.csv").read_bytes()
    assert [row["status"] for row in rows_of("my out")] == ["complete", "complete"]


def test_a_folder_takes_only_its_own_sweep():
    Path("edges.txt").write_text("a b\nb c\n")
    Path("odd.py").write_text(POLICY)
    own = {**SMALL, "policy": "odd.py:Odd", "policy_options.act": "well", "out": "out"}
    own |= {"simulate": True, "jobs": 1}
    result = sweep("edges.txt", {"seed": [1, 2]}, **own)
    assert not result.points[1].difference.paired
    table = Path("out/sweep.csv").read_bytes()

    # A kill before the first round leaves only this.
    for path in result.points[1].folder.iterdir():
        path.unlink()
    (result.points[1].folder / "experiment.toml").write_text("[gra")
    sweep("edges.txt", {"seed": [1, 2]}, **own, timeout="1m")

    with pytest.raises(InputError, match="it has other runs"):
        sweep("edges.txt", {"seed": [1, 3]}, **own)
    with pytest.raises(InputError, match="has changed for seed=1"):
        sweep("edges.txt", {"seed": [1, 2]}, **own, delay=1)
    Path("odd.py").write_text(POLICY + "# changed")
    with pytest.raises(InputError, match="the code of the policy"):
        sweep("edges.txt", {"seed": [1, 2]}, **own)
    Path("edges.txt").write_text("a b\na c\n")
    with pytest.raises(InputError, match="the graph, the rewards or a setting has changed"):
        sweep("edges.txt", {"seed": [1, 2]}, **own)
    with pytest.raises(InputError, match="never overwritten"):
        sweep("edges.txt", {"seed": [1, 2]}, **own | {"out": "."})
    assert Path("out/sweep.csv").read_bytes() == table


def test_a_class_from_a_notebook_is_simulated_in_this_process(monkeypatch):
    own = type("Own", (CoopUCB2,), {"__module__": "__main__"})
    monkeypatch.setattr("__main__.Own", own, raising=False)
    result = sweep("ring:3", {"mean_center": [-5, 5]}, policy=own, simulate=True, **SMALL)
    assert result.status == "complete"
    assert [row["mean_center"] for row in rows_of(result.folder)] == ["-5", "5"]


def test_rows_hold_numbers_as_numbers():
    vary = {"loss": [0, 0.3 - 0.2], "delay": ["1..2"], "prior_mean": [-5]}
    settings = {"rounds": 3, "trials": 2, "prior_variance": 1, "report": False}
    result = launcher.sweep("path:2", vary, simulate=True, jobs=1, **settings)
    assert [[row[name] for name in vary] for row in result.rows()] == [
        [0, "1..2", -5],
        [0.1, "1..2", -5],
    ]
    assert "\n0.1,1..2,-5," in (result.folder / "sweep.csv").read_text()


def test_a_named_baseline_is_taken_at_each_value_of_the_other_settings():
    vary = ["--vary", "delay=0,3", "--vary", "consensus=last-heard,swap", "--no-report"]
    flags = [*FLAGS, "--simulate", "--jobs", "1", "--baseline", "consensus=swap", "--out", "out"]
    done = coopswarm("sweep", "paper", *vary, *flags)
    rows = rows_of("out")
    regret = [float(row["regret_mean"]) for row in rows]
    assert [row["difference"] for row in rows[1::2]] == ["", ""]
    assert float(rows[2]["difference"]) == pytest.approx(regret[2] - regret[3])
    assert regret[1] != regret[3]
    assert [row["baseline"] for row in rows] == [rows[k]["folder"] for k in (1, 1, 3, 3)]
    assert "Differences are from consensus=swap at the same delay, paired" in done.stdout


def test_bytes_are_those_of_one_agent_in_one_trial():
    result = sweep("ring:3", {"talk_every": [1, 5]}, simulate=True, jobs=1, arms=4, **SMALL)
    # Two links, and n̂ and ŝ of four arms as float64, in each of 30 rounds or in every fifth.
    assert [row["bytes_sent"] for row in result.rows()] == [2 * 64 * 30, 2 * 64 * 6]
    assert [row["missed_ticks"] for row in rows_of(result.folder)] == ["0", "0"]


def test_latency_becomes_whole_ticks_of_delay():
    small = {"simulate": True, "jobs": 1, **SMALL}
    result = sweep("path:2", {"tick": ["10ms", "20ms", None], "latency": ["45ms"]}, **small)
    expected = [launcher.simulate("path:2", delay=d, **SMALL).final_regret for d in (4, 2, 0)]
    assert [p.run.final_regret.tolist() for p in result.points] == [e.tolist() for e in expected]


def test_points_follow_their_trace_and_are_not_reused_after_it_has_changed():
    Path("met.txt").write_text("t i j\n0 a b\n600 b c\n3540 a b\n")
    own = {"simulate": True, "jobs": 1, "trials": 2, "report": False, "out": "out"}
    vary = {"round_length": ["1m", "5m"]}
    result = sweep("met.txt", vary, **own)
    summaries = [point.run.summary for point in result.points]
    assert [summary["rounds"] for summary in summaries] == [60, 12]
    assert [sum(link["delivered"] for link in s["links"]) for s in summaries] == [6, 6]
    assert "differ in their rounds" in result._repr_html_()
    Path("met.txt").write_text("t i j\n0 a b\n1200 b c\n3540 a b\n")
    with pytest.raises(InputError, match="has changed for round_length=1m"):
        sweep("met.txt", vary, **own)


def test_a_sweep_of_the_first_release_goes_on():
    stored = Path(__file__).with_name("format-1")
    shutil.copytree(stored / "sweep", "out")
    kept = Path("out/runs/1-0/summary.json").read_bytes()
    settings = {"arms": 3, "trials": 3, "rounds": 12, "report": False, "out": "out"}
    sweep("path:2", {"delay": [0, 2]}, simulate=True, **settings)
    assert Path("out/runs/1-0/summary.json").read_bytes() == kept
    lines = (
        path.read_text().splitlines() for path in (stored / "expected.csv", Path("out/sweep.csv"))
    )
    for old, new in zip(*lines, strict=True):
        assert new.startswith(old + ",")


@pytest.mark.parametrize(
    ("name", "grid"),
    [
        ("format-2", {"vary": {"consensus": ["swap", "flood"]}, "loss": 0.2}),
        ("format-3", {"cases": {"a": {}, "b": {"consensus": "trust"}}, "groups": 2, "broken": "1"}),
    ],
)
def test_a_stored_sweep_goes_on_from_its_first_point(name, grid):
    stored = Path(__file__).with_name(name)
    shutil.copytree(stored / "sweep", "out")
    [first] = Path("out/runs").glob("*/summary.json")
    kept = first.read_bytes()
    # The record names the numpy that wrote it, and another would be refused.
    first.with_name("dependencies.json").write_text(json.dumps({"numpy": np.__version__}))
    settings = {"arms": 3, "trials": 3, "rounds": 12, "report": False, "out": "out"}
    sweep("path:3", simulate=True, **grid, **settings)
    assert first.read_bytes() == kept
    with (stored / "expected.csv").open(encoding="utf-8") as file:
        for old, new in zip(csv.DictReader(file), rows_of("out"), strict=True):
            assert old.items() <= new.items()


@pytest.mark.parametrize("name", ["runs", "runs/2-2", ".orders", ".lock", ".sweep.csv.part"])
@pytest.mark.linux
def test_nothing_is_written_through_a_link(name):
    shutil.copytree(Path(__file__).with_name("format-1") / "sweep", "out")
    shutil.rmtree(Path("out", name), ignore_errors=True)
    Path("mine").mkdir()
    Path("out", name).symlink_to(
        Path("mine" if "runs" in name or "orders" in name else "mine/new").absolute()
    )
    settings = {"arms": 3, "trials": 3, "rounds": 12, "report": False, "out": "out"}
    with contextlib.nullcontext() if "part" in name else pytest.raises(InputError, match="link"):
        sweep("path:2", {"delay": [0, 2]}, simulate=True, **settings)
    assert not list(Path("mine").iterdir())
    assert not Path("out/sweep.csv").is_symlink()


def test_a_plot_that_fails_costs_no_results(monkeypatch, capsys):
    monkeypatch.setattr("launcher.studies.sweep.plot.draw_figure", lambda figure, layout: 1 / 0)
    result = sweep("path:2", {"seed": [1]}, simulate=True, rounds=3, progress=True)
    assert [row["status"] for row in rows_of(result.folder)] == ["complete"]
    assert "sweep.png could not be drawn (division by zero)" in capsys.readouterr().err


def test_a_misleading_default_is_noted_once_and_kept(capsys):
    settings = {"means": [0.1, 0.9], "simulate": True, "jobs": 1, "progress": True, **SMALL}
    result = sweep("path:2", {"seed": [1, 2]}, **settings)
    assert capsys.readouterr().err.count("dwarfs the means") == 1
    assert result._repr_html_().count("dwarfs the means") == 1
