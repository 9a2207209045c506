"""The baseline for `simulate`: coop-ucb2 and swap on a ring, one trial at a time, in numba.

It has the default arms, a delay drawn evenly from a range, and independent loss. It keeps no logs
and has its own random numbers, so its regret equals ours only within the standard errors.
"""

import math

import numba
import numpy as np

ARMS, SIGMA, SPREAD = 10, 30.0, 2 * 1.01 / (1 - 0.1**2 / 16)


@numba.njit
def _choose(t, pool, offered, idle, agents):
    if t <= ARMS:
        return t - 1
    log_tau, best, best_index = math.log(t - 1), 0, -np.inf
    slack = math.sqrt(log_tau)
    for arm in range(ARMS):
        n, s = pool[arm], pool[ARMS + arm]
        for link in range(2):
            if not idle[link]:
                n, s = n + offered[link, arm], s + offered[link, ARMS + arm]
        index = s / n + SIGMA * math.sqrt(SPREAD * (n + slack) / (agents * n) * log_tau / n)
        if index > best_index:
            best, best_index = arm, index
    return best


@numba.njit
def _trial(agents, rounds, least, most, loss):
    """Mean regret per agent. Link 0 leads to the left, and link 1 to the right."""
    means, regret, size, depth = np.random.normal(75, 25, ARMS), 0.0, 2 * ARMS, most + 1
    pool, best = np.zeros((agents, size)), means.max()
    offered, previous, early = np.zeros((3, agents, 2, size))
    number = np.zeros((agents, 2), np.int64)
    idle, has_early = np.ones((agents, 2), np.bool_), np.zeros((agents, 2), np.bool_)
    # What each link sent in its last `depth` rounds: when it is due, its number, and two offers.
    due, sent_number = np.zeros((2, agents, 2, depth), np.int64)
    sent = np.zeros((agents, 2, depth, 2, size))
    for t in range(1, rounds + 1):
        for k in range(agents):
            arm = _choose(t, pool[k], offered[k], idle[k], agents)
            regret += best - means[arm]
            pool[k, arm] += 1
            pool[k, ARMS + arm] += np.random.normal(means[arm], SIGMA)
            share = 1 / (1 + idle[k, 0] + idle[k, 1])
            for i in range(size):
                pool[k, i] *= share
            for link in range(2):
                if idle[k, link]:
                    number[k, link], idle[k, link] = number[k, link] + 1, False
                    for i in range(size):
                        previous[k, link, i], offered[k, link, i] = offered[k, link, i], pool[k, i]
                if np.random.random() >= loss:
                    at = t % depth
                    due[k, link, at] = t + np.random.randint(least, most + 1)
                    sent_number[k, link, at] = number[k, link]
                    for i in range(size):
                        sent[k, link, at, 0, i] = offered[k, link, i]
                        sent[k, link, at, 1, i] = previous[k, link, i]
        for k in range(agents):
            for link in range(2):
                if has_early[k, link] and not idle[k, link]:
                    idle[k, link], has_early[k, link] = True, False
                    for i in range(size):
                        pool[k, i] += early[k, link, i]
                j, back = (k + 2 * link - 1) % agents, 1 - link
                for at in range(depth):
                    ahead = sent_number[j, back, at] - number[k, link]
                    if due[j, back, at] != t or ahead < 0:
                        continue
                    if not idle[k, link]:
                        idle[k, link] = True
                        for i in range(size):
                            pool[k, i] += sent[j, back, at, ahead, i]
                    if ahead:
                        has_early[k, link] = True
                        for i in range(size):
                            early[k, link, i] = sent[j, back, at, 0, i]
    return regret / agents


@numba.njit
def regrets(agents, rounds, trials, least, most, loss):
    np.random.seed(0)
    return np.array([_trial(agents, rounds, least, most, loss) for _ in range(trials)])
