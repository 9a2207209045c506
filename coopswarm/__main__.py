"""The `coopswarm` command, which works even if a launcher.py of the user's is on the path."""

import sys
from importlib import import_module
from pathlib import Path


def main() -> None:
    sys.path.insert(0, str(Path(__file__).parents[1]))
    import_module("launcher")
    del sys.path[0]
    import_module("launcher.__main__").main()


if __name__ == "__main__":
    main()
