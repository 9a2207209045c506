"""What this process may use: descriptors, threads, cores and memory. None means no limit."""

import contextlib
import math
import os
import sys
from collections.abc import Iterator
from pathlib import Path

if sys.platform != "win32":
    import resource

#: For the environment. A node computes on small arrays, and shares its host with many others.
ONE_BLAS_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_CGROUPS, _OWN_CGROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
#: For each version of cgroups: the files of the limit and of the use, and the line of memory.stat
#: that counts cached files. The kernel gives those up before it refuses memory.
_MEMORY_FILES = (
    ("memory.max", "memory.current", "file"),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_cache"),
)
#: The same for the quota of processor time, and the period in which it may be used.
_QUOTA_FILES = (("cpu.max",), ("cpu.cfs_quota_us", "cpu.cfs_period_us"))


def descriptor_limit() -> int | None:
    """How many files and sockets may be open, as things stand."""
    if sys.platform == "win32":
        return None
    return _finite(resource.getrlimit(resource.RLIMIT_NOFILE)[0])


def raise_descriptor_limit() -> int | None:
    """Allow all the descriptors that there are, and return the new limit."""
    if sys.platform != "win32":
        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        # macOS reports no hard limit, and refuses anything above 10240.
        for wanted in (hard, max(soft, 10240)):
            with contextlib.suppress(ValueError, OSError):
                resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
                break
    return descriptor_limit()


def port_limit() -> int | None:
    """How many local ports a swarm may take, where even ZeroMQ's own threads talk through them."""
    # Half of Windows' 16,384, since a recovery connects anew while the old ports are still held.
    return 8192 if sys.platform == "win32" else None


def thread_limit() -> int | None:
    """For all of this user's processes together."""
    if sys.platform == "win32" or os.getuid() == 0:
        return None
    return _finite(resource.getrlimit(resource.RLIMIT_NPROC)[0])


def usable_cores() -> int:
    """Those that this process may run on, or fewer if a container or a job has a CPU quota."""
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    for folder in _cgroups("cpu"):
        for names in _QUOTA_FILES:
            with contextlib.suppress(OSError, ValueError):
                words = b" ".join((folder / name).read_bytes() for name in names).split()
                quota, period = map(int, words)
                if quota > 0:
                    cores = min(cores, math.ceil(quota / period))
    return cores


def memory_left_by_ulimit() -> dict[str, int]:
    """The bytes that this process may still take, by the command that set the limit."""
    left: dict[str, int] = {}
    if sys.platform == "linux":  # The others do not enforce these.
        kinds = {"ulimit -v": (resource.RLIMIT_AS, 0), "ulimit -d": (resource.RLIMIT_DATA, 5)}
        for command, (kind, column) in kinds.items():
            if (limit := _finite(resource.getrlimit(kind)[0])) is not None:
                pages = int(Path("/proc/self/statm").read_bytes().split()[column])
                left[command] = max(0, limit - pages * resource.getpagesize())
    return left


def memory_left_in_cgroups() -> Iterator[int]:
    """The bytes that each container or job around this process has left."""
    for folder in _cgroups("memory"):
        for limit, use, cache in _MEMORY_FILES:
            with contextlib.suppress(OSError, ValueError):
                yield max(0, int((folder / limit).read_bytes()) - _held(folder, use, cache))


def _held(folder: Path, use: str, cache: str) -> int:
    try:
        counts = dict(map(bytes.split, (folder / "memory.stat").read_bytes().splitlines()))
        return max(0, int((folder / use).read_bytes()) - int(counts.get(cache.encode(), 0)))
    except (OSError, ValueError):
        return 0


def _cgroups(controller: str) -> Iterator[Path]:
    """A limit on this process's group binds it, and so does one on any group around that."""
    try:
        lines = os.fsdecode(_OWN_CGROUPS.read_bytes()).splitlines()
    except OSError:
        return
    for _, controllers, group in (line.split(":", 2) for line in lines):
        # Version 2 names no controller.
        for top in {"", controller} & set(controllers.split(",")):
            # In a container the deeper folders are absent, and the top one is its own group.
            for part in (inner := Path(group.lstrip("/")), *inner.parents):
                yield _CGROUPS / top / part


def _finite(limit: int) -> int | None:
    return limit if 0 <= limit < 2**63 - 1 else None
