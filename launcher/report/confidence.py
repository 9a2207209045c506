"""The width of a 95% confidence interval for a mean over trials."""

_Z = 1.959964
_BY_DEGREES_OF_FREEDOM = {1: 12.706, 2: 4.303, 3: 3.182, 4: 2.776, 5: 2.571}


def standard_errors_95(trials: int) -> float:
    """Student's t at 0.975: the standard errors from the mean to either end of the interval."""
    freedom = max(1, trials - 1)
    if freedom in _BY_DEGREES_OF_FREEDOM:
        return _BY_DEGREES_OF_FREEDOM[freedom]
    # The Cornish–Fisher series about the normal quantile.
    terms = (
        (_Z**3 + _Z) / 4,
        (5 * _Z**5 + 16 * _Z**3 + 3 * _Z) / 96,
        (3 * _Z**7 + 19 * _Z**5 + 17 * _Z**3 - 15 * _Z) / 384,
    )
    return _Z + sum(term * (1 / freedom) ** power for power, term in enumerate(terms, 1))
