"""The oracle's process. It keeps no state between pulls, so any pull may be repeated."""

import zmq

from coopnode.core.rewards import Oracle
from coopnode.net.node import Node
from coopnode.plugins import make_oracle
from coopnode.transport.sockets import Reader, hurry
from coopnode.wire.control import Message, OracleSetup, Ready
from coopnode.wire.data import DataCodec


class OracleNode(Node):
    _oracle: Oracle | None = None

    def listen(self, address: str) -> int:
        socket, port = self.transport.bind(zmq.ROUTER, address, self.welcome.frame_bytes, queue=16)
        self._pulls = Reader(socket, self._on_pull, self.transport.drops)
        moment_s = min(0.02, self.welcome.beat_s / 3)
        hurry([self._pulls], lambda: self._pulls if self.active else None, moment_s)
        return port

    def handle(self, message: Message) -> None:
        if isinstance(message, OracleSetup):
            spec = message.spec
            self._oracle = self._oracle or make_oracle(spec)
            self._codec = DataCodec(self.welcome.token, spec.arms, spec.trials, spec.rounds)
            self._kill_at = message.kill_at
            self.channel.post(Ready(message.epoch))

    def _on_pull(self, route: bytes, frame: bytes) -> None:
        if self._oracle is None or not self.active:
            return
        agent, t, arms = self._codec.read_pull(frame, self._oracle.spec.agents)
        if self._kill_at is not None and t >= self._kill_at:
            self.die(self._kill_at)
        else:
            self._pulls.send(self._codec.reward(t, self._oracle.pull(agent, t, arms)), route)
