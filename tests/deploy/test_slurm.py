import os
import subprocess
import time
from pathlib import Path

import pytest

from tests.deploy.everything import CRASHES, without_stumbles, write_everything
from tests.harness import assert_same_bits, coopswarm, last_round, summary_of, until
from tests.live.client import Client
from tests.studies.sweep.test_shares import here

pytestmark = pytest.mark.linux

HOSTILE = (
    """[graph]\nedges = [["$(touch x)", "it's"], ["it's", "`touch y`"], ["it's", "{0}%s\\n"]]\n"""
)
NEEDS_A_FILE = """
import os
from coopnode import Policy

class Needs(Policy):
    def __init__(self, setting, needs):
        super().__init__(setting)
        self.needs = needs

    def index(self, now):
        os.stat(self.needs)
        return now.s_hat / now.n_hat
"""


def test_the_script_is_valid_bash_and_asks_for_a_task_a_node():
    Path("hostile.toml").write_text(HOSTILE)
    script = coopswarm("slurm", "hostile.toml", "--out", "my 'runs'").stdout
    assert subprocess.run(["bash", "-n"], input=script, text=True, check=False).returncode == 0
    assert "#SBATCH --ntasks=5\n" in script


def test_a_sweeps_script_is_an_array_of_no_more_tasks_than_points():
    script = coopswarm("slurm", "paper", "--vary=cut=1@3..4;1->2@5..", "--tasks=9").stdout
    assert subprocess.run(["bash", "-n"], input=script, text=True, check=False).returncode == 0
    assert "#SBATCH --array=1-2\n" in script
    assert "'--vary=cut=1@3..4;1->2@5..'" in script


def test_scripts_keep_to_slurms_default_limits():
    seeds = ",".join(map(str, range(1002)))
    done = here("slurm", "path:2", f"--vary=seed={seeds}", "--tasks=5000")
    assert "#SBATCH --array=1-1000\n" in done.stdout
    assert "/1000" in done.stdout
    assert "arrays end at 1,000" in done.stderr
    assert "srun --ntasks=512 " in here("slurm", "ring:600").stdout


def slurm(*command):
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()


def submit(*flags):
    return slurm("sbatch", "--parsable", "-o", "job.out", *flags, "job.sh")


def states(job):
    """One for each task of an array."""
    time.sleep(0.2)
    return slurm("squeue", "-h", "-r", "-t", "all", "-j", job, "-o", "%T").split()


def ending(job):
    """Not `sbatch --wait`, which looks ever less often."""
    until(lambda: set(states(job)) <= {"COMPLETED", "FAILED"}, 150)
    return sorted(states(job))


def output():
    return Path("job.out").read_text()


@pytest.mark.slurm
def test_a_job_on_two_hosts_gives_the_results_of_simulate(monkeypatch):
    monkeypatch.setattr("launcher.deploy.slurm._MOST_TASKS", 3)  # One task holds two nodes.
    Path("hostile.toml").write_text(HOSTILE)
    flags = ["hostile.toml", "--loss=0.2", "--delay=0..3", "--kill=it's@30", "--rounds=60"]
    flags += ["--trials=4", "--latency=40ms", "--no-report"]
    Path("job.sh").write_text(here("slurm", *flags, "--out", "my 'run'", "--live").stdout)

    # With no allocation, srun asks for one, and is refused. The next job goes on with that run.
    refused = os.environ | {"SLURM_PARTITION": "absent"}
    done = subprocess.run(["bash", "job.sh"], env=refused, capture_output=True, check=False)
    assert (done.returncode, b"srun failed" in done.stderr) == (1, True)
    Path("my 'run'/live.json").unlink()
    job = submit("-N2")
    Client("my 'run'").post("kill", node="$(touch x)")
    assert ending(job) == ["COMPLETED"], output()

    coopswarm("simulate", *flags, "--out=simulated")
    assert_same_bits("my 'run'", "simulated")
    crashes = summary_of("my 'run'")["crashes"]
    assert {(c["node"], c["asked"]) for c in crashes} == {("$(touch x)", True), ("it's", True)}
    assert "live.json" in output()
    left = {path.name for path in Path().iterdir()}
    assert left == {"hostile.toml", "job.sh", "job.out", "my 'run'", "simulated"}


@pytest.mark.slurm
def test_own_code_a_trace_and_oracles_with_many_restarts_and_a_requeue(monkeypatch):
    topology = write_everything(".")
    Path("job.sh").write_text(coopswarm("slurm", topology, "--latency=30ms").stdout)
    monkeypatch.setenv("STUMBLES", os.getcwd())
    job = submit("-N2")
    run = f"runs/everything-job{job}"
    until(lambda: states(job) == ["FAILED"] or last_round(run) > 60, 120)
    slurm("scontrol", "requeue", job)
    until(lambda: states(job) == ["PENDING"])
    slurm("scontrol", "update", f"JobId={job}", "StartTime=now")
    assert ending(job) == ["COMPLETED"], output()
    assert summary_of(run)["resumes"] == 1
    assert [crash["node"] for crash in summary_of(run)["crashes"]].count("b") >= CRASHES
    calm = os.environ | without_stumbles("marks")
    coopswarm("simulate", topology, "--latency=30ms", "--out=simulated", env=calm)
    assert_same_bits(run, "simulated")
    assert not list(Path().glob(".coopswarm-*"))


@pytest.mark.slurm
def test_an_array_gathers_the_same_table_and_a_failed_task_is_redone():
    Path("own.py").write_text(NEEDS_A_FILE)
    flags = ["ring:4", "--vary=delay=0,2", "--case=it's $HOME: --policy-option needs=job.sh"]
    flags += ["--case=late: --policy-option 'needs=fixed'"]
    flags += ["--policy=own.py:Needs", "--rounds=30", "--trials=4", "--simulate", "--no-report"]
    Path("job.sh").write_text(coopswarm("slurm", *flags, "--tasks=2", "--out=my sweep").stdout)
    assert "FAILED" in ending(submit())
    assert Path("my sweep/sweep.csv").read_text().count("failed") == 2, output()
    first = next(Path("my sweep/runs").glob("1-*/summary.json"))
    written_at = first.stat().st_mtime_ns

    Path("fixed").touch()
    assert ending(submit("--array=2")) == ["COMPLETED"], output()
    Path("my sweep").rename("by array")
    coopswarm("sweep", *flags, "--out=my sweep")
    assert Path("by array/sweep.csv").read_text() == Path("my sweep/sweep.csv").read_text()
    assert Path("by array", *first.parts[1:]).stat().st_mtime_ns == written_at
