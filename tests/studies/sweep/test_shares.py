"""A sweep whose points are shared out among tasks, and then gathered."""

import json
from pathlib import Path

import pytest
from click.testing import CliRunner

import launcher
from launcher.cli import coopswarm as commands
from launcher.studies.jobs.watcher import StudyWatcher
from launcher.studies.sweep.running import parse_share, plan_sweep
from tests.harness import COOPSWARM, until
from tests.studies.sweep.test_running import POLICY, rows_of

SWEEP = ["sweep", "path:2", "--simulate", "--trials", "3", "--rounds", "200", "--no-report"]


def here(*arguments, status=0):
    done = CliRunner().invoke(commands, arguments, catch_exceptions=False)
    assert done.exit_code == status, done.output
    return done


def test_tasks_side_by_side_give_the_table_of_one_sweep(background):
    Path("odd.py").write_text(POLICY)
    command = [*SWEEP, "--policy", "odd.py:Odd", "--vary", "policy_options.act=dawdle,well,fine"]
    command += ["--jobs", "1", "--out", "out"]
    slow, quick = (background(*COOPSWARM, *command, "--share", f"{k}/2") for k in (1, 2))
    assert "1 of 1" in quick.ends()
    until(Path("dawdling").exists)
    for clash in (["--share", "3/3"], ["--gather"]):
        assert "a live sweep" in here(*command, *clash, status=2).stderr
    slow.kill()

    missing = here(*command, "--gather", status=1).stderr
    assert "not complete: 1 (policy_options.act=dawdle), 3 (policy_options.act=fine)." in missing
    assert [row["status"] for row in rows_of("out")] == ["interrupted", "complete", "interrupted"]

    Path("go").touch()
    again = json.loads(here(*command, "--share", "1/2", "--json").stdout)
    assert again == {"status": "complete", "folder": "out", "points": 2, "complete": 2}
    here(*command, "--gather")
    vary = {"policy_options.act": ["dawdle", "well", "fine"]}
    settings = {"policy": "odd.py:Odd", "trials": 3, "rounds": 200, "report": False, "jobs": 1}
    whole = launcher.sweep("path:2", vary, simulate=True, **settings)
    assert Path("out/sweep.csv").read_bytes() == (whole.folder / "sweep.csv").read_bytes()


def test_a_task_waits_while_another_gathers(background):
    command = [*SWEEP, "--vary", "seed=1,2", "--jobs", "1", "--out", "out"]
    here(*command, "--share", "1/2")
    settings = {"trials": 3, "rounds": 200, "out": "out"}
    plan = plan_sweep("path:2", {"seed": [1, 2]}, settings, simulate=True)
    with plan.open(StudyWatcher(), gathers=True):
        late = background(*COOPSWARM, *command, "--share", "2/2")
        late.says("Waiting for another task")
    assert "1 of 1" in late.ends()
    here(*command, "--gather")


@pytest.mark.parametrize(("points", "tasks"), [(1, 1), (7, 3), (2, 5)])
def test_each_point_is_in_one_share(points, tasks):
    shares = [parse_share(f"{k}/{tasks}", points) for k in range(1, tasks + 1)]
    assert sorted(number for share in shares for number in share) == list(range(points))
    assert max(map(len, shares)) - min(map(len, shares)) <= 1


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--share", "0/4", "--out", "out"], "from 1/4 to 4/4"),
        (["--share", "5/4", "--out", "out"], "from 1/4 to 4/4"),
        (["--share", "1/4"], "Add --out DIR"),
        (["--gather", "--out", "out"], "out holds no sweep"),
        (["--gather", "--share", "1/4", "--out", "out"], "in place of --share"),
    ],
)
def test_a_bad_share_makes_no_folder(flags, message):
    assert message in here(*SWEEP, "--vary", "seed=1,2", *flags, status=2).stderr
    assert not list(Path().iterdir())


def test_a_task_without_points_succeeds():
    flags = ["--vary", "seed=1,2", "--share", "3/3", "--out", "out"]
    assert "0 of 0" in here(*SWEEP, *flags).stdout
