import numpy as np
import pytest

from single.covariance import local_covariances


@pytest.fixture(scope="session")
def covariances():
    """Make local covariances of series whose coupling flips halfway; singular for a small h."""

    def make(T, p, h=10.0, seed=0, common=0.0):
        rng = np.random.default_rng(seed)
        length = max(T, 12)
        X = rng.standard_normal((length, p))
        sign = np.where(np.arange(length) < T // 2, 1, -1)
        for region in range(1, p):
            X[:, region] += 0.7 * sign * X[:, rng.integers(region)]
        X += common * rng.standard_normal((length, 1))
        return local_covariances(X / X.std(axis=0), h)[:T]

    return make
