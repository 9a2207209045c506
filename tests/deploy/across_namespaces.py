"""Runs a swarm over four network namespaces, with an outsider on their bridge.

It must itself be started in private network, mount and PID namespaces. It prints what it saw.
"""

import json
import os
import re
import socket
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import zmq

from coopnode.transport.security import Keys
from coopnode.wire.data import DataCodec
from tests.harness import COOPNODE, COOPSWARM, Background, last_round, until

ETH_P_ALL = 3


def make_network():
    commands = ["link set lo up", "link add br0 type bridge", "link set br0 up"]
    commands += ["addr add 10.77.0.99/24 dev br0"]
    for n in range(1, 5):
        commands += [
            f"netns add host{n}",
            f"link add port{n} type veth peer name eth0 netns host{n}",
            f"link set port{n} master br0 up",
            f"-n host{n} addr add 10.77.0.{n}/24 dev eth0",
            f"-n host{n} link set eth0 up",
            f"-n host{n} link set lo up",
        ]
    subprocess.run(["mount", "-t", "tmpfs", "tmpfs", "/run"], check=True)
    for command in commands:
        subprocess.run(["ip", *command.split()], check=True)


def capture():
    tap = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, socket.htons(ETH_P_ALL))
    with open("capture", "wb", buffering=0) as file:
        while True:
            file.write(tap.recv(2**17))


def on_host(n, name, *command, **options):
    return Background(["ip", "netns", "exec", f"host{n}", *command], Path(f"{name}.txt"), **options)


def knock(kind, address, frame, server=None, client=None):
    outsider = zmq.Context.instance().socket(kind)
    if server:
        outsider.curve_serverkey = zmq.curve_public(server)
        outsider.curve_publickey, outsider.curve_secretkey = zmq.curve_public(client), client
    outsider.connect(f"tcp://{address}")
    outsider.send(frame, zmq.NOBLOCK)
    return outsider


def main(*flags):
    make_network()
    threading.Thread(target=capture, daemon=True).start()
    launcher = on_host(1, "launcher", *COOPSWARM, "serve", *flags, "--bind=0.0.0.0:7700")
    launcher.says("Listening")
    join = "--join=10.77.0.1:7700"
    wrong = os.environ | {"COOPSWARM_SECRET": "a wrong guess"}
    refusal = on_host(4, "stranger", *COOPNODE, "agent", join, env=wrong).ends(2)
    nodes = [
        # One agent shares the launcher's host, and reaches it over loopback.
        on_host(
            1, "a", *COOPNODE, "agent", "--join=localhost:7700", "--secret-file=coopswarm.secret"
        ),
        on_host(2, "b", *COOPNODE, "agent", join),
        on_host(3, "c", *COOPNODE, "agent", join),
        on_host(4, "oracle", *COOPNODE, "oracle", join),
    ]
    until(lambda: last_round("run") > 0)
    addresses = [re.search(r"listening on (\S+)", node.output)[1] for node in nodes]

    keys, guess = Keys.derive(Path("coopswarm.secret").read_bytes().strip()), zmq.curve_keypair()[1]
    codec = DataCodec(bytes(16), 10, 3, 100)
    pull, offer = codec.pull(1, 0, 1, np.zeros(3, np.uint16)), codec.round(1, 0, 1, None)
    knocks = []
    for keying in [(), (guess, guess), (keys.server, guess)]:
        knocks.append(knock(zmq.DEALER, addresses[3], pull, *keying))
        knocks.append(knock(zmq.PUSH, addresses[2], offer, *keying))
    # The control: with the secret, a frame gets far enough to be counted.
    knocks.append(knock(zmq.PUSH, addresses[2], b"\xff", keys.server, keys.client))
    for process in (launcher, *nodes):
        process.ends()
    answers = sum(outsider.poll(0) for outsider in knocks)
    print(json.dumps({"refusal": refusal, "addresses": addresses, "answers": answers}), flush=True)
    os._exit(0)


if __name__ == "__main__":
    main(*sys.argv[1:])
