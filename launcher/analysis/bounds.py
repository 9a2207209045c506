"""The paper's bounds on the group's regret, for Gaussian arms with fixed means on perfect links.

Theorems 2 and 3 bound the group's pulls of an arm with gap Δ by

    2·Σ_k (t†_k − 1) + max{M, ⌈M·ε_n + ℓ⌉}
        + 2M/ln(1+η) · (1/(γ−1)² + γ·ln((1+ε_n)(1+η))/(γ−1) + 1)

    ℓ = 4σ²·L/(Δ²G) · (1 + √(1 + Δ²·M·G·f(T)/(2σ²·L)))

with L = γ·ln T for coop-UCB2, L = ln(K·Tᵃ) for coop-UCL, and t†_k = f⁻¹(ε_c^k) = exp((ε_c^k)²).
"""

import math
from dataclasses import dataclass

import numpy as np

from coopnode.core.arrays import Floats
from coopnode.core.policies.ucl import K
from coopnode.core.setting import Setting
from launcher.analysis.constants import Constants


@dataclass(frozen=True)
class Bound:
    """Group regret. `total` may be infinite, and is `vacuous` if no better than the trivial."""

    total: float
    log_term: float
    vacuous: bool


@dataclass(frozen=True)
class Bounds:
    coop_ucb2: Bound
    coop_ucl: Bound
    #: Σ 2σ²/Δ · ln T: asymptotically, the least regret of a centre that sees every reward.
    fusion_lower: float
    #: M·T·max Δ
    trivial: float


def regret_bounds(means: Floats, setting: Setting, rounds: int, constants: Constants) -> Bounds:
    gaps = means.max() - means
    gaps = gaps[gaps > 0]
    m, sigma, gamma, eta, g = setting.agents, setting.sigma, setting.gamma, setting.eta, setting.g
    trivial = m * rounds * float(gaps.max(initial=0))
    with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
        if setting.f_is_zero:
            # f never reaches a positive ε_c.
            t_dagger = np.where(constants.epsilon_c > 0, np.inf, 1.0)
        else:
            t_dagger = np.exp(constants.epsilon_c**2)
        growth = gamma * math.log((1 + constants.epsilon_n) * (1 + eta)) / (gamma - 1)
        constant = 2 * np.sum(t_dagger - 1)
        constant += 2 * m / np.log1p(eta) * (1 / (gamma - 1) ** 2 + growth + 1)

        def bound(log: float) -> Bound:
            # ℓ with L taken inside the root, as L is zero at T = 1.
            root = np.sqrt(log**2 + log * gaps**2 * m * g * setting.f(rounds) / (2 * sigma**2))
            ell = 4 * sigma**2 / (gaps**2 * g) * (log + root)
            pulls = constant + np.maximum(m, np.ceil(m * constants.epsilon_n + ell))
            total = float(gaps @ pulls)
            return Bound(total, float(gaps @ ell), vacuous=not total <= trivial)

        return Bounds(
            coop_ucb2=bound(gamma * math.log(rounds)),
            coop_ucl=bound(math.log(K) + 4 / 3 * gamma * math.log(rounds)),
            fusion_lower=float(np.sum(2 * sigma**2 / gaps) * math.log(rounds)),
            trivial=trivial,
        )
