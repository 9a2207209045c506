"""The `coopswarm` command."""

import io
import sys

from launcher.cli import coopswarm


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A terminal that lacks ε must not end a run.
            stream.reconfigure(errors="backslashreplace")
    coopswarm(prog_name="coopswarm")


if __name__ == "__main__":
    main()
