"""One replica of a service. It calls the backends in three ways side by side, to compare them."""

import asyncio
import itertools
import random
import signal
import time
from functools import partial
from multiprocessing.connection import Connection

from coopnode import Peer

TIMEOUT_S = 0.5
CALLS_PER_S = 8
HALF_LIFE_S = 2.0


async def timed_call(port: int) -> float:
    """Seconds. A failure costs the whole timeout, or a backend that fails at once would win."""
    began = time.monotonic()
    try:
        async with asyncio.timeout(TIMEOUT_S):
            reader, writer = await asyncio.open_connection("127.0.0.1", port)
            try:
                writer.write(b"GET / HTTP/1.0\r\n\r\n")
                answer = await reader.read()
            finally:
                writer.close()
    except (OSError, TimeoutError):
        return TIMEOUT_S
    return time.monotonic() - began if answer.startswith(b"HTTP/1.0 2") else TIMEOUT_S


async def balanced_call(peer: Peer[str], ports: dict[str, int]) -> float:
    backend = peer.choose()
    latency_s = await timed_call(ports[backend])
    peer.report(backend, latency_s)
    return latency_s


async def serve(parent: Connection, ports: dict[str, int], clients: int, seconds: float) -> None:
    new_peer = partial(Peer[str], ports, minimize=True, half_life_s=HALF_LIFE_S)
    async with (
        new_peer(agents=clients, bind="127.0.0.1:0", neighbours=parent.recv()) as sharing,
        new_peer() as alone,
    ):
        parent.send(sharing.address)
        parent.recv()  # All clients begin together.
        turns = itertools.cycle(random.sample(list(ports.values()), len(ports)))
        calls = []
        await asyncio.sleep(random.random() / CALLS_PER_S)
        for _ in range(round(seconds * CALLS_PER_S)):
            ways = balanced_call(sharing, ports), balanced_call(alone, ports)
            calls.append(asyncio.gather(*ways, timed_call(next(turns))))
            await asyncio.sleep(1 / CALLS_PER_S)
        parent.send(await asyncio.gather(*calls))


def main(parent: Connection, ports: dict[str, int], clients: int, seconds: float) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # On Ctrl-C the parent ends its clients.
    asyncio.run(serve(parent, ports, clients, seconds))
