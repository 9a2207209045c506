import csv
import json
import os
import subprocess
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import launcher
from launcher.results.folder import LockedFolder
from launcher.terminal.printing import print_run
from tests.harness import COOPSWARM, coopswarm

NAMES = ["<b>x</b>", "$a_{$", "[red]", "=1+1", "../x", "Zürich", 'a,"b" c', "oracle"]


@pytest.fixture
def run():
    return launcher.simulate("paper", rounds=30, trials=3, trace=True, report=False, out="run")


def test_names_stay_text():
    run = launcher.run(nx.cycle_graph(NAMES), rounds=12, trials=2, report=False, out="deep/run")
    assert run.agents == NAMES
    assert not np.isnan(run.curves().mean).any()
    with (run.folder / "regret.csv").open(newline="") as file:
        cells = [row["agent"] for row in csv.DictReader(file)][: len(NAMES)]
    assert cells[:7] == [*NAMES[:3], "'=1+1", *NAMES[4:7]]
    assert [path.name for path in Path("deep").iterdir()] == ["run"]
    assert len(list((run.folder / "logs").glob("*.log"))) == len(NAMES) + 1
    for command in ("simulate", "inspect"):
        shown = coopswarm(command, run.folder / "experiment.toml").stdout
        assert all(name in shown for name in NAMES[:6])


@pytest.mark.linux
def test_control_characters_never_reach_the_terminal():
    Path("\x1b[2J.edges").write_text("1 2\n")
    assert coopswarm("inspect", "\x1b[2J.edges").stdout.startswith("\\x1b[2J: 2 nodes")
    assert "\x1b" not in coopswarm("inspect", "\x1b[2J", status=2).stderr


@pytest.mark.linux
def test_a_terminal_gets_a_bar_with_the_time_left():
    ours, theirs = os.openpty()
    command = [*COOPSWARM, "run", "path:2", "--latency=5ms", "--rounds=300", "--no-report"]
    env = {key: value for key, value in os.environ.items() if not key.startswith("TTY_")}
    with subprocess.Popen(command, stdout=theirs, stderr=theirs, env=env | {"TERM": "xterm"}):
        os.close(theirs)
        shown = b""
        while b"Results:" not in shown:
            shown += os.read(ours, 2**16)
    os.close(ours)
    assert all(words in shown.decode() for words in ("━", " left", "rounds/s", "restarts 0"))


@pytest.mark.parametrize(
    ("settings", "title"),
    [({"policy": "dducb"}, "dducb,"), ({"consensus": "flood"}, "coop-ucb2 with flood,")],
)
def test_the_title_names_a_rule_unless_it_is_the_policys_own(capsys, settings, title):
    print_run(launcher.simulate("path:2", rounds=5, trials=1, report=False, **settings))
    assert capsys.readouterr().out.startswith(f"path-2: {title}")


def test_one_trial_has_no_standard_error():
    run = launcher.simulate("path:2", rounds=5, trials=1, report=False)
    assert run.summary["regret_stderr"] is None
    assert (run.folder / "regret.csv").read_text().splitlines()[1].endswith(",")


def test_replay_finds_a_changed_row(run):
    assert launcher.replay("run") == launcher.Replay(30, None)
    lines = Path("run/regret.csv").read_text().splitlines(keepends=True)
    lines[4 * 16 + 2] = "17,2,1.5,0.5\n"
    Path("run/regret.csv").write_text("".join(lines))
    assert (
        "round 17, agent 2: regret was recorded as 1.5"
        in coopswarm("replay", "run", status=1).stdout
    )
    Path("run/regret.csv").write_text("".join(lines[:41]))
    assert launcher.replay("run").difference == "round 11, agent 1: regret.csv lacks the row"


def test_replay_finds_one_changed_bit_of_a_reward(run):
    trace = run.trace
    trace["rewards"][2, 9, 1] = np.nextafter(trace["rewards"][2, 9, 1], 0)
    np.savez("run/trace.npz", **trace)
    assert launcher.replay("run").difference.startswith("round 10, agent 3, trial 1: the reward")


def test_replay_finds_a_changed_final_state(run):
    run.summary["agents"][0]["digest"] = "0"
    Path("run/summary.json").write_text(json.dumps(run.summary))
    assert "agent 1: the digest" in launcher.replay("run").difference


@pytest.mark.parametrize(
    ("text", "words"), [('{"format": 4}', "newer"), ("[1", "damaged"), ("{}", "damaged")]
)
def test_a_summary_that_cannot_be_read(run, text, words):
    Path("run/summary.json").write_text(text)
    with pytest.raises(launcher.InputError, match=words):
        launcher.open_run("run")


@pytest.mark.parametrize(
    ("old", "new"), [("round,agent,", "agent,round,"), ("\n7,", "\n7.0,"), (",", ";")]
)
def test_a_log_that_a_spreadsheet_rewrote_is_not_misread(run, old, new):
    Path("run/regret.csv").write_text(Path("run/regret.csv").read_text().replace(old, new))
    with pytest.raises(launcher.InputError, match=r"regret\.csv.* is damaged"):
        run.curves()


def test_a_run_that_ends_as_resume_begins_is_left_alone(run, monkeypatch):
    aside = Path("run/summary.json").rename("aside.json")

    def lock_as_it_ends(folder):
        aside.rename("run/summary.json")
        return LockedFolder(folder)

    monkeypatch.setattr("launcher.running.LockedFolder", lock_as_it_ends)
    assert launcher.resume("run").summary == run.summary


def test_a_run_without_a_summary_gives_the_whole_rows_that_it_has(run):
    expected = run.curves().mean[:, 9]
    Path("run/summary.json").unlink()
    lines = Path("run/regret.csv").read_text().splitlines(keepends=True)
    Path("run/regret.csv").write_text("".join(lines[:41]) + "11,1,9")
    opened = launcher.open_run("run")
    assert opened.status == "interrupted"
    np.testing.assert_array_equal(opened.regret_mean, expected)
