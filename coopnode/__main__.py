"""The `coopnode` command."""

import os

#: A node computes on small arrays, and shares its host with many others.
ONE_BLAS_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


def main() -> None:
    os.environ.update(ONE_BLAS_THREAD)
    from coopnode.cli import coopnode

    coopnode(prog_name="coopnode")


if __name__ == "__main__":
    main()
