"""A real agent process, with this test as its launcher, its oracle and its one neighbour."""

import asyncio
import os

import numpy as np
import pytest
import zmq

from coopnode.transport.security import Keys
from coopnode.transport.sockets import Reader
from coopnode.wire import control
from coopnode.wire.data import DataCodec, largest_frame
from launcher.experiment.plan import load_experiment
from launcher.swarm.registry import Endpoint, Registry
from tests.harness import COOPNODE

pytestmark = pytest.mark.linux  # On Windows, the loop of pytest-asyncio cannot watch a socket.

TOKEN, SECRET = b"t" * 16, "the test's secret"
CODEC = DataCodec(TOKEN, arms=2, trials=1, rounds=9)
X = np.full((2, 2, 1), 8.0)


def offer(content):
    return {"number": 1, "content": np.ascontiguousarray(content)}


class Stage:
    def __init__(self):
        self.said, self.pulls, self.frames = asyncio.Queue(), asyncio.Queue(), asyncio.Queue()
        self.registry = Registry(
            ["0"],
            Endpoint("127.0.0.1", 0, Keys.derive(SECRET.encode())),
            lambda name, wide: control.Welcome(name, TOKEN, 0.1, 60, largest_frame(2, 1), wide),
            2**20,
            lambda _, message: self.said.put_nowait(message),
            on_replaced=None,
        )
        self.transport, self.member = self.registry.transport, self.registry.agents[0]
        self.oracle, self.oracle_at = self.listen(
            zmq.ROUTER, lambda *pull: self.pulls.put_nowait(pull)
        )
        self.inbox, self.inbox_at = self.listen(zmq.PULL, self.frames.put_nowait)

    def listen(self, kind, handle):
        socket, port = self.transport.bind(kind, "127.0.0.1:0", 2**16, queue=1000)
        return Reader(socket, handle, self.transport.drops), f"127.0.0.1:{port}"

    async def hear(self, kind):
        while not isinstance(message := await self.said.get(), kind):
            pass
        return message

    async def pull_of(self, t):
        while True:
            route, frame = await self.pulls.get()
            if CODEC.read_pull(frame, 2)[2] == t:
                return route

    async def frame_of(self, t, again=False):
        while True:
            frame = CODEC.read_neighbour(await self.frames.get())
            if (frame.round, frame.again) == (t, again):
                return frame


@pytest.fixture
async def stage(background):
    stage = Stage()
    join = f"--join=127.0.0.1:{stage.registry.port}"
    stage.process = background(
        *COOPNODE, "agent", join, env=os.environ | {"COOPSWARM_SECRET": SECRET}
    )
    address = (await stage.hear(control.Listening)).address
    stage.outbox = stage.transport.connect(zmq.PUSH, address, queue=10_000)
    settings = {"arms": 2, "trials": 1, "rounds": 9, "trace": True}
    spec = load_experiment("path:2", settings).agent_spec(0)
    peers = (control.NeighbourAddress(stage.inbox_at, 2),)
    stage.member.post(control.AgentSetup(2, spec, None, peers, stage.oracle_at, None))
    await stage.hear(control.Ready)
    stage.member.post(control.Start(1, 0))
    yield stage
    stage.oracle.close()
    stage.inbox.close()
    stage.registry.close()


async def test_bad_frames_are_dropped_and_counted_and_change_nothing(stage):
    stage.oracle.send(CODEC.reward(1, np.array([6.0])), await stage.pull_of(1))
    good = CODEC.round(2, 1, 1, offer(X))
    bad = [
        ("truncated", good[:-8]),
        ("wrong shape", CODEC.round(2, 1, 1, offer(X[:, :1]))),
        ("oversized", good + bytes(10**5)),
        ("not finite", CODEC.round(2, 1, 1, offer(X * np.nan))),
        ("not a neighbour", CODEC.round(2, 5, 1, offer(-X))),
        ("far in the future", CODEC.round(2, 1, 7, offer(-X))),
        ("round out of range", CODEC.round(2, 1, 10**12, offer(-X))),
        ("other epoch", CODEC.round(1, 1, 1, offer(-X))),
        ("wrong token", DataCodec(b"u" * 16, 2, 1, 9).round(2, 1, 1, offer(-X))),
        *[("malformed", b"")] * 1000,
    ]
    for frame in [*(frame for _, frame in bad), good]:
        stage.outbox.send(frame)
    await stage.pull_of(2)
    stage.member.post(control.Stop("done"))
    # Half of its own pull of arm 0, and the neighbour's slot.
    x = (await stage.hear(control.Finished)).outcome.x
    assert x[..., 0].tolist() == [[8.5, 8], [11, 8]]
    reasons = [reason for reason, _ in bad]
    assert (await stage.hear(control.Farewell)).dropped == {r: reasons.count(r) for r in reasons}
    assert stage.process.output.count("malformed") == 10


async def test_what_goes_unanswered_is_asked_for_again(stage):
    await stage.pull_of(1)
    stage.oracle.send(CODEC.reward(1, np.array([6.0])), await stage.pull_of(1))
    first = await stage.frame_of(1)
    await stage.frame_of(1, again=True)
    stage.outbox.send(CODEC.round(2, 1, 1, offer(X)))
    await stage.pull_of(2)
    stage.outbox.send(CODEC.again(2, 1, 1))
    assert (await stage.frame_of(1)).message["content"].tolist() == first.message[
        "content"
    ].tolist()
