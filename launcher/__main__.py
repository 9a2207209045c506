"""The `coopswarm` command."""

import gc
import io
import sys

from launcher.cli import coopswarm


def main() -> None:
    if sys.platform == "win32":
        sys.exit("Error: coopswarm needs fork and flock, which Windows lacks. Use WSL.")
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
