"""The Gaussian posterior over the arms' means, from a prior N(ν₀, Σ₀) with Λ₀ = Σ₀⁻¹:

    Λ = Λ₀ + diag(M·n̂/σ²)        ν = Λ⁻¹(M·ŝ/σ² + Λ₀ν₀)        σ̂ = √diag(Λ⁻¹)

Arrays are [trials, arms]. The flat prior has Λ₀ = 0.
"""

import numpy as np

from coopnode.core.arrays import Floats
from coopnode.core.policies.base import Knowledge, Policy
from coopnode.core.setting import Prior, Setting


class IndependentPosterior:
    """A diagonal Σ₀, which needs no inverse."""

    def __init__(self, prior: Prior, weight: float) -> None:
        self._weight = weight
        self._precision = 1 / prior.covariance
        self._shift = self._precision * prior.mean

    def moments(self, now: Knowledge) -> tuple[Floats, Floats]:
        """ν and σ̂."""
        precision = self._weight * now.n_hat + self._precision
        return (self._weight * now.s_hat + self._shift) / precision, 1 / np.sqrt(precision)

    def draw(self, now: Knowledge) -> Floats:
        nu, sigma_hat = self.moments(now)
        return nu + sigma_hat * now.rng.standard_normal(nu.shape[::-1]).T


class CorrelatedPosterior:
    """A full Σ₀: a pull of one arm tells about the others."""

    def __init__(self, prior: Prior, weight: float) -> None:
        self._weight = weight
        inverse = np.linalg.inv(prior.covariance)
        self._precision = (inverse + inverse.T) / 2
        self._shift = self._precision @ prior.mean

    def _natural(self, now: Knowledge) -> tuple[Floats, Floats]:
        """Λ as [trials, arms, arms], and Λν as [trials, arms, 1]."""
        trials, arms = now.n_hat.shape
        precision = np.tile(self._precision, (trials, 1, 1))
        precision[:, np.arange(arms), np.arange(arms)] += self._weight * now.n_hat
        return precision, (self._weight * now.s_hat + self._shift)[..., None]

    def moments(self, now: Knowledge) -> tuple[Floats, Floats]:
        """ν and σ̂."""
        precision, shift = self._natural(now)
        covariance = np.linalg.inv(precision)
        return (covariance @ shift)[..., 0], np.sqrt(np.diagonal(covariance, axis1=1, axis2=2))

    def draw(self, now: Knowledge) -> Floats:
        """With Λ = LLᵀ and z standard normal, Λ⁻¹(Λν + Lz) has mean ν and covariance Λ⁻¹."""
        precision, shift = self._natural(now)
        noise = np.linalg.cholesky(precision) @ now.rng.standard_normal(shift.shape)
        return np.asarray(np.linalg.solve(precision, shift + noise)[..., 0], np.float64)


class BayesianPolicy(Policy):
    """A policy on the posterior. It sweeps only if the prior is flat for some arm."""

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        prior = setting.prior or Prior(np.zeros(setting.arms), np.full(setting.arms, np.inf))
        kind = IndependentPosterior if prior.covariance.ndim == 1 else CorrelatedPosterior
        self.posterior = kind(prior, weight=setting.agents / setting.sigma**2)
        self.sweeps = bool(np.isinf(prior.covariance).any())
