"""How much more memory there is to be had: on this machine, in this job, and in one process."""

import contextlib
import os
import resource
from collections.abc import Iterator
from pathlib import Path

import psutil

from coopnode.__main__ import ONE_BLAS_THREAD
from launcher.errors import InputError

_CGROUPS, _OWN_CGROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
#: By controller, which version 2 leaves blank: the files of the limit and of the use, and the line
#: of memory.stat that counts cached files. The kernel gives those up before it refuses memory.
_FILES = {
    "": ("memory.max", "memory.current", "file"),
    "memory": ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_cache"),
}
#: Each limit, with psutil's name for what counts against it.
_ULIMITS = {"ulimit -v": (resource.RLIMIT_AS, "vms"), "ulimit -d": (resource.RLIMIT_DATA, "data")}
#: What the libraries reserve as they load, and later for threads and buffers, or to draw. Some of
#: them end the process where they cannot have it. Measured, and rounded up.
_LOADING_BYTES, WORKING_BYTES = 160 * 2**20, 112 * 2**20


def load_under_ulimit() -> None:
    """For a command, before it loads numpy, whose BLAS reserves memory for each core."""
    for command, left in _left_by_ulimit().items():
        if left < _LOADING_BYTES:
            raise InputError(
                f"`{command}` leaves {_size(left)}, and coopswarm needs about "
                f"{_size(_LOADING_BYTES + WORKING_BYTES)} for a small run. Raise that limit."
            )
        os.environ.update(ONE_BLAS_THREAD)


def free_bytes() -> int:
    """For all processes together: what the machine has free, or a container or job if less."""
    return min([int(psutil.virtual_memory().available), *_left_in_cgroups()])


def process_bytes() -> int:
    """What this process may still take for itself."""
    return min([free_bytes(), *_left_by_ulimit().values()])


def check_memory(label: str, total_bytes: int, largest_bytes: int, fix: str) -> None:
    """Raise `InputError` unless there is room for a run, and for the largest of its processes."""
    if total_bytes > (free := free_bytes()):
        problem = f"this run needs about {_size(total_bytes)} of memory, and {_size(free)} are free"
        raise InputError(f"{label}: {problem}. {fix}")
    largest_bytes += WORKING_BYTES
    for command, left in _left_by_ulimit().items():
        if largest_bytes > left:
            raise InputError(
                f"{label}: this run needs about {_size(largest_bytes)} of memory in one process, "
                f"and `{command}` leaves {_size(left)}. {fix} Or raise that limit."
            )


def _size(count: int) -> str:
    return f"{count / 2**30:,.1f} GB" if count >= 2**30 else f"{count / 2**20:,.0f} MB"


def _left_by_ulimit() -> dict[str, int]:
    used, left = psutil.Process().memory_info(), {}
    for command, (kind, field) in _ULIMITS.items():
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            left[command] = max(0, limit - getattr(used, field, 0))
    return left


def _left_in_cgroups() -> Iterator[int]:
    """A limit on this process's group binds it, and so does one on any group around that."""
    try:
        lines = _OWN_CGROUPS.read_text(errors="surrogateescape").splitlines()
    except OSError:
        return
    for _, controllers, group in (line.split(":", 2) for line in lines):
        for controller in _FILES.keys() & set(controllers.split(",")):
            limit, use, cache = _FILES[controller]
            # In a container the deeper folders are absent, and the top one is its own group.
            for part in (inner := Path(group.lstrip("/")), *inner.parents):
                folder = _CGROUPS / controller / part
                with contextlib.suppress(OSError, ValueError):
                    yield max(0, int((folder / limit).read_text()) - _held(folder, use, cache))


def _held(folder: Path, use: str, cache: str) -> int:
    try:
        counts = dict(line.split() for line in (folder / "memory.stat").read_text().splitlines())
        return max(0, int((folder / use).read_text()) - int(counts.get(cache, 0)))
    except (OSError, ValueError):
        return 0
