"""Agents dealt over several oracles, and the kinds of socket of a local run."""

import json
import os
import re
import stat
import tempfile
from pathlib import Path

import psutil
import pytest

import launcher
from coopnode.system.files import socket_folder
from tests.harness import COOPSWARM, assert_same_bits, last_round, pids_of, until

SETTINGS = {"rounds": 60, "trials": 2, "loss": 0.2, "checkpoint_every": 20, "report": False}


@pytest.mark.linux
def test_three_oracles_that_each_die_give_the_bits_of_one():
    kills = ["oracle@10", "oracle-2@30", "oracle-3@50"]
    run = launcher.run("ring:5", **SETTINGS, oracles=3, kill=kills, out="run")
    launcher.simulate("ring:5", **SETTINGS, out="simulated")
    assert_same_bits("run", "simulated")
    assert [f"{c['node']}@{c['round']}" for c in run.summary["crashes"]] == kills
    pids = json.loads(Path("run/processes.json").read_text())
    assert list(pids["oracles"]) == ["oracle", "oracle-2", "oracle-3"]
    assert pids["oracle"] == pids["oracles"]["oracle"]


def test_in_real_time_an_oracle_returns_to_its_own_agents():
    run = launcher.run("ring:4", **SETTINGS, oracles=2, kill=["oracle-2@10"], tick="10ms")
    assert [agent["rounds"] for agent in run.summary["agents"]] == [60] * 4
    assert run.summary["restarts"] == 1
    assert launcher.replay(run.folder).difference is None


@pytest.fixture
def short_folder():
    """pytest's own are too long for a socket."""
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder)


@pytest.mark.linux
@pytest.mark.parametrize("how", ["terminate", "kill"])
def test_local_sockets_are_private_and_go_with_the_launcher(background, short_folder, how):
    flags = ["path:2", "--rounds=1000000", "--latency=5ms", "--no-report", "--out=run"]
    run = background(*COOPSWARM, "run", *flags, env=os.environ | {"TMPDIR": str(short_folder)})
    until(lambda: last_round("run"))
    [folder] = short_folder.glob("coopswarm-*")
    assert stat.S_IMODE(folder.stat().st_mode) == 0o700
    assert [path.is_socket() for path in folder.iterdir()] == [True] * 4
    for pid in (run.process.pid, *pids_of("run").values()):
        assert psutil.Process(pid).net_connections("inet") == []
    getattr(run.process, how)()
    until(lambda: not folder.exists())


@pytest.mark.linux
@pytest.mark.parametrize("name", ["x" * 100, "missing/folder", "é"])
def test_without_a_fit_folder_there_is_none(short_folder, monkeypatch, name):
    if "/" not in name:
        (short_folder / name).mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(short_folder / name))
    with socket_folder() as folder:
        assert folder is None
        assert not list(short_folder.rglob("coopswarm-*"))


@pytest.mark.linux
def test_tcp_is_used_on_request_or_where_the_path_is_too_long(short_folder, monkeypatch):
    launcher.run("path:2", **SETTINGS, out="unix", encrypt=True)
    launcher.run("path:2", **SETTINGS, out="asked", tcp=True)
    (long := short_folder / ("x" * 100)).mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(long))
    launcher.run("path:2", **SETTINGS, out="long")
    for out, address in {"unix": "ipc://", "asked": "127.0.0.1:", "long": "127.0.0.1:"}.items():
        assert re.search(f"listening on {address}", Path(out, "logs/oracle.log").read_text())
        assert_same_bits(out, "unix")
