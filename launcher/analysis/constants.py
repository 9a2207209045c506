"""ε_n and the explore-exploit centralities ε_c of a consensus matrix P.

    ε_n   = √M · Σ_{p≥2} |λ_p|/(1 − |λ_p|)                          over all eigenvalues
    ε_c^k = M · Σ_{p≥1} Σ_{j≥2} w_pj · Σ_d max(0, E_p[k,d]·E_j[k,d])   over the distinct ones

where w_pj = |λ_p·λ_j|/(1 − |λ_p·λ_j|), and E_p projects on the eigenspace of λ_p. Projectors make
ε_c independent of the choice of eigenvectors where eigenvalues repeat.
"""

import math
from dataclasses import dataclass

import numpy as np

from coopnode.core.arrays import Floats

#: The constants cost O(M³) or more. Above the first size they are computed only on request.
AUTOMATIC_NODES, MAX_NODES = 500, 10_000
_SAME_EIGENVALUE = 1e-10


@dataclass(frozen=True)
class Constants:
    #: 1 − max_{p≥2} |λ_p|
    spectral_gap: float
    epsilon_n: float
    epsilon_c: Floats


def graph_constants(p: Floats) -> Constants:
    """For the symmetric P of a connected graph."""
    agents = len(p)
    eigenvalues, vectors = np.linalg.eigh(p)
    eigenvalues, vectors = eigenvalues[::-1], vectors[:, ::-1]
    rest = np.abs(eigenvalues[1:])
    epsilon_n = math.sqrt(agents) * float(np.sum(rest / (1 - rest)))
    epsilon_c = [_tidy(value) for value in agents * _centrality_sums(eigenvalues, vectors)]
    return Constants(_tidy(1 - rest.max(initial=0), 15), _tidy(epsilon_n), np.array(epsilon_c))


def second_eigenvalue(p: Floats) -> float:
    """max_{p≥2} |λ_p|."""
    eigenvalues = np.linalg.eigvalsh(p) if np.allclose(p, p.T) else np.linalg.eigvals(p)
    return _tidy(np.sort(np.abs(eigenvalues))[:-1].max(initial=0))


def _tidy(value: float, decimals: int = 10) -> float:
    """Without the last digits, which vary with the BLAS and would change coop-ucb's pulls."""
    return max(0.0, float(f"{round(float(value), decimals):.9g}"))


def _centrality_sums(eigenvalues: Floats, vectors: Floats) -> Floats:
    """The double sum for each k, by max(0, x) = (|x| + x)/2."""
    agents = len(eigenvalues)
    is_first = np.diff(eigenvalues, prepend=np.inf) < -_SAME_EIGENVALUE
    is_first[:2] = True
    starts = np.flatnonzero(is_first)
    sizes = np.diff(starts, append=agents)
    products = np.abs(np.outer(eigenvalues[starts], eigenvalues[starts]))
    products[0, 0] = 0
    w = products / (1 - products)
    # The sum has (1, j) and lacks (j, 1). Half of each makes w symmetric.
    w[0] /= 2
    w[:, 0] /= 2

    # Projectors are orthogonal, so Σ_d E_p[k,d]·E_j[k,d] is E_p[k,k] if p = j, and else 0.
    signed = vectors**2 @ np.repeat(np.diag(w), sizes)

    # For a simple eigenvalue |E_p[k,d]| = |u_kp|·|u_dp|, so the sum over d is the same for all k.
    simple, repeated = sizes == 1, sizes > 1
    u = np.abs(vectors[:, starts[simple]])
    absolute = np.sum(u @ (w[np.ix_(simple, simple)] * (u.T @ u)) * u, axis=1)

    if repeated.any():
        spaces = np.ascontiguousarray(vectors[:, np.repeat(repeated, sizes)].T)
        ends = np.cumsum(sizes[repeated])
        w_mixed, w_repeated = w[np.ix_(repeated, simple)], w[np.ix_(repeated, repeated)]
        step = max(1, 2**22 // (agents * len(ends)))
        for first in range(0, agents, step):
            ks = slice(first, first + step)
            blocks = np.split(spaces, ends[:-1])
            # |E_p[k,d]| as [k, p, d], for the repeated eigenvalues.
            rows = np.abs(np.stack([block[:, ks].T @ block for block in blocks], axis=1))
            with_simple = (rows.reshape(-1, agents) @ u).reshape(len(rows), len(ends), -1)
            absolute[ks] += 2 * np.einsum("kps,ps,ks->k", with_simple, w_mixed, u[ks])
            absolute[ks] += np.einsum("kpj,pj->k", rows @ rows.transpose(0, 2, 1), w_repeated)
    sums: Floats = (absolute + signed) / 2
    return sums
