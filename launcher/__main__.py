"""The `coopswarm` command."""

import gc
import io
import sys

from coopnode.__main__ import refuse_windows
from launcher.cli import coopswarm


def main() -> None:
    refuse_windows()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A terminal that lacks ε must not end a run.
            stream.reconfigure(errors="backslashreplace")
    # Collecting garbage during the imports, and at exit, would take a tenth of a short command.
    gc.set_threshold(100_000)
    try:
        coopswarm(prog_name="coopswarm")
    finally:
        gc.freeze()


if __name__ == "__main__":
    main()
