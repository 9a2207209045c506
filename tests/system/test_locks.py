import os
import subprocess
import sys
import threading
from pathlib import Path

import pytest

from coopnode.system import locks
from coopnode.system.files import replace_file
from coopnode.system.locks import LockFile, lock_bytes, lock_file, unlock_bytes

TAKES = """
import os, sys
from coopnode.system.locks import lock_bytes
file = os.open("bytes", os.O_RDWR)
for byte in range(4):
    try:
        lock_bytes(file, byte)
        print(byte)
    except BlockingIOError:
        pass
"""


def test_a_locked_file_stays_readable_and_keeps_out_a_second_holder():
    (path := Path("file")).write_bytes(b"content")
    with path.open("r+b") as second:
        with path.open("r+b") as first:
            lock_file(first.fileno(), path)
            assert (first.tell(), path.read_bytes()) == (0, b"content")
            with pytest.raises(BlockingIOError):
                lock_file(second.fileno(), path)
        lock_file(second.fileno(), path)


@pytest.mark.linux
def test_where_flock_bars_readers_a_byte_beyond_the_content_is_locked(monkeypatch):
    """As on an SMB mount. Closing another descriptor must not end that lock."""
    monkeypatch.setattr(locks, "_is_readable", lambda _: False)
    with Path("file").open("wb") as first, Path("file").open("wb") as second:
        lock_file(first.fileno(), Path("file"))
        Path("file").read_bytes()
        locks.fcntl.flock(second, locks.fcntl.LOCK_EX | locks.fcntl.LOCK_NB)
        lock_bytes(second.fileno(), 0, 2**20)
        with pytest.raises(BlockingIOError):
            lock_file(second.fileno(), Path("file"))


def test_another_process_gets_only_the_bytes_that_are_free():
    with Path("bytes").open("wb") as file:
        lock_bytes(file.fileno(), 0)
        lock_bytes(file.fileno(), 2, count=0)
        unlock_bytes(file.fileno(), 0)
        assert subprocess.check_output([sys.executable, "-c", TAKES]).split() == [b"0", b"1"]


def test_a_lock_file_leaves_nothing():
    held = LockFile(Path("lock"))
    with pytest.raises(BlockingIOError):
        LockFile(Path("lock"))
    held.close()
    LockFile(Path("lock")).close()
    assert not os.path.exists("lock")


def test_a_file_that_a_reader_has_open_is_replaced():
    Path("old").write_bytes(b"old")
    Path("new").write_bytes(b"new")
    with Path("old").open("rb") as reader:
        (closing := threading.Timer(0.05, reader.close)).start()
        replace_file(Path("new"), Path("old"))
        closing.join()
    assert Path("old").read_bytes() == b"new"
