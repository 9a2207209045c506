"""Upper credible limits: Landgren, Srivastava and Leonard (CDC 2016). τ = t − 1."""

import math
from statistics import NormalDist

import numpy as np

from coopnode.core.arrays import Floats
from coopnode.core.policies.base import Knowledge
from coopnode.core.policies.posterior import BayesianPolicy
from coopnode.core.setting import Setting

K = math.sqrt(2 * math.pi * math.e)


def credible_quantile(t: float, gamma: float) -> float:
    """Φ⁻¹(1 − α) for α = 1/(K·tᵃ) and a = 4γ/3, as −Φ⁻¹(α) since 1 − α rounds to 1."""
    log_alpha = -math.log(K) - 4 / 3 * gamma * math.log(t)
    return -NormalDist().inv_cdf(math.exp(max(log_alpha, -700)))


class CoopUCL(BayesianPolicy):
    """ν + σ̂·√( (n̂ + f(τ))/(G·n̂) )·Φ⁻¹(1 − 1/(K·τᵃ))."""

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self.sweeps = True  # The formula divides by n̂, whatever the prior.

    def index(self, now: Knowledge) -> Floats:
        setting, tau = self.setting, now.tau
        nu, sigma_hat = self.posterior.moments(now)
        inflation = np.sqrt((now.n_hat + setting.f(tau)) / (setting.g * now.n_hat))
        return nu + sigma_hat * inflation * credible_quantile(tau, setting.gamma)


class UCL(BayesianPolicy):
    """ν + σ̂·Φ⁻¹(1 − 1/(K·tᵃ)), from the agent's own pulls."""

    cooperative = False

    def index(self, now: Knowledge) -> Floats:
        nu, sigma_hat = self.posterior.moments(now)
        return nu + sigma_hat * credible_quantile(now.tau + 1, self.setting.gamma)
