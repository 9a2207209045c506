"""A node as a process: its limits, its log and its event loop."""

import logging

from coopnode.net.agent_node import AgentNode
from coopnode.net.joining import JoinOptions
from coopnode.net.oracle_node import OracleNode
from coopnode.plugins import describe
from coopnode.system.event_loop import new_event_loop
from coopnode.system.limits import raise_descriptor_limit
from coopnode.system.memory import tune_allocator


def tune_process() -> None:
    raise_descriptor_limit()
    tune_allocator()


def start_logging() -> None:
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(message)s", datefmt="%H:%M:%S")


def run_node(options: JoinOptions) -> int:
    """Take part in one run, and return the exit status. Raises `JoinError`."""

    async def take_part() -> int:
        return await (OracleNode if options.is_oracle else AgentNode)(options).run()

    # Neither the loop nor the sockets are closed: the process ends, and thousands end at once.
    try:
        return new_event_loop().run_until_complete(take_part())
    except SystemExit as error:  # From a user's code. It must not pass for a dismissal.
        logging.getLogger("coopnode").error("%s", describe(error))
        return 1
