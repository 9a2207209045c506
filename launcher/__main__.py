"""The `coopswarm` command."""

import gc
import sys

from coopnode.system.signals import ignore_stops_at_exit, raise_on_stop
from coopnode.system.streams import guard_streams
from launcher.cli import coopswarm


def main() -> None:
    output = guard_streams()
    raise_on_stop()
    # Collecting garbage during the imports, and at exit, would take a tenth of a short command.
    gc.set_threshold(100_000)
    try:
        coopswarm(prog_name="coopswarm")
    except SystemExit as ending:
        ignore_stops_at_exit()
        sys.stdout.flush()
        # A reader that has left, as `head` does, wants no more and no word of it.
        if (failure := output.failure) is None or isinstance(failure, BrokenPipeError):
            raise
        problem = f"Error: cannot write to standard output: {failure.strerror}."
        print(problem, "A run's results are still in its folder.", file=sys.stderr)
        sys.exit(ending.code or 1)
    finally:
        gc.freeze()


if __name__ == "__main__":
    main()
