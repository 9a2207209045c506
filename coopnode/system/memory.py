"""The C library's allocator, and memory that several processes share."""

import contextlib
import ctypes
import os
import sys
import tempfile

from coopnode.system.limits import memory_left_by_ulimit

#: Whether children can inherit `shared_file` and pipes, as the workers of a simulation do.
CAN_SHARE = sys.platform == "linux"
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8


def tune_allocator() -> None:
    """Else glibc returns each round's large arrays to the kernel, and faults them in again."""
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_MMAP_THRESHOLD, 32 * 2**20)
        mallopt(_M_TRIM_THRESHOLD, 256 * 2**20)
        if "ulimit -v" in memory_left_by_ulimit():
            # glibc reserves 64 MB of addresses for each thread, and libzmq aborts if none are left.
            mallopt(_M_ARENA_MAX, 1)


def shared_file(size: int, held: contextlib.ExitStack) -> int:
    """A descriptor. Some builds of Python, such as conda-forge's, cannot make a file in memory."""
    if sys.platform == "linux" and hasattr(os, "memfd_create"):
        held.callback(os.close, memory := os.memfd_create("coopswarm"))
        os.ftruncate(memory, size)
        return memory
    file = held.enter_context(tempfile.TemporaryFile()).fileno()  # noqa: SIM115
    if sys.platform == "linux":
        os.posix_fallocate(file, 0, size)  # So that a full disk shows now, not as a dead worker.
    return file
