"""Helper processes that the launcher talks to through pipes."""

import os
import subprocess
import sys

from coopnode.__main__ import ONE_BLAS_THREAD


def start_module(module: str) -> "subprocess.Popen[bytes]":
    """It imports what this process would. Its own session keeps Ctrl-C from it."""
    path = {"PYTHONPATH": os.pathsep.join(entry or os.getcwd() for entry in sys.path)}
    return subprocess.Popen(
        [sys.executable, "-P", "-u", "-m", module],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | ONE_BLAS_THREAD | path,
        start_new_session=True,
    )
