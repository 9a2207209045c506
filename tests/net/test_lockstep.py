"""The lock-step protocol with no socket: the test is the network, the oracle and the clock."""

import random

import numpy as np
import pytest

import launcher
from coopnode.net.lockstep import LockStep
from coopnode.plugins import make_oracle
from coopnode.wire import control
from coopnode.wire.channel import NOBODY, THE_ORACLE, Channel
from launcher.experiment.plan import load_experiment

SETTINGS = {"rounds": 30, "trials": 2, "arms": 3, "loss": 0.2, "delay": "0..2", "trace": True}
WELCOME = control.Welcome("", b"t" * 16, beat_s=0.25, timeout_s=30, frame_bytes=0, wide=False)


class Ends:
    """One agent's io. A flow is (sender, receiver), with None for the oracle."""

    def __init__(self, network, k):
        self.network, self.k = network, k

    def flow(self, link):
        return self.k, None if link is None else self.network.neighbours[self.k][link]

    def ask(self, pull):
        self.send(None, pull)

    def send(self, link, frame):
        if self.flow(link) not in self.network.dead:
            self.network.flying.append((*self.flow(link), frame))

    def redial(self, link):
        self.network.redials.append(self.flow(link))
        self.network.dead.discard(self.flow(link))


class Network:
    def __init__(self, topology):
        experiment = load_experiment(topology, SETTINGS)
        self.neighbours = experiment.graph.neighbours
        self.oracle = make_oracle(experiment.oracle_spec())
        self.flying, self.dead, self.redials, self.loops = [], set(), [], []
        for k, others in enumerate(self.neighbours):
            peers = (control.NeighbourAddress("", 1),) * len(others)
            setup = control.AgentSetup(1, experiment.agent_spec(k), None, peers, "", None)
            self.loops.append(LockStep(setup, WELCOME, Channel(b"s", len), Ends(self, k)))
            self.loops[k].on_order(control.Start(1, 0))

    @property
    def rounds(self):
        return [loop.agent.t for loop in self.loops]

    def deliver(self, sender, receiver, frame):
        if receiver is None:
            codec = self.loops[sender].codec
            _, k, t, arms = codec.read_pull(frame, len(self.loops))
            self.flying.append((None, k, codec.reward(t, self.oracle.pull(k, t, arms))))
        elif sender is None:
            self.loops[receiver].on_reward(frame)
        else:
            self.loops[receiver].on_neighbour(frame)

    def flow(self, until=lambda: False):
        while self.flying and not until():
            self.deliver(*self.flying.pop(0))

    def beat(self):
        for loop in self.loops:
            loop.on_beat()

    def assert_as_simulated(self, topology):
        assert set(self.rounds) == {31}
        trace = launcher.simulate(topology, **SETTINGS, report=False).trace
        x = np.array([loop.agent.consensus.x.transpose(0, 2, 1) for loop in self.loops])
        assert (x[:, 0].tolist(), x[:, 1].tolist()) == (
            trace["n_hat"].tolist(),
            trace["s_hat"].tolist(),
        )


@pytest.mark.parametrize(("seed", "topology"), [(0, "paper"), (1, "ring:5"), (2, "star:4")])
def test_frames_that_are_lost_repeated_and_reordered_change_no_bit(seed, topology):
    network, rng = Network(topology), random.Random(seed)
    for _ in range(20_000):
        if min(network.rounds) > 30:
            break
        if not network.flying or rng.random() < 0.02:
            rng.choice(network.loops).on_beat()
            continue
        place, fate = rng.randrange(len(network.flying)), rng.random()
        frame = network.flying[place] if fate < 0.15 else network.flying.pop(place)
        if fate < 0.75:
            network.deliver(*frame)
        rounds = network.rounds
        for k, others in enumerate(network.neighbours):
            assert all(abs(rounds[k] - rounds[j]) <= 1 for j in others)
    network.assert_as_simulated(topology)


@pytest.mark.parametrize("t", [1, 12, 30])
@pytest.mark.parametrize("dead", [{(0, 1)}, {(0, 1), (1, 0)}, {(1, None)}], ids=str)
def test_a_silent_flow_is_replaced_in_any_round(dead, t):
    network = Network("path:2")
    network.flow(until=lambda: network.rounds == [t, t])
    network.dead |= dead
    network.flying = [frame for frame in network.flying if frame[:2] not in dead]
    for _ in range(20):  # Five seconds.
        network.flow()
        network.beat()
    assert set(network.redials) >= dead
    network.assert_as_simulated("path:2")


def test_beats_say_who_is_awaited_and_a_slow_peer_is_redialled_ever_less_often():
    network = Network("path:2")
    redialled = []
    for beat in range(1, 130):
        network.flying = [frame for frame in network.flying if frame[:2] != (1, None)]
        network.flow()
        network.beat()
        redialled += [beat] * network.redials.count((1, None))
        network.redials.clear()
    assert [loop.channel.status for loop in network.loops] == [(1, 1), (1, THE_ORACLE)]
    assert np.diff(redialled, prepend=1).tolist() == [6, 12, 24, 40, 40]
    network.flow()
    network.beat()
    assert [loop.channel.status for loop in network.loops] == [(31, NOBODY)] * 2
