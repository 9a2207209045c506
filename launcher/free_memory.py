"""How much more memory there is to be had: on this machine, in this job, and in one process."""

import os

import psutil

from coopnode.system.limits import ONE_BLAS_THREAD, memory_left_by_ulimit, memory_left_in_cgroups
from launcher.errors import InputError

#: What the libraries reserve as they load, and later for threads and buffers, or to draw. Some of
#: them end the process where they cannot have it. Measured, and rounded up.
_LOADING_BYTES, WORKING_BYTES = 160 * 2**20, 112 * 2**20


def load_under_ulimit() -> None:
    """For a command, before it loads numpy, whose BLAS reserves memory for each core."""
    for command, left in memory_left_by_ulimit().items():
        if left < _LOADING_BYTES:
            raise InputError(
                f"`{command}` leaves {_size(left)}, and coopswarm needs about "
                f"{_size(_LOADING_BYTES + WORKING_BYTES)} for a small run. Raise that limit."
            )
        os.environ.update(ONE_BLAS_THREAD)


def free_bytes() -> int:
    """For all processes together: what the machine has free, or a container or job if less."""
    return min([int(psutil.virtual_memory().available), *memory_left_in_cgroups()])


def process_bytes() -> int:
    """What this process may still take for itself."""
    return min([free_bytes(), *memory_left_by_ulimit().values()])


def check_memory(label: str, total_bytes: int, largest_bytes: int, fix: str) -> None:
    """Raise `InputError` unless there is room for a run, and for the largest of its processes."""
    if total_bytes > (free := free_bytes()):
        problem = f"this run needs about {_size(total_bytes)} of memory, and {_size(free)} are free"
        raise InputError(f"{label}: {problem}. {fix}")
    largest_bytes += WORKING_BYTES
    for command, left in memory_left_by_ulimit().items():
        if largest_bytes > left:
            raise InputError(
                f"{label}: this run needs about {_size(largest_bytes)} of memory in one process, "
                f"and `{command}` leaves {_size(left)}. {fix} Or raise that limit."
            )


def _size(count: int) -> str:
    return f"{count / 2**30:,.1f} GB" if count >= 2**30 else f"{count / 2**20:,.0f} MB"
