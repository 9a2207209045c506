"""The `coopnode` command."""

import os

from coopnode.system.limits import ONE_BLAS_THREAD
from coopnode.system.streams import guard_streams


def main() -> None:
    guard_streams()
    os.environ.update(ONE_BLAS_THREAD)
    from coopnode.cli import coopnode

    coopnode(prog_name="coopnode")


if __name__ == "__main__":
    main()
