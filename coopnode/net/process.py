"""A node as a process: its limits, its log, its event loop and its end."""

import contextlib
import ctypes
import logging
import os
import resource
import signal
from typing import NoReturn

import uvloop

from coopnode.allocator import keep_freed_memory
from coopnode.net.agent_node import AgentNode
from coopnode.net.joining import JoinOptions
from coopnode.net.oracle_node import OracleNode
from coopnode.open_files import close_files
from coopnode.plugins import describe

_M_ARENA_MAX = -8


def tune_process() -> None:
    """Allow all the descriptors that there are, and keep large arrays' memory between rounds."""
    hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    # macOS reports no hard limit, and refuses anything above 10240.
    for soft in (hard, 10240):
        with contextlib.suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (soft, hard))
            break
    keep_freed_memory()
    if resource.getrlimit(resource.RLIMIT_AS)[0] != resource.RLIM_INFINITY:
        # glibc reserves 64 MB of addresses for each thread, and libzmq aborts if none are left.
        with contextlib.suppress(AttributeError):
            ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)


def start_logging() -> None:
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(message)s", datefmt="%H:%M:%S")


def leave(status: int) -> NoReturn:
    """End this process once a user's files are whole. A negative status is a signal."""
    try:
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_IGN)
        close_files()
        if status < 0:
            signal.signal(-status, signal.SIG_DFL)
            os.kill(os.getpid(), -status)
    finally:
        os._exit(status)


def end_on(number: int, status: int) -> None:
    signal.signal(number, lambda *_: leave(status))


def run_node(options: JoinOptions) -> int:
    """Take part in one run, and return the exit status. Raises `JoinError`."""

    async def take_part() -> int:
        return await (OracleNode if options.is_oracle else AgentNode)(options).run()

    # Neither the loop nor the sockets are closed: the process ends, and thousands end at once.
    try:
        return uvloop.new_event_loop().run_until_complete(take_part())
    except SystemExit as error:  # From a user's code. It must not pass for a dismissal.
        logging.getLogger("coopnode").error("%s", describe(error))
        return 1
