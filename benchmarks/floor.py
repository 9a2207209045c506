"""The floor: a ring's traffic alone, on blocking ZeroMQ sockets over loopback TCP.

In each round, each process asks an echo server once, sends a payload to both neighbours, and waits
for theirs. There is no event loop, no encoding and no arithmetic.

    python -m benchmarks.floor AGENTS ROUNDS [BYTES]     prints agent-rounds a second
"""

import multiprocessing
import sys
import time
from typing import Any

import zmq

HOST = "tcp://127.0.0.1"


class Ring:
    def __init__(self, agents: int, rounds: int, payload_bytes: int = 160) -> None:
        self._agents, self._rounds, self._payload = agents, rounds, bytes(payload_bytes)
        self._fork = fork = multiprocessing.get_context("fork")
        #: The last port is the echo server's.
        self._ports: Any = fork.Array("i", agents + 1)
        self._seconds: Any = fork.Array("d", agents)
        self._bound, self._done = fork.Barrier(agents + 1), fork.Barrier(agents + 1)
        self._ready = fork.Barrier(agents)

    def _echo(self) -> None:
        socket = zmq.Context().socket(zmq.ROUTER)
        self._ports[-1] = socket.bind_to_random_port(HOST)
        self._bound.wait()
        for _ in range(self._agents * (self._rounds + 1)):
            socket.send(socket.recv(), zmq.SNDMORE)
            socket.send(socket.recv())
        self._done.wait()

    def _agent(self, k: int) -> None:
        context = zmq.Context()
        inbox, oracle, left, right = map(context.socket, (zmq.PULL, zmq.DEALER, zmq.PUSH, zmq.PUSH))
        self._ports[k] = inbox.bind_to_random_port(HOST)
        self._bound.wait()
        peers = ((oracle, -1), (left, (k - 1) % self._agents), (right, (k + 1) % self._agents))
        for socket, peer in peers:
            socket.connect(f"{HOST}:{self._ports[peer]}")
        oracle.send(b"?")
        oracle.recv()
        self._ready.wait()
        began, payload = time.monotonic(), self._payload
        for _ in range(self._rounds):
            oracle.send(b"?")
            oracle.recv()
            left.send(payload)
            right.send(payload)
            inbox.recv()
            inbox.recv()
        self._seconds[k] = time.monotonic() - began
        self._done.wait()

    def agent_rounds_per_s(self) -> float:
        jobs = [(self._echo, ()), *((self._agent, (k,)) for k in range(self._agents))]
        processes = [self._fork.Process(target=job, args=args, daemon=True) for job, args in jobs]
        for process in processes:
            process.start()
        deadline = time.monotonic() + 300
        for process in processes:
            process.join(max(0, deadline - time.monotonic()))
        if any(process.exitcode != 0 for process in processes):
            raise SystemExit("the floor's ring did not finish")
        return self._agents * self._rounds / max(self._seconds)


if __name__ == "__main__":
    print(Ring(*map(int, sys.argv[1:])).agent_rounds_per_s())
