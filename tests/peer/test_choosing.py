from collections import Counter

import numpy as np
import pytest

from coopnode import BayesianPolicy, Policy
from coopnode.errors import PluginError
from tests.peer.bench import Swarm, alone

POLICIES = ["coop-thompson", "coop-ucb2", "coop-ucl", "coop-bayes-ucb", "ucb", "ucl"]


def choose(peer, among=None):
    return peer.arms.index(peer.choose(0, among and [peer.arms[n] for n in among]))


def report(peer, number, reward):
    peer.report(0, peer.arms[number], reward)


def burst(peer, size, among=None):
    return Counter(choose(peer, among) for _ in range(size))


def teach(peer, means, times, sigma=1.0):
    for arm, mean in enumerate(means):
        for n in range(times):
            report(peer, arm, mean + sigma * (-1) ** n)


def regret(seed, rounds, **settings):
    """On the paper's arms."""
    rng = np.random.default_rng(seed)
    means, noise = rng.normal(75, 25, 10).tolist(), rng.normal(0, 30, (10, rounds)).tolist()
    peer, lost = alone(seed, arms="abcdefghij", **settings), 0.0
    for _ in range(rounds):
        arm = choose(peer)
        report(peer, arm, means[arm] + noise[arm].pop())
        lost += max(means) - means[arm]
    return lost


def test_a_learnt_sigma_does_about_as_well_as_the_true_one():
    learnt, true = (sum(regret(s, 500, sigma=sigma) for s in range(30)) for sigma in (None, 30.0))
    assert learnt == pytest.approx(true, rel=0.2)
    # Choosing at random would lose 1.54 deviations of the means in each round.
    assert true / 30 < 0.2 * 500 * 1.54 * 25


def test_a_peer_alone_is_not_misled_by_the_size_of_its_swarm():
    assert regret(1, 300, agents=64) == pytest.approx(regret(1, 300, agents=1))


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("minimize", [False, True])
def test_each_policy_prefers_the_best_arm(policy, minimize):
    peer = alone(policy=policy, minimize=minimize)
    teach(peer, [1e9, 1e9 + 5, 1e9 + 10], times=20)
    assert burst(peer, 50) == {0 if minimize else 2: 50}
    assert burst(peer, 50, among=[1, 2 if minimize else 0]) == {1: 50}


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("sigma", [None, 1.0])
def test_a_burst_spreads_out(policy, sigma):
    peer = alone(policy=policy, sigma=sigma)
    assert burst(peer, 300) == {0: 100, 1: 100, 2: 100}
    teach(peer, [0.0, 0.1, -20.0], times=4)
    chosen = burst(peer, 300)
    assert min(chosen[0], chosen[1]) > 40
    assert chosen[2] == 0


@pytest.mark.parametrize("reward", [0.0, 0.1, 1e9])
def test_equal_rewards_give_even_choices(reward):
    peer, chosen = alone(), Counter()
    for _ in range(900):
        chosen[arm := choose(peer)] += 1
        report(peer, arm, reward)
    assert all(250 < chosen[arm] < 350 for arm in range(3))
    assert peer.sigma(0) == 0


def test_rewards_without_noise_are_told_apart():
    peer, chosen = alone(), Counter()
    for _ in range(300):
        chosen[arm := choose(peer)] += 1
        report(peer, arm, [0.1, 0.3, 0.2][arm])
    assert chosen[1] > 280


@pytest.mark.parametrize("policy", ["coop-thompson", "coop-ucb2"])
def test_an_arm_that_never_answers_does_not_draw_the_traffic(policy):
    peer, chosen = alone(policy=policy, arms="ab"), Counter()
    for n in range(500):
        chosen[arm := choose(peer)] += 1
        if arm == 0:
            report(peer, arm, -50.0 + (-1) ** n)
    assert 1 <= chosen[1] < 50


@pytest.mark.parametrize("policy", ["coop-thompson", "coop-ucb2"])
def test_the_best_arm_is_found_though_its_first_reports_are_lost(policy):
    peer, chosen = alone(policy=policy), []
    for n in range(600):
        chosen.append(arm := choose(peer))
        if arm != 2 or chosen.count(2) > 3:
            report(peer, arm, [0.0, 50.0, 100.0][arm] + (-1) ** (n // 3))
    assert chosen[-100:] == [2] * 100


def test_a_surprise_counts_at_the_very_next_choice():
    peer = alone()
    teach(peer, [0.0, 5.0, 10.0], times=1000)
    assert choose(peer) == 2
    report(peer, 2, -20_000.0)
    assert burst(peer, 10)[2] < 10


def test_a_users_policy_sees_real_units_and_each_report():
    seen = {}

    class Worst(Policy):
        def index(self, now):
            seen.update(mean=(now.s_hat / now.n_hat).tolist(), sigma=self.setting.sigma)
            seen.update(tau=now.tau)
            return -now.s_hat / now.n_hat

        def observe(self, arms, rewards):
            seen["last"] = arms.tolist(), rewards.tolist()

    peer = alone(policy=Worst, minimize=True)
    teach(peer, [10.0, 30.0, 20.0], times=2)
    assert choose(peer) == 1
    assert seen == {"mean": [[-10, -30, -20]], "sigma": 2**0.5, "tau": 7, "last": ([2], [-19])}


def test_a_users_posterior_follows_the_learnt_sigma():
    deviations = []

    class Greedy(BayesianPolicy):
        def index(self, now):
            nu, sigma_hat = self.posterior.moments(now)
            deviations.extend(sigma_hat[0])
            return nu

    peer = alone(policy=Greedy)
    teach(peer, [1.0, 2.0, 3.0], times=2, sigma=50)
    assert choose(peer) == 2
    assert deviations == pytest.approx([50] * 3)


def test_a_users_policy_must_score_each_arm():
    class Short(Policy):
        def index(self, now):
            return [1.0]

    peer = alone(policy=Short)
    teach(peer, [1.0, 2.0, 3.0], times=2)
    with pytest.raises(PluginError, match=r"in the shape \(1, 3\)"):
        choose(peer)


def test_a_noisy_arm_does_not_make_the_peer_unsure_of_the_others():
    peer = alone()
    teach(peer, [0.0, 2.0], times=20)
    for n in range(20):
        report(peer, 2, -1e5 + 1e4 * (-1) ** n)
    assert burst(peer, 200) == {1: 200}


def test_each_context_has_its_own_scale_and_the_least_recently_used_goes():
    peer = alone(arms="ab", max_contexts=2)
    for n in range(20):
        for context, unit, best in (("small", 1e-3, "a"), ("large", 1e6, "b")):
            for arm in "ab":
                peer.report(0, arm, unit * (5 * (arm == best) + (-1) ** n), context)
    assert {peer.choose(0, None, "large") for _ in range(50)} == {"b"}
    assert {peer.choose(0, None, "small") for _ in range(50)} == {"a"}
    peer.choose(0, None, "third")
    assert [peer.estimates(0, c)["a"].pulls for c in ("small", "large")] == [20, 0]
    assert len(peer.table.mine.entries) == 2


@pytest.mark.parametrize("policy", POLICIES[:4])
def test_rewards_of_any_size_give_a_choice(policy):
    swarm, sizes = Swarm.mesh(3, policy=policy, half_life_s=0.05), [0, 1e-300, 1e-150, 1, 1e100]
    for _ in range(60):
        for k in range(3):
            swarm.report(k, swarm.choose(k), swarm.rng.choice(sizes) * swarm.rng.uniform(-1, 1))
            assert abs(swarm.peers[k].sigma(swarm.now(k))) < 1e101
        swarm.run(swarm.rng.choice([0, 0.1, 0.1, 9]))
