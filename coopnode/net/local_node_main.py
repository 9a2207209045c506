"""The module that each node of a local run is started from, with the launcher's order."""

import os
import random
from typing import Any

import numpy as np

from coopnode.net.joining import JoinOptions
from coopnode.net.process import run_node, start_logging, tune_process
from coopnode.system.spawning import serve_starter
from coopnode.transport.security import Keys


def _run(order: dict[str, Any]) -> int:
    # Else forked nodes would inherit one state, and make the same draws.
    np.random.seed()
    random.seed()
    keys = Keys(*(key.encode() for key in order["keys"])) if order["keys"] else None
    host, port, name = order["host"], order["port"], order["name"]
    ticket, parent = bytes.fromhex(order["ticket"]), os.getppid()
    return run_node(JoinOptions(host, port, order["is_oracle"], name, keys, ticket, parent=parent))


if __name__ == "__main__":
    tune_process()
    start_logging()
    serve_starter(_run)
