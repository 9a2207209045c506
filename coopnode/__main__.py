"""The `coopnode` command."""

import os
import sys

from coopnode.standard_streams import guard_streams

#: A node computes on small arrays, and shares its host with many others.
ONE_BLAS_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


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
