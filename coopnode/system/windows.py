"""Windows' own calls for child processes."""

import contextlib
import ctypes
import functools
import os
import struct
import subprocess
import sys
from ctypes import wintypes
from typing import Any

from coopnode.system.signals import KILLED

assert sys.platform == "win32"

import _winapi  # noqa: E402

_kernel = ctypes.WinDLL("kernel32")
_kernel.CreateJobObjectW.restype = wintypes.HANDLE
_EXTENDED_LIMIT_INFORMATION, _KILL_ON_JOB_CLOSE = 9, 0x2000


def start_process(
    command: list[str], env: dict[str, str], handles: list[int], streams: dict[str, Any]
) -> "subprocess.Popen[bytes]":
    """A process that inherits `handles`, hears no Ctrl-C, and is killed when this one ends."""
    for handle in handles:
        os.set_handle_inheritable(handle, True)
    # In a virtual environment, python.exe only starts the real one, whose id would be unknown.
    real: str = getattr(sys, "_base_executable", command[0])
    if real != command[0]:
        env = env | {"__PYVENV_LAUNCHER__": command[0]}
    process: subprocess.Popen[bytes] = subprocess.Popen(
        [real, *command[1:]],
        env={"PYTHONIOENCODING": "utf-8"} | env,
        startupinfo=subprocess.STARTUPINFO(lpAttributeList={"handle_list": handles}),
        creationflags=subprocess.CREATE_NEW_PROCESS_GROUP,
        **streams,
    )
    # Where this is refused, the child still ends when its pipe does.
    _kernel.AssignProcessToJobObject(_job(), wintypes.HANDLE(_handle(process)))
    return process


def kill_process(process: "subprocess.Popen[bytes]") -> None:
    """`Popen.kill` would give the status 1, as if the process had failed."""
    with contextlib.suppress(PermissionError):  # It has ended already.
        _winapi.TerminateProcess(_handle(process), KILLED % 2**32)


def signed_status(status: int) -> int:
    """Statuses are unsigned here, so the small negative ones that stand for signals wrap round."""
    return status - 2**32 if status > 2**32 - 64 else status


def _handle(process: "subprocess.Popen[bytes]") -> int:
    return int(vars(process)["_handle"])


@functools.cache
def _job() -> wintypes.HANDLE:
    """Only this process holds it, so it closes however this process ends."""
    job = wintypes.HANDLE(_kernel.CreateJobObjectW(None, None))
    # JOBOBJECT_EXTENDED_LIMIT_INFORMATION, with nothing set but its flags.
    limits = struct.pack("16xI0P2PI0PP2I0q6Q4P", _KILL_ON_JOB_CLOSE, *[0] * 16)
    _kernel.SetInformationJobObject(job, _EXTENDED_LIMIT_INFORMATION, limits, len(limits))
    return job
