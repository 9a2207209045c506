"""Thompson sampling and Bayes-UCB on a network: Lalitha and Goldsmith (arXiv 2010.10569)."""

from statistics import NormalDist

from coopnode.core.arrays import Floats
from coopnode.core.policies.base import Knowledge
from coopnode.core.policies.posterior import BayesianPolicy


class CoopThompson(BayesianPolicy):
    """A draw from the posterior, joint where arms are correlated."""

    def index(self, now: Knowledge) -> Floats:
        return self.posterior.draw(now)


class CoopBayesUCB(BayesianPolicy):
    """ν + σ̂·Φ⁻¹(1 − 1/(t + 1))."""

    def index(self, now: Knowledge) -> Floats:
        nu, sigma_hat = self.posterior.moments(now)
        return nu - sigma_hat * NormalDist().inv_cdf(1 / (now.tau + 2))
