"""A relay in front of one node swallows its flows, as a firewall that has forgotten them does."""

import contextlib
import json
import selectors
import socket
import threading
from pathlib import Path

import pytest

import launcher
from tests.harness import COOPNODE, COOPSWARM, assert_same_bits, last_round, summary_of, until

SETTINGS = {"trials": 2, "loss": 0.2, "latency": "5ms"}


class Relay:
    """Forwards a port on loopback. After `swallow`, the open flows carry nothing and stay open."""

    def __init__(self):
        self._endpoint = socket.create_server(("127.0.0.1", 0))
        self.address = f"127.0.0.1:{self._endpoint.getsockname()[1]}"
        self.target, self.flows, self._open = None, 0, True
        self._other, self._swallowed = {}, set()
        self._thread = threading.Thread(target=self._serve)
        self._thread.start()

    def swallow(self):
        self._swallowed = set(self._other.copy())

    def _serve(self):
        with selectors.DefaultSelector() as selector:
            selector.register(self._endpoint, selectors.EVENT_READ)
            while self._open:
                for key, _ in selector.select(0.05):
                    if (end := key.fileobj) is self._endpoint:
                        near = end.accept()[0]
                        far = socket.create_connection(("127.0.0.1", until(lambda: self.target)))
                        self._other |= {near: far, far: near}
                        self.flows += 1
                        for end in (near, far):
                            end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                            selector.register(end, selectors.EVENT_READ)
                        continue
                    data = b""
                    with contextlib.suppress(OSError):
                        if (data := end.recv(2**16)) and end not in self._swallowed:
                            self._other[end].sendall(data)
                    if not data:
                        selector.unregister(end)

    def close(self):
        self._open = False
        self._thread.join()
        for end in (self._endpoint, *self._other):
            end.close()


@pytest.fixture
def behind_relays(background):
    """Serves path:2, with a relay in front of agent 1, the oracle and agent 0's launcher."""
    relays = Relay(), Relay(), Relay()

    def start(*flags):
        flags += tuple(f"--{key}={value}" for key, value in SETTINGS.items())
        endpoint = ["--bind=127.0.0.1:0", "--address-file=address", "--out=run", "--no-report"]
        run = background(*COOPSWARM, "serve", "path:2", *flags, *endpoint)
        until(Path("address").exists)
        address = Path("address").read_text().strip()
        relays[2].target = int(address.partition(":")[2])
        background(*COOPNODE, "agent", "--name=0", f"--join={relays[2].address}")
        for relay, role in zip(relays, (["agent", "--name=1"], ["oracle"]), strict=False):
            node = background(*COOPNODE, *role, f"--join={address}", "--advertise", relay.address)
            node.says("listening on")
            relay.target = int(node.output.split("listening on 127.0.0.1:")[1].split()[0])
        return run, relays

    yield start
    for relay in relays:
        relay.close()


def test_lock_step_replaces_each_kind_of_flow_and_keeps_its_bits(behind_relays):
    run, relays = behind_relays("--rounds=300")
    until(lambda: last_round("run") > 0)
    before = [relay.flows for relay in relays]
    for relay in relays:
        relay.swallow()
    run.ends()
    assert all(relay.flows > flows for relay, flows in zip(relays, before, strict=True))
    assert summary_of("run")["restarts"] == 0
    launcher.simulate("path:2", **SETTINGS, rounds=300, out="simulated", report=False)
    assert_same_bits("run", "simulated")


@pytest.mark.linux
def test_real_time_hears_its_neighbour_again(behind_relays):
    def heard_after(t):
        lines = Path("run/schedule.jsonl").read_text().split("\n")[:-1]
        used = (e["used"] for e in map(json.loads, lines) if e["agent"] == 1 and e["round"] > t)
        return "".join("x" if frames else "." for frames in used)

    run, relays = behind_relays("--tick=50ms", "--rounds=10000")
    swallowed = until(lambda: last_round("run") > 5 and last_round("run"))
    relays[0].swallow()
    until(lambda: "." * 10 + "x" in heard_after(swallowed))
    run.process.terminate()
    run.ends(130)
    assert launcher.replay("run").difference is None
