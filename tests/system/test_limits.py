import os
from pathlib import Path

import pytest

from coopnode.system import limits

pytestmark = pytest.mark.linux


@pytest.fixture
def cgroups(monkeypatch):
    def make(line, files):
        for name, text in files.items():
            Path("groups", name).parent.mkdir(parents=True, exist_ok=True)
            Path("groups", name).write_text(text)
        Path("own").write_text(f"7:pids:/other\n{line}\n")

    monkeypatch.setattr(limits, "_CGROUPS", Path("groups"))
    monkeypatch.setattr(limits, "_OWN_CGROUPS", Path("own"))
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(24))
    return make


@pytest.mark.parametrize(
    ("line", "files", "cores"),
    [
        ("0::/", {"cpu.max": "max 100000\n"}, 24),
        ("0::/", {"cpu.max": "50000 100000\n"}, 1),
        ("0::/", {"cpu.max": "6400000 100000\n"}, 24),
        ("0::/job/step", {"job/cpu.max": "250000 100000\n", "job/step/cpu.max": "max 100000"}, 3),
        ("3:cpu,cpuacct:/id", {"cpu/cpu.cfs_quota_us": "200\n", "cpu/cpu.cfs_period_us": "100"}, 2),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1\n", "cpu/cpu.cfs_period_us": "100000\n"}, 24),
    ],
)
def test_cores_heed_the_tightest_quota(cgroups, line, files, cores):
    cgroups(line, files)
    assert limits.usable_cores() == cores


@pytest.mark.parametrize(
    ("line", "top", "limit", "use", "cache", "unlimited"),
    [
        ("0::/job/step", "", "max", "current", "file", "max"),
        ("4:memory:/job/step", "memory/", "limit_in_bytes", "usage_in_bytes", "total_cache", 2**63),
    ],
)
def test_memory_heeds_the_tightest_group(cgroups, line, top, limit, use, cache, unlimited):
    for group, most in (("job", 5000), ("job/step", unlimited)):
        files = {limit: str(most), use: "3000", "stat": f"anon 1000\n{cache} 2000\n"}
        cgroups(line, {f"{top}{group}/memory.{name}": text for name, text in files.items()})
    assert min(limits.memory_left_in_cgroups()) == 4000
