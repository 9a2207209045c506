"""`timed` on real sockets, beside P2C and a real HAProxy, in scenes of tests/peer/scenes.py.

Each way has its own copy of the four backends, and all ways meet the same arrivals at once. Four
client processes call the backends themselves, or through one HAProxy, which sees all their calls.
"""

import asyncio
import contextlib
import json
import math
import random
import shutil
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.measuring import report
from coopnode import Peer
from coopnode.system.event_loop import new_event_loop
from tests.peer.bench import free_ports
from tests.peer.scenes import P2C, SCENES, Call, Scene, Timed, best_turns, lost, run

NAMES = ("steady", "queues at 50%", "queues at 80%", "unequal queues", "hang", "regions")
WAYS = ("timed", "P2C", "leastconn", "random(2)")
HOST, END = "127.0.0.1", b"\r\n\r\n"
ENDINGS = (OSError, EOFError, asyncio.CancelledError)


def scene_of(name: str, seconds: float) -> Scene:
    scene = replace(SCENES[name], seconds=seconds)
    if name != "hang":
        return scene
    at = seconds / 4
    return replace(scene, measure=lost(at, at + 5), change=best_turns(math.inf, at), seconds=at + 5)


class Ports:
    """Four backends for each way, a front for each way, and the peers."""

    def __init__(self, first: int) -> None:
        self.backends = {way: range(first + 4 * n, first + 4 * n + 4) for n, way in enumerate(WAYS)}
        self.fronts = {way: first + 16 + n for n, way in enumerate(WAYS)}
        self.peers = f"{HOST}:{first + 20}-{first + 23}"


async def start_signal() -> float:
    print("ready", flush=True)
    await asyncio.to_thread(sys.stdin.readline)
    return time.monotonic()


async def backends(scene: Scene, ports: Ports) -> None:
    free_at: dict[int, float] = defaultdict(float)

    async def serve(port: int, number: int, rng: random.Random, reader: Any, writer: Any) -> None:
        with contextlib.closing(writer), contextlib.suppress(*ENDINGS):
            while True:
                replica, now = int((await reader.readuntil(END))[5:6]), time.monotonic()
                mean_s = scene.change(now - began, replica, number, scene.means_ms[number]) / 1000
                if mean_s == math.inf:
                    await reader.read()
                    return
                if scene.queues:
                    free_at[port] = max(free_at[port], now) + mean_s * rng.expovariate(1)
                    wait_s = free_at[port] - now
                else:
                    wait_s = mean_s * rng.lognormvariate(-(scene.shape**2) / 2, scene.shape)
                await asyncio.sleep(wait_s)
                writer.write(b"HTTP/1.1 204 No Content" + END)

    servers = [
        await asyncio.start_server(partial(serve, port, number, random.Random(number)), HOST, port)
        for way in WAYS
        for number, port in enumerate(ports.backends[way])
    ]
    began = await start_signal()
    await asyncio.to_thread(sys.stdin.read)
    for server in servers:
        server.close()


async def client(scene: Scene, ports: Ports, ways: list[str], k: int) -> None:
    idle: dict[int, list[Any]] = defaultdict(list)
    p2c, calls = P2C(scene, k), defaultdict(list)

    async def fails(port: int) -> bool:
        writer = None
        try:
            async with asyncio.timeout(scene.timeout_s):
                free = idle[port]
                reader, writer = free.pop() if free else await asyncio.open_connection(HOST, port)
                writer.write(b"GET /%d HTTP/1.1\r\nHost: backend" % k + END)
                if (await reader.readuntil(END)).startswith(b"HTTP/1.1 204"):
                    free.append((reader, writer))
                    return False
        except (OSError, EOFError):
            pass
        if writer:
            writer.close()
        return True

    async def call(way: str) -> None:
        t = time.monotonic() - began
        if way == "timed":
            timed = peer.timed(scene.timeout_s)
            timed.end(failed := await fails(ports.backends[way][timed.arm]))
        elif way == "P2C":
            backend, _ = p2c.begin(t, k)
            failed, ended = await fails(ports.backends[way][backend]), time.monotonic() - began
            p2c.end(ended, k, backend, ended - t, failed)
        else:
            failed = await fails(ports.fronts[way])
        calls[way].append(Call(t, k, -1, 1000 * (time.monotonic() - began - t), failed))

    links: dict[str, Any] = {"bind": ports.peers, "neighbours": [ports.peers]}
    async with Peer(range(4), minimize=True, half_life_s=scene.half_life_s, **links) as peer:
        began, rng, t = await start_signal(), random.Random(k), 0.0
        async with asyncio.TaskGroup() as group:
            while (t := t + rng.expovariate(scene.rate / scene.replicas)) < scene.seconds:
                await asyncio.sleep(max(began + t - time.monotonic(), 0))
                for way in rng.sample(ways, len(ways)):
                    group.create_task(call(way))
    print(json.dumps(calls), flush=True)


def start_haproxy(stack: contextlib.ExitStack, ports: Ports) -> None:
    lines = ["global", "maxconn 400", "nbthread 1", "defaults", "mode http", "http-reuse always"]
    lines += ["timeout connect 5s", "timeout client 60s", "timeout server 5s"]
    for n, way in enumerate(WAYS[2:]):
        lines += [f"listen way{n}", f"bind {HOST}:{ports.fronts[way]}", f"balance {way}"]
        lines += [f"server s{port} {HOST}:{port}" for port in ports.backends[way]]
    config = Path(stack.enter_context(tempfile.TemporaryDirectory()), "haproxy.cfg")
    config.write_text("\n".join(lines) + "\n", encoding="utf-8")
    haproxy = stack.enter_context(subprocess.Popen(["haproxy", "-db", "-f", config]))
    stack.callback(haproxy.terminate)
    while haproxy.poll() is None:
        with contextlib.suppress(OSError), socket.create_connection((HOST, ports.fronts[WAYS[-1]])):
            return
        time.sleep(0.05)
    raise SystemExit("HAProxy did not start")


def measure(name: str, seconds: float, ways: tuple[str, ...]) -> dict[str, list[Call]]:
    first, calls = free_ports(24), defaultdict(list)
    with contextlib.ExitStack() as stack:
        if WAYS[-1] in ways:
            start_haproxy(stack, Ports(first))
        processes: list[Any] = []
        for k in (None, *range(4)):
            job = json.dumps([name, seconds, first, ways, k])
            command = [sys.executable, "-m", "benchmarks.balancers", job]
            process = subprocess.Popen(command, stdin=-1, stdout=-1, encoding="utf-8")
            processes.append(stack.enter_context(process))
        if [process.stdout.readline() for process in processes] != ["ready\n"] * 5:
            raise SystemExit("the clients and backends did not start")
        for process in processes:
            print(file=process.stdin, flush=True)
        for process in processes[1:]:
            for way, rows in json.loads(process.stdout.readline()).items():
                calls[way] += map(Call._make, rows)
    return calls


def balancers(_repeats: int, seconds: float = 25, names: tuple[str, ...] = NAMES) -> None:
    ways = WAYS if shutil.which("haproxy") else WAYS[:2]
    if ways != WAYS:
        report("HAProxy", "skipped, since it is not on PATH", "")
    for name in names:
        scene, calls = scene_of(name, seconds), measure(name, seconds, ways)
        unit = "calls lost in 5 s" if name == "hang" else "mean ms"
        figure = ", ".join(f"{way} {scene.measure(calls[way]):.1f}" for way in ways)
        target = f"{scene.target}, and the sockets' own time" if scene.target else "P2C's or less"
        report(f"{name}, {unit}", figure, "25" if name == "hang" else target)


def scenes(_repeats: int, seeds: int = 4) -> None:
    """All scenes on a hand-moved clock. They are seeded, so the machine's speed changes nothing."""
    for name, scene in SCENES.items():
        ours, p2c = ([run(scene, way, seed) for seed in range(seeds)] for way in (Timed, P2C))
        figure = f"timed {statistics.mean(ours):.1f}, P2C {statistics.mean(p2c):.1f}"
        report(f"simulated, {name}", figure, f"{scene.target or 'P2C or less'}")


if __name__ == "__main__":
    name, seconds, first, ways, k = json.loads(sys.argv[1])
    setting = scene_of(name, seconds), Ports(first)
    with asyncio.Runner(loop_factory=new_event_loop) as runner:
        runner.run(backends(*setting) if k is None else client(*setting, ways, k))
