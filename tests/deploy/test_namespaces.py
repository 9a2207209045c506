import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import launcher
from tests.harness import ROOT, assert_same_bits, coopswarm, summary_of

FLAGS = ["three.toml", "--rounds=100", "--trials=3", "--latency=30ms", "--no-report", "--trace"]
PRIVATE = ["unshare", "--net", "--mount", "--pid", "--fork", "--kill-child", "--mount-proc"]


@pytest.mark.namespaces
def test_a_swarm_on_four_hosts_is_closed_to_outsiders():
    Path("three.toml").write_text(
        '[graph]\nedges = [["marker-a", "b"], ["b", "c"], ["c", "marker-a"]]'
    )
    done = subprocess.run(
        [*PRIVATE, sys.executable, "-m", "tests.deploy.across_namespaces", *FLAGS, "--out=run"],
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    seen = json.loads(done.stdout)
    hosts = [address.partition(":")[0] for address in seen["addresses"]]
    assert hosts == ["0.0.0.0", "10.77.0.2", "10.77.0.3", "10.77.0.4"]
    coopswarm("simulate", *FLAGS, "--out=simulated")
    assert_same_bits("run", "simulated")

    assert "secret is wrong" in seen["refusal"]
    assert seen["answers"] == 0
    dropped = summary_of("run")["transport"]["dropped"]
    assert dropped.pop("unknown key") >= 2
    assert dropped == {"malformed": 1}

    capture = Path("capture").read_bytes()
    assert capture.count(b"\x07MESSAGE") > 1000  # CURVE's own framing
    rewards = launcher.open_run("run").trace["rewards"]
    secrets = [
        b"marker-a",
        b"AgentSetup",
        b"coop-ucb2",
        Path("coopswarm.secret").read_bytes().strip(),
    ]
    for plain in [*secrets, *(reward.tobytes() for reward in rewards.ravel())]:
        assert plain not in capture
