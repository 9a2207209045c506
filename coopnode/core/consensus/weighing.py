"""What the other agents' pulls are worth to agent k, as in a random-effects meta-analysis.

Each agent j has a count n_j and a mean m_j for each arm, with means in units of σ. Over the A arms
that both have pulled, DerSimonian and Laird's estimate says how far j's arms are from k's:

    w_a  = 1/(1/n_k + 1/n_j)
    τ_j² = max(0, Σ_a w_a·(m_j − m_k)² − A) / Σ_a w_a

Then for each arm, with sums over the other agents:

    e_j = 1/(τ_j² + 1/n_j)                        what j's pulls are worth
    E = Σ e_j        m̄ = Σ e_j·m_j / E        τ̄ = Σ e_j·τ_j / E
    δ² = max(0, (m_k − m̄)² − 4·(1/n_k + 1/E))     this one arm differs; 0 if n_k = 0
    c = 1/(1 + E·(τ̄²/4 + δ²))                     k's own deviation does not average out

Where arms have variances σ_a² of their own, pass n/σ_a² and the means as they are.
"""

import numpy as np

from coopnode.core.arrays import Floats

#: Added to a divisor that may be 0. It changes no count that matters.
_TINY = 1e-300
#: Stands in for a τ² that overflows. Either way, the agent is worth nothing.
_FAR = 1e250


@np.errstate(over="ignore")
def weigh(own_counts: Floats, own_means: Floats, counts: Floats, means: Floats) -> Floats:
    """c·e_j, [others, …, arms], from k's [..., arms] and the others' [others, …, arms].

    A mean whose count is 0 is ignored, and must be finite.
    """
    n_k, m_k, n_j, m_j = own_counts, own_means, counts, means
    w = n_k * n_j
    w /= (n_k + _TINY) + n_j
    apart = m_j - m_k
    shared_arms = (w > 0).view(np.uint8).sum(axis=-1, dtype=np.uint16)
    scatter = np.einsum("...a,...a,...a->...", w, apart, apart)
    tau_squared = np.clip((scatter - shared_arms) / (w.sum(axis=-1) + _TINY), 0, _FAR)

    e: Floats = n_j / (1 + tau_squared[..., None] * n_j)
    total = e.sum(axis=0) + _TINY
    mean_apart = np.einsum("j...,j...->...", e, apart) / total
    tau_bar = np.einsum("j...a,j...->...a", e, np.sqrt(tau_squared)) / total
    delta_squared = np.maximum(0, mean_apart**2 - 4 * (1 / (n_k + _TINY) + 1 / total))
    e /= 1 + total * (tau_bar**2 / 4 + delta_squared)
    return e
