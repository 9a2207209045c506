"""The `coopnode` command."""

import os
import sys

from coopnode.system.limits import ONE_BLAS_THREAD
from coopnode.system.streams import guard_streams


def refuse_windows() -> None:
    if sys.platform == "win32":
        sys.exit("Error: coopswarm needs fork, flock and uvloop, which Windows lacks. Use WSL.")


def main() -> None:
    refuse_windows()
    guard_streams()
    os.environ.update(ONE_BLAS_THREAD)
    from coopnode.cli import coopnode

    coopnode(prog_name="coopnode")


if __name__ == "__main__":
    main()
