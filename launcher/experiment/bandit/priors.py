"""Each agent's prior over the arms' means: flat, diagonal, a matrix, or a kernel."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from coopnode.core.arrays import Floats
from coopnode.core.setting import Prior
from launcher.errors import InputError
from launcher.experiment.graph.weighted import WeightedGraph
from launcher.experiment.settings.config import Config
from launcher.experiment.settings.table import PriorSettings

#: Above this ratio of eigenvalues, the inverse of Σ₀ has hardly a right digit.
_MAX_CONDITION = 1e14
_Refuse = Callable[[str, str], InputError]


def load_priors(config: Config, graph: WeightedGraph, arms: int) -> list[Prior | None]:
    """An agent's own keys override those of all. Means of costs are negated, as rewards are."""
    settings, origin = config.settings.policy, config.origin
    sign = -1.0 if config.settings.bandit.minimize else 1.0
    shared = _given(settings)
    own: dict[int, Prior | None] = {}
    for name, section in settings.agents.items():
        try:
            number = graph.node(name)
        except ValueError as error:
            raise origin.error("policy", f"agents.{name}", str(error)) from None
        given = _given(section)
        inherited = dict(shared)
        if "prior_covariance" in given:
            inherited = {key: value for key, value in shared.items() if key == "prior_mean"}
        elif "prior_variance" in given:
            inherited.pop("prior_covariance", None)
        refuse = partial(lambda n, key, why: origin.error("policy", f"agents.{n}.{key}", why), name)
        own[number] = _prior(inherited | given, arms, sign, refuse)
    common = None
    if len(own) < len(graph.names):
        common = _prior(shared, arms, sign, partial(origin.error, "policy"))
    return [own.get(number, common) for number in range(len(graph.names))]


def _given(settings: PriorSettings) -> dict[str, Any]:
    values = {key: getattr(settings, key) for key in PriorSettings.model_fields}
    return {key: value for key, value in values.items() if value is not None}


def _prior(given: dict[str, Any], arms: int, sign: float, refuse: _Refuse) -> Prior | None:
    if not given:
        return None

    def per_arm(key: str) -> Floats:
        if len(given[key]) not in (1, arms):
            raise refuse(key, f"it has {len(given[key])} numbers. Give one, or {arms}: one an arm")
        return np.resize(np.array(given[key], np.float64), arms)

    if "prior_covariance" in given:
        if extra := given.keys() - {"prior_mean", "prior_covariance"}:
            raise refuse(min(extra), "prior_covariance is the whole covariance. Remove one of them")
        covariance = _matrix(given["prior_covariance"], arms, refuse)
    elif "prior_variance" in given:
        covariance = per_arm("prior_variance")
        if given.keys() & {"prior_positions", "prior_length_scale"}:
            covariance = _kernel(given, covariance, refuse)
    else:
        raise refuse(min(given), "a prior needs a spread. Add prior_variance or prior_covariance")
    if np.isinf(covariance).all():
        return None
    if "prior_mean" not in given:
        raise refuse(min(given), "a prior needs a mean. Add prior_mean (--prior-mean)")
    return Prior(sign * per_arm("prior_mean"), covariance)


def _matrix(rows: list[list[float]], arms: int, refuse: _Refuse) -> Floats:
    key = "prior_covariance"
    if len(rows) != arms or any(len(row) != arms for row in rows):
        raise refuse(key, f"it must have {arms} rows of {arms} numbers, as there are {arms} arms")
    matrix = np.array(rows, np.float64)
    if not np.allclose(matrix, matrix.T, rtol=1e-9, atol=0):
        row, column = np.unravel_index(np.abs(matrix - matrix.T).argmax(), matrix.shape)
        where = f"row {row + 1}, column {column + 1}"
        raise refuse(key, f"it is not symmetric at {where}. Make it equal to its mirror entry")
    _check_definite(matrix, key, "Lower the correlations, or raise the diagonal", refuse)
    return matrix


def _kernel(given: dict[str, Any], variance: Floats, refuse: _Refuse) -> Floats:
    """Σ₀[i, j] = √(v_i·v_j)·exp(−‖x_i − x_j‖/λ). By default the arms lie at 0, 1, 2, …"""
    key, arms = "prior_positions", len(variance)
    if "prior_length_scale" not in given:
        raise refuse(key, "a kernel needs a length scale. Add prior_length_scale")
    if np.isinf(variance).any():
        raise refuse("prior_variance", "a kernel cannot be flat. Give a finite variance")
    if arms > 4096:
        raise refuse("prior_length_scale", "a kernel takes 4,096 arms at most. Use fewer")
    points = given.get(key) or [[float(arm)] for arm in range(arms)]
    if len(points) != arms or len(set(map(len, points))) != 1:
        raise refuse(key, f"give {arms} positions, one an arm, each with as many coordinates")
    distances = np.linalg.norm(np.array(points)[:, None] - np.array(points), axis=2)
    matrix: Floats = np.sqrt(np.outer(variance, variance))
    matrix *= np.exp(-distances / given["prior_length_scale"])
    _check_definite(matrix, key, "Move the arms apart, or shorten prior_length_scale", refuse)
    return matrix


def _check_definite(matrix: Floats, key: str, fix: str, refuse: _Refuse) -> None:
    eigenvalues = np.linalg.eigvalsh(matrix)
    if eigenvalues[0] * _MAX_CONDITION <= eigenvalues[-1] or eigenvalues[0] <= 0:
        smallest = f"its smallest eigenvalue is {eigenvalues[0]:.3g}"
        raise refuse(key, f"the covariance is not positive definite: {smallest}. {fix}")
