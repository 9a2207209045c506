"""An oracle's process. Agents repeat a pull until it is answered, but the source is asked once."""

from asyncio import Future
from dataclasses import dataclass
from functools import partial

import zmq

from coopnode.core.arrays import Floats
from coopnode.core.rewards import Oracle
from coopnode.net.node import Node
from coopnode.plugins import make_oracle
from coopnode.transport.sockets import Reader, hurry, queue_for
from coopnode.wire.control import Message, Noted, OracleSetup, Ready
from coopnode.wire.data import DataCodec


@dataclass(slots=True)
class _Pull:
    """An agent's newest pull, where its answer goes, and the answer once there is one."""

    epoch: int = 0
    round: int = 0
    route: bytes = b""
    reward: bytes | None = None


class OracleNode(Node):
    _oracle: Oracle | None = None

    def listen(self, address: str) -> int:
        frame_bytes = self.welcome.frame_bytes
        socket, port = self.transport.bind(zmq.ROUTER, address, frame_bytes, queue_for(frame_bytes))
        self._pulls = Reader(socket, self._on_pull, self.transport.drops)
        return port

    def handle(self, message: Message) -> None:
        if not isinstance(message, OracleSetup):
            return
        if self._oracle is None:
            spec = message.spec
            self._oracle = make_oracle(spec)
            self._codec = DataCodec(self.welcome.token, spec.arms, spec.trials, spec.rounds)
            self._newest = [_Pull() for _ in range(spec.agents)]
            # Answers from other threads come through the loop, which must then be free.
            if self._oracle.pool is None:
                moment_s = min(0.02, self.welcome.beat_s / 3)
                hurry([self._pulls], lambda: self._pulls if self.active else None, moment_s)
        self._kill_at = message.kill_at
        self.channel.post(Ready(message.epoch))

    def hand_over(self, with_outcome: bool) -> None:
        self.on_beat()

    def on_beat(self) -> None:
        while self._oracle is not None and self._oracle.notes:
            self.channel.post(Noted(self._oracle.notes.pop()))

    def _on_pull(self, route: bytes, frame: bytes) -> None:
        if (oracle := self._oracle) is None or not self.active:
            return
        epoch, agent, t, arms = self._codec.read_pull(frame, oracle.spec.agents)
        pull = self._newest[agent]
        if self._kill_at is not None and t >= self._kill_at:
            self.die(self._kill_at)
        elif epoch > pull.epoch or (epoch == pull.epoch and t > pull.round):
            pull.epoch, pull.round, pull.route, pull.reward = epoch, t, route, None
            if oracle.pool is None:
                pull.reward = reward = self._codec.reward(t, oracle.pull(agent, t, arms))
                self._pulls.send(reward, route)
            else:
                drawn = self.loop.run_in_executor(oracle.pool, oracle.pull, agent, t, arms)
                drawn.add_done_callback(partial(self._on_drawn, pull, epoch, t))
        elif (epoch, t) == (pull.epoch, pull.round):
            pull.route = route  # The agent may have connected anew.
            if pull.reward is not None:
                self._pulls.send(pull.reward, route)

    def _on_drawn(self, pull: _Pull, epoch: int, t: int, drawn: Future[Floats]) -> None:
        if self.active and (epoch, t) == (pull.epoch, pull.round):
            pull.reward = self._codec.reward(t, drawn.result())
            self._pulls.send(pull.reward, pull.route)
