import subprocess
from pathlib import Path

import pytest

from tests.harness import assert_same_bits, coopswarm, summary_of

HOSTILE = (
    """[graph]\nedges = [["$(touch x)", "it's"], ["it's", "`touch y`"], ["it's", "{0}%s\\n"]]\n"""
)


def test_the_script_is_valid_bash_and_asks_for_a_task_a_node():
    Path("hostile.toml").write_text(HOSTILE)
    script = coopswarm("slurm", "hostile.toml", "--out", "my 'runs'").stdout
    assert subprocess.run(["bash", "-n"], input=script, text=True, check=False).returncode == 0
    assert "#SBATCH --ntasks=5\n" in script


@pytest.mark.slurm
@pytest.mark.parametrize(
    ("topology", "flags", "restarts"),
    [("hostile.toml", ["--loss=0.2", "--kill=it's@30"], 1), ("ring:7", ["--delay=0..3"], 0)],
)
def test_a_job_on_two_hosts_gives_the_bits_of_simulate(topology, flags, restarts):
    Path("hostile.toml").write_text(HOSTILE)
    flags = [*flags, "--rounds=60", "--trials=4", "--no-report"]
    Path("job.sh").write_text(coopswarm("slurm", topology, *flags, "--out", "my 'run'").stdout)
    job = subprocess.run(["sbatch", "-W", "-N2", "-o", "job.out", "job.sh"], check=False)
    assert job.returncode == 0, Path("job.out").read_text()
    coopswarm("simulate", topology, *flags, "--out=simulated")
    assert_same_bits("my 'run'", "simulated")
    assert summary_of("my 'run'")["restarts"] == restarts
    left = {path.name for path in Path().iterdir()}
    assert left == {"hostile.toml", "job.sh", "job.out", "my 'run'", "simulated"}
