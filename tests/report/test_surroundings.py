"""Pictures are drawn where matplotlib would not even load."""

import os
import subprocess
import sys
from pathlib import Path

from tests.harness import coopswarm

#: In the place of a read-only file system, which a test cannot mount.
NO_TEMPORARY_FOLDER = """
import sys, tempfile
tempfile._candidate_tempdir_list = lambda: []
from launcher.__main__ import main
main()
"""


def test_a_backend_that_is_not_installed_is_no_obstacle():
    # Where matplotlib_inline is missing, its name is refused like this one.
    surroundings = os.environ | {"MPLBACKEND": "inline-of-another-python"}
    flags = ["--simulate", "--rounds", "3", "--vary", "seed=1", "--out", "out"]
    coopswarm("sweep", "path:2", *flags, env=surroundings)
    coopswarm("report", "out/runs/1-1", env=surroundings)
    assert Path("out/sweep.png").exists()
    assert Path("out/runs/1-1/regret.png").exists()


def test_the_users_program_keeps_its_backend():
    script = (
        "import os; from launcher.report import warm_up; warm_up(); import matplotlib; "
        "assert matplotlib.get_backend() == os.environ['MPLBACKEND'] == 'pdf'"
    )
    subprocess.run(
        [sys.executable, "-c", script], env=os.environ | {"MPLBACKEND": "pdf"}, check=True
    )


def test_no_home_and_no_temporary_folder_leave_a_report_and_nothing_else(paper, copy):
    folder = copy(paper)
    before = set(os.listdir(folder))
    surroundings = {k: v for k, v in os.environ.items() if not k.startswith(("XDG_", "MPL"))}
    command = [sys.executable, "-c", NO_TEMPORARY_FOLDER, "report", folder]
    done = subprocess.run(
        command, env=surroundings | {"HOME": os.devnull}, capture_output=True, check=False
    )
    assert (done.returncode, done.stderr) == (0, b"")
    assert set(os.listdir(folder)) - before == {"report.html", "regret.png"}
