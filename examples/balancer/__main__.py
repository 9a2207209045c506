"""Clients that choose among HTTP backends, of which the quickest turns slow halfway.

Run it with: python examples/balancer
"""

import argparse
import multiprocessing
import statistics
import time

import client
from backends import Backend

LATENCIES_MS = {"a": 10, "b": 20, "c": 40, "d": 60, "e": 80, "f": 100, "g": 120, "h": 140}
SLOW_MS = 150
WAYS = ("peers that share", "peers alone", "round robin")


def measure(clients: int, seconds: float) -> list[list[list[float]]]:
    """Latencies in seconds, as [client][call][way]."""
    backends = {name: Backend(ms / 1000) for name, ms in LATENCIES_MS.items()}
    ports = {name: backend.server_port for name, backend in backends.items()}
    spawn, pipes = multiprocessing.get_context("spawn"), []
    for _ in range(clients):
        ours, theirs = spawn.Pipe()
        arguments = (theirs, ports, clients, seconds)
        spawn.Process(target=client.main, args=arguments, daemon=True).start()
        theirs.close()
        pipes.append(ours)
    addresses: list[str] = []
    for pipe in pipes:
        pipe.send(addresses[-2:])  # Each lists the two before it. A link works both ways.
        addresses.append(pipe.recv())
    for pipe in pipes:
        pipe.send("go")
    print(f"{clients} clients call {len(backends)} backends for {seconds:g} s.", flush=True)
    time.sleep(seconds / 2)
    backends["a"].latency_s = SLOW_MS / 1000
    print(f"Backend a slows from {LATENCIES_MS['a']} ms to {SLOW_MS} ms.", flush=True)
    return [pipe.recv() for pipe in pipes]


def show(latencies: list[list[list[float]]]) -> None:
    half = len(latencies[0]) // 2
    print(f"\n{'mean latency':18}{'before':>10}{'after':>10}{'in all':>10}")
    for way, name in enumerate(WAYS):
        means = (
            statistics.mean(call[way] for calls in latencies for call in calls[part])
            for part in (slice(half), slice(half, None), slice(None))
        )
        print(f"{name:18}" + "".join(f"{1000 * mean:7.1f} ms" for mean in means))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python examples/balancer", description=__doc__)
    parser.add_argument("--clients", type=int, default=6)
    parser.add_argument("--seconds", type=float, default=20)
    options = parser.parse_args()
    if options.clients < 1 or not 1 <= options.seconds <= 3600:
        parser.error("give at least 1 client, and from 1 to 3600 seconds")
    try:
        show(measure(options.clients, options.seconds))
    except KeyboardInterrupt:
        raise SystemExit(130) from None
