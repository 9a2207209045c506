import numpy as np
import pytest

from coopnode.core.rewards import OracleSpec
from coopnode.plugins import make_oracle

TRIALS = 20_000
ARMS = np.arange(TRIALS, dtype=np.uint16) % 2
MEANS = np.tile([0.2, 0.9], (TRIALS, 1))


@pytest.mark.parametrize(
    ("source", "options", "variances"),
    [
        ("gaussian", {"means": MEANS, "sigma": 0.5}, [0.25, 0.25]),
        ("bernoulli", {"means": MEANS}, [0.16, 0.09]),
        (
            "table",
            {"samples": np.array([0, 0.4, 0.6, 0.9, 1.2]), "sizes": np.array([2, 3])},
            [0.04, 0.06],
        ),
    ],
)
def test_rewards_have_their_moments_and_asking_twice_gives_the_same(source, options, variances):
    oracle = make_oracle(OracleSpec(source, 2, 2, TRIALS, 9, bytes(16), options=options))
    first = oracle.pull(0, 5, ARMS)
    np.testing.assert_allclose(first.reshape(-1, 2).mean(axis=0), [0.2, 0.9], atol=0.02)
    np.testing.assert_allclose(first.reshape(-1, 2).var(axis=0), variances, rtol=0.1)
    for other in (oracle.pull(1, 5, ARMS), oracle.pull(0, 6, ARMS)):
        assert abs(np.corrcoef(first[::2], other[::2])[0, 1]) < 0.04
    np.testing.assert_array_equal(oracle.pull(0, 5, ARMS), first)
