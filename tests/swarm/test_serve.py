"""Nodes that something else starts."""

import os
import socket
import stat
import sys
from pathlib import Path

import pytest

from tests.harness import (
    COOPNODE,
    COOPSWARM,
    assert_same_bits,
    coopswarm,
    last_round,
    summary_of,
    until,
)

FLAGS = ["path:2", "--rounds=40", "--trials=3", "--loss=0.2", "--no-report"]
LONG = [*FLAGS, "--rounds=400", "--latency=5ms", "--checkpoint-every=50"]


@pytest.fixture
def serve(background):
    """Starts a launcher, and returns it with a function that starts its nodes."""

    def start(*flags, command="serve"):
        Path("address").unlink(missing_ok=True)
        door = ["--bind=127.0.0.1:0", "--address-file=address"]
        launcher = background(*COOPSWARM, command, *flags, *door)
        until(Path("address").exists)
        join = f"--join={Path('address').read_text().strip()}"

        def node(*arguments, program=COOPNODE, **options):
            return background(*program, *arguments, join, **options)

        return launcher, node

    return start


def test_nodes_may_start_first_and_the_secret_stays_private(background):
    with socket.socket() as reserved:
        # Bound but not listening, so that no other test can take the port meanwhile.
        reserved.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        reserved.bind(("127.0.0.1", 0))
        address = f"localhost:{reserved.getsockname()[1]}"
        nodes = [background(*COOPNODE, role, "--join", address) for role in ("agent", "oracle")]
        nodes[0].says("waiting for a secret")
        launcher = background(*COOPSWARM, "serve", *FLAGS, "--bind", address, "--out=run")
        nodes[0].says("joined as '0'")
    launcher.says("Waiting for agent 1 to join")
    nodes.append(background(*COOPNODE, "agent", "--join", address, "--bind=127.0.0.2"))
    outputs = [process.ends() for process in (launcher, *nodes)]
    assert "listening on 127.0.0.2" in outputs[-1]
    coopswarm("simulate", *FLAGS, "--out=simulated")
    assert_same_bits("run", "simulated")
    file = Path(".state/coopswarm/secret")
    assert stat.S_IMODE(file.stat().st_mode) == 0o600
    stored = [path.read_bytes() for path in Path("run").iterdir()]
    assert file.read_bytes().strip() not in b"".join([*stored, *map(str.encode, outputs)])


def test_refusals_are_in_words_at_the_node(serve):
    launcher, node = serve(*FLAGS, "--out=run")
    first = node("agent", "--name=1")
    first.says("joined as '1'")
    other_version = "from coopnode import __main__, wire; import coopnode.wire.frame; "
    other_version += "wire.frame.PROTOCOL = 99; __main__.main()"
    refused = {
        "is taken by a live node": node("agent", "--name=1"),
        "no node 'one'": node("agent", "--name=one"),
        "secret is wrong": node("oracle", env=os.environ | {"COOPSWARM_SECRET": "not the one"}),
        "protocol version 99": node("oracle", program=[sys.executable, "-c", other_version]),
    }
    for words, process in refused.items():
        assert words in process.ends(2)
        assert "Traceback" not in process.output
    for process in (node("agent"), node("oracle"), first, launcher):
        process.ends()


def test_a_launcher_names_who_never_came_and_a_node_says_that_nobody_answered(serve):
    launcher, node = serve(*FLAGS, "--wait=1s")
    assert "the oracle and agents 0, 1 did not join within 1 s" in launcher.ends(1)
    assert "no launcher answered" in node("agent", "--wait=1s").ends(2)


def test_a_wrong_advertised_address_is_named(serve):
    launcher, node = serve(*FLAGS, "--timeout=3s", "--wait=60s")
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{deaf.getsockname()[1]}"
        nodes = [node("agent"), node("agent"), node("oracle", "--advertise", address)]
        assert f"waits for the oracle (at {address})" in launcher.ends(1)
    for process in nodes:
        process.ends()


def test_a_killed_node_joins_again_from_another_address(serve):
    launcher, node = serve(*LONG, "--out=run")
    nodes = [node("oracle"), node("agent", "--name=0"), node("agent", "--name=1")]
    until(lambda: last_round("run") > 60)
    nodes.pop().kill()
    for process in (node("agent", "--bind=127.0.0.3"), launcher, *nodes):
        process.ends()
    assert [crash["node"] for crash in summary_of("run")["crashes"]] == ["1"]
    coopswarm("simulate", *LONG, "--out=simulated")
    assert_same_bits("run", "simulated")


def test_nodes_leave_when_the_launcher_dies_and_new_ones_finish_the_run(serve):
    launcher, node = serve(*LONG, "--out=run", "--timeout=3s", "--wait=60s")
    nodes = [node("oracle"), node("agent"), node("agent")]
    until(lambda: last_round("run") > 60)
    launcher.kill()
    for process in nodes:
        assert "has gone silent" in process.ends(1)
    launcher, node = serve("run", command="resume")
    for process in (node("oracle"), node("agent"), node("agent"), launcher):
        process.ends()
    coopswarm("simulate", *LONG, "--out=simulated")
    assert_same_bits("run", "simulated")


def test_a_port_that_is_taken_is_refused_before_any_folder_is_made():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        bind = f"--bind=127.0.0.1:{taken.getsockname()[1]}"
        assert "already in use" in coopswarm("serve", *FLAGS, bind, status=2).stderr
    assert not Path("runs").exists()
