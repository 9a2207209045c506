"""Properties of swap under any schedule, and Proposition 1 on perfect links."""

import random

import networkx as nx
import numpy as np
import pytest

from coopnode.core.consensus.base import Place
from coopnode.core.consensus.running import widen
from coopnode.core.consensus.swap import Swap
from coopnode.core.links import Delay, Faults, Link, Loss
from coopnode.core.setting import Setting
from coopnode.core.streams import derive_key
from launcher.analysis.constants import graph_constants
from tests import paper_equations as paper

ARMS, TRIALS = 2, 4
SETTING = Setting(agents=0, arms=ARMS, trials=TRIALS, sigma=1)
NO_PULL = np.zeros(0, np.uint16), np.zeros(0)


def random_graph(rng):
    while True:
        graph = nx.gnp_random_graph(rng.randint(2, 7), rng.uniform(0.3, 0.9), rng.randrange(10**6))
        if nx.is_connected(graph):
            return graph


def random_faults(rng, last):
    least = rng.randint(0, 3)
    first = rng.randint(1, last)
    return Faults(
        delay=rng.choice([Delay(), Delay(least, least), Delay(least, 7), Delay(0, 15, tail=2)]),
        loss=rng.choice([Loss(), Loss(rng.random()), Loss(1), Loss(0.1, 0.9, 0.2, 0.3)]),
        duplicate=rng.choice([0, 0.5]),
        cuts=rng.choice([(), ((first, rng.randint(first, last)),)]),
        talk_every=rng.choice([1, 1, 1, 3]),
    )


class Network:
    """Swap on every node of a graph. It keeps its own books of each link's offers."""

    def __init__(self, graph, p, faults, repeats=False):
        self.others = [sorted(graph[k]) for k in sorted(graph)]
        self.faults = faults
        self.rules = [
            Swap(
                SETTING,
                Place(
                    k,
                    tuple(js),
                    tuple(p[k, js]),
                    p[k, k],
                    lossy=tuple(faults[k, j].lossy for j in js),
                    outbound=tuple(faults[k, j] for j in js),
                ),
            )
            for k, js in enumerate(self.others)
        ]
        self.links = {
            d: Link(f, derive_key(0, *d), 10**6, TRIALS, repeats=repeats) for d, f in faults.items()
        }
        self.offered = {direction: [{} for _ in range(TRIALS)] for direction in faults}

    def play(self, t, pulls, healed=False):
        direct = {direction: [] for direction in self.links}
        for k, rule in enumerate(self.rules):
            rule._pool += pulls[k]  # Any mass, and not only one pull.
            rule.learn(t, *NO_PULL)
            for link, j in enumerate(self.others[k]):
                if t % self.faults[k, j].talk_every:
                    continue
                offer = rule.send(t, link)
                for trial, number in enumerate(np.broadcast_to(offer["number"], TRIALS)):
                    self.offered[k, j][trial][number] = widen(offer["content"])[..., trial].copy()
                if healed:
                    direct[k, j].append((offer, True))
                else:
                    self.links[k, j].enter(t, t, offer)
        for k, rule in enumerate(self.rules):
            for link, j in enumerate(self.others[k]):
                for offer, trials in self.links[j, k].arrivals(t) + direct[j, k]:
                    rule.receive(t, link, offer, trials)
            rule.settle(t)
        return np.array([rule.x for rule in self.rules])

    def half_done(self):
        """What the totals are off by, through swaps that only one end has finished."""
        finished = {}
        for k, rule in enumerate(self.rules):
            for j, slot in zip(self.others[k], rule.save()["slots"], strict=True):
                finished[k, j] = np.broadcast_to(slot["number"] - 1 + slot["idle"], TRIALS)
        excess = np.zeros((2, ARMS, TRIALS))
        for (k, j), numbers in finished.items():
            assert np.abs(numbers - finished[j, k]).max() <= 1
            for trial in np.flatnonzero(numbers > finished[j, k]):
                taken, given = (self.offered[d][trial][numbers[trial]] for d in ((j, k), (k, j)))
                excess[..., trial] += taken - given
        return excess


def random_pulls(draws, agents):
    xi = draws.integers(ARMS, size=(agents, 1, TRIALS)) == np.arange(ARMS)[:, None]
    return np.stack([xi, xi * draws.normal(0, 10, (agents, 1, TRIALS))], axis=1)


@pytest.mark.parametrize("seed", range(30))
def test_swap_stays_non_negative_conserves_and_agrees_in_the_end(seed):
    rng, draws, rounds = random.Random(seed), np.random.default_rng(seed), 60
    graph = random_graph(rng)
    p = rng.choice([paper.consensus_matrix, paper.metropolis_matrix])(graph)
    faults = {direction: random_faults(rng, rounds) for direction in graph.to_directed().edges}
    network, total = Network(graph, p, faults), 0
    for t in range(1, rounds + 1):
        pulls = random_pulls(draws, len(p))
        total = total + pulls.sum(axis=0)
        x = network.play(t, pulls)
        assert x[:, 0].min() >= 0
        np.testing.assert_allclose(x.sum(axis=0) - network.half_done(), total, atol=1e-9)
    for t in range(rounds + 1, 5000):
        x = network.play(t, 0 * pulls, healed=True)
        if np.ptp(x, axis=0).max() < 1e-7:
            break
    np.testing.assert_allclose(x, np.broadcast_to(total / len(p), x.shape), atol=1e-6)


@pytest.mark.parametrize("seed", range(30))
def test_keeping_only_an_offers_first_copy_changes_no_bit(seed):
    rng, draws = random.Random(seed), np.random.default_rng(seed)
    graph = random_graph(rng)
    p = paper.consensus_matrix(graph)
    faults = {direction: random_faults(rng, 60) for direction in graph.to_directed().edges}
    every, first = Network(graph, p, faults), Network(graph, p, faults, repeats=True)
    for t in range(1, 61):
        pulls = random_pulls(draws, len(p))
        np.testing.assert_array_equal(first.play(t, pulls), every.play(t, pulls))


def test_with_no_home_weight_and_no_idle_slot_a_pull_stays_home():
    rule = Swap(Setting(2, 1, 1, 1), Place(0, (1,), (1.0,), 0.0, (True,)))
    for t in (1, 2):
        rule.learn(t, np.zeros(1, np.uint16), np.zeros(1))
        offer = rule.send(t, 0)
        rule.settle(t)
    assert (offer["number"], offer["content"][0, 0, 0], rule.x[0, 0, 0]) == (1, 1, 2)


@pytest.mark.parametrize("seed", range(20))
def test_proposition_1(seed):
    rng, draws = random.Random(seed), np.random.default_rng(seed)
    graph = [nx.cycle_graph(6), nx.star_graph(4)][seed] if seed < 2 else random_graph(rng)
    p, m = paper.consensus_matrix(graph), len(graph)
    constants = graph_constants(p)
    network = Network(graph, p, dict.fromkeys(graph.to_directed().edges, Faults()))
    history = []
    for t in range(1, 41):
        pulls = random_pulls(draws, m)
        # In the first trial, one agent alone pulls arm 0: the hardest case.
        pulls[:, 0, 0, 0] = np.arange(m) == seed % m
        history.append(pulls[:, 0])
        n_hat = network.play(t, pulls)[:, 0]
        assert np.abs(n_hat - np.sum(history, axis=(0, 1)) / m).max() <= constants.epsilon_n + 1e-9
        variance = sum(
            np.tensordot(np.linalg.matrix_power(p, t - tau) ** 2, xi, 1)
            for tau, xi in enumerate(history)
        )
        assert (variance <= (n_hat + constants.epsilon_c[:, None, None]) / m + 1e-8).all()
