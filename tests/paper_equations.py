"""The paper's equations in matrix form, written apart from the code under test.

Arrays are [agent, trial, arm].
"""

import itertools
import math
from statistics import NormalDist

import networkx as nx
import numpy as np

GAMMA, ETA = 1.01, 0.1
G = 1 - ETA**2 / 16


def consensus_matrix(graph, kappa=None):
    """P = I − (κ/d_max)·L."""
    adjacency = nx.to_numpy_array(graph, weight=None)
    degrees = adjacency.sum(axis=1)
    kappa = kappa or degrees.max() / (degrees.max() + 1)
    return np.eye(len(graph)) - kappa / degrees.max() * (np.diag(degrees) - adjacency)


def metropolis_matrix(graph):
    adjacency = nx.to_numpy_array(graph, weight=None)
    degrees = adjacency.sum(axis=1)
    off = adjacency / (1 + np.maximum.outer(degrees, degrees))
    return off + np.diag(1 - off.sum(axis=1))


def epsilon_n(p):
    rest = np.abs(np.linalg.eigvalsh(p)[:-1])
    return math.sqrt(len(p)) * np.sum(rest / (1 - rest))


def epsilon_c(p):
    """Term by term, over the projectors of the distinct eigenvalues."""
    values, vectors = np.linalg.eigh(p)
    spaces = []
    for value, vector in zip(values[::-1], vectors.T[::-1], strict=True):
        if not spaces or spaces[-1][0] - value > 1e-9:
            spaces.append([value, 0])
        spaces[-1][1] = spaces[-1][1] + np.outer(vector, vector)
    total = np.zeros(len(p))
    for (a, e_a), (b, e_b) in itertools.product(spaces, spaces[1:]):
        total += abs(a * b) / (1 - abs(a * b)) * np.maximum(0, e_a * e_b).sum(axis=1)
    return len(p) * total


def index(policy, t, n, s, p, sigma, priors):
    """Each arm's index in round t. `priors` has (mean, covariance) or None for each agent."""
    m, tau = 1 if policy in ("ucb", "ucl") else len(p), t - 1
    if policy == "ucb":
        return s / n + sigma * np.sqrt(2 * GAMMA / G * math.log(tau) / n)
    if policy in ("coop-ucb", "coop-ucb2"):
        slack = epsilon_c(p)[:, None, None] if policy == "coop-ucb" else math.sqrt(math.log(tau))
        return s / n + sigma * np.sqrt(2 * GAMMA / G * (n + slack) / (m * n) * math.log(tau) / n)
    nu, deviation = np.empty(n.shape), np.empty(n.shape)
    for k, trial in np.ndindex(n.shape[:2]):
        lambda_0 = np.linalg.inv(priors[k][1]) if priors[k] else np.zeros((n.shape[2],) * 2)
        shift = lambda_0 @ priors[k][0] if priors[k] else 0
        covariance = np.linalg.inv(lambda_0 + np.diag(m * n[k, trial] / sigma**2))
        nu[k, trial] = covariance @ (m * s[k, trial] / sigma**2 + shift)
        deviation[k, trial] = np.sqrt(np.diag(covariance))
    quantile, big_k, a = NormalDist().inv_cdf, math.sqrt(2 * math.pi * math.e), 4 / 3 * GAMMA
    if policy == "coop-bayes-ucb":
        return nu + deviation * quantile(1 - 1 / (t + 1))
    if policy == "ucl":
        return nu + deviation * quantile(1 - 1 / (big_k * t**a))
    inflation = np.sqrt((n + math.sqrt(math.log(tau))) / (G * n))
    return nu + deviation * inflation * quantile(1 - 1 / (big_k * tau**a))


def states(trace, p):
    """(t, n̂, ŝ) after each round t = 0…T, by x(t) = P·(x(t−1) + u) on the trace's pulls."""
    arms, rewards = trace["arms"], trace["rewards"]
    n = s = np.zeros((len(p), *trace["means"].shape))
    yield 0, n, s
    for t in range(arms.shape[1]):
        xi = arms[:, t, :, None] == np.arange(n.shape[2])
        n = np.tensordot(p, n + xi, 1)
        s = np.tensordot(p, s + xi * rewards[:, t, :, None], 1)
        yield t + 1, n, s
