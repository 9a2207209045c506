"""Nodes that something else starts."""

import contextlib
import os
import select
import socket
import stat
import sys
import threading
from pathlib import Path

import pytest
from click.testing import CliRunner

from coopnode.cli import coopnode
from launcher.results.run_events import History
from launcher.resuming import recall_serving
from launcher.swarm.serving import Serving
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

    def start(*flags):
        Path("address").unlink(missing_ok=True)
        endpoint = ["--bind=127.0.0.1:0", "--address-file=address"]
        launcher = background(*COOPSWARM, "serve", *flags, *endpoint)
        until(Path("address").exists)
        join = f"--join={Path('address').read_text().strip()}"

        def node(*arguments, program=COOPNODE, **options):
            return background(*program, *arguments, join, **options)

        return launcher, node

    return start


@pytest.mark.linux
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
    other_version += "wire.frame.PROTOCOL = {}; __main__.main()"
    refused = {
        "is taken by a live node": node("agent", "--name=1"),
        "no node 'one'": node("agent", "--name=one"),
        "secret is wrong": node("oracle", env=os.environ | {"COOPSWARM_SECRET": "not the one"}),
    }
    for version in (1, 99):
        program = [sys.executable, "-c", other_version.format(version)]
        refused[f"protocol version {version}, and the launcher"] = node("oracle", program=program)
    for words, process in refused.items():
        assert words in process.ends(2)
        assert "Traceback" not in process.output
    for process in (node("agent"), node("oracle"), first, launcher):
        process.ends()


def test_a_launcher_names_who_never_came_and_a_node_says_that_nobody_answered(serve):
    launcher, node = serve(*FLAGS, "--wait=1s")
    assert "the oracle and agents 0, 1 did not join within 1 s" in launcher.ends(1)
    alone = [node("agent", "--wait=1s"), node("agent", "--wait=1s", "--supervised")]
    assert all("no launcher answered" in text for text in (alone[0].ends(2), alone[1].ends(0)))


def test_a_port_that_is_forwarded_to_nothing_yet_is_waited_for(background):
    hang_ups, over = [], threading.Event()

    def hang_up(server):
        while not over.is_set():
            if select.select([server], [], [], 0.05)[0]:
                server.accept()[0].close()
                hang_ups.append(1)

    secret = {"env": os.environ | {"COOPSWARM_SECRET": "the right one"}}
    with socket.create_server(("127.0.0.1", 0)) as server, contextlib.ExitStack() as stack:
        address = f"127.0.0.1:{server.getsockname()[1]}"
        (forwarder := threading.Thread(target=hang_up, args=[server])).start()
        stack.callback(forwarder.join)
        stack.callback(over.set)
        node = background(*COOPNODE, "oracle", "--join", address, **secret)
        until(lambda: len(hang_ups) > 12 or node.process.poll() is not None)
    background(*COOPSWARM, "serve", *FLAGS, "--bind", address, **secret)
    node.says("joined as 'oracle'")


@pytest.mark.parametrize("host", ["0.0.0.0", "*:7801", "224.0.0.1"])
def test_an_address_that_nobody_can_reach_is_not_advertised(host):
    done = CliRunner().invoke(coopnode, ["agent", f"--advertise={host}"])
    assert done.exit_code == 2
    assert "no peer can connect" in done.stderr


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


def test_nodes_leave_when_the_launcher_dies_and_new_ones_finish_the_run(serve, background):
    launcher, node = serve(*LONG, "--out=run", "--timeout=3s", "--wait=60s")
    nodes = [node("oracle"), node("agent"), node("agent")]
    until(lambda: last_round("run") > 60)
    launcher.kill()
    for process in nodes:
        assert "has gone silent" in process.ends(1)
    address = Path("address").read_text()
    Path("address").unlink()
    launcher = background(*COOPSWARM, "resume", "run")
    until(lambda: Path("address").exists() or launcher.process.poll() is not None)
    assert Path("address").read_text() == address
    for process in (node("oracle"), node("agent"), node("agent"), launcher):
        process.ends()
    coopswarm("simulate", *LONG, "--out=simulated")
    assert_same_bits("run", "simulated")


@pytest.mark.linux
def test_a_port_that_is_taken_is_refused_before_any_folder_is_made():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        bind = f"--bind=127.0.0.1:{taken.getsockname()[1]}"
        assert "already in use" in coopswarm("serve", *FLAGS, bind, status=2).stderr
    assert not Path("runs").exists()


def test_a_folder_cannot_make_resume_write_to_a_users_file():
    Path("mine.txt").write_text("mine")
    named = {"bind": "127.0.0.1:7801", "address_file": "mine.txt", "secret_file": "new.txt"}
    history = History(name="", mode="serve", sha256="", serving=named)
    assert recall_serving(history, {}) == Serving("127.0.0.1:7801")
    assert recall_serving(history, {"bind": "127.0.0.2:1"}) == Serving("127.0.0.2:1")
