"""The two fused-lasso kernels, against the conditions for a minimum."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from single.solver.fusion import project, shrink


def assert_optimal(z, force, l1, bounds, slack):
    """Check that `force` = u - diff(v), for subgradients u and v of the two penalties at z."""
    low = high = 0.0  # the values that v can have reached
    for value, jump, pull, bound in zip(z, np.diff(z, append=0), force, bounds, strict=True):
        low += (l1 if value > 0 else -l1) - pull - slack
        high += (-l1 if value < 0 else l1) - pull + slack
        low, high = (
            max(low, bound if jump > 0 else -bound),
            min(high, -bound if jump < 0 else bound),
        )
        assert low <= high


def signals(seed, T):
    """Eight series, of kinds from smooth to rough and with ties, and the links between volumes."""
    rng = np.random.default_rng(seed)
    noise = rng.standard_normal((2, T))
    series = np.vstack([noise, noise.round(), 0.2 * noise.cumsum(axis=1), np.sin(np.arange(T) / 5)])
    return np.vstack([series, np.ones(T)]), np.append(rng.random(T - 1) < 0.9, False) * 1.0


CASES = given(
    seed=st.integers(0, 999),
    T=st.integers(1, 60),
    l1=st.sampled_from([0, 0.1, 0.7]),
    l2=st.sampled_from([0, 0.05, 1, 100]),
)


@CASES
def test_shrink(seed, T, l1, l2):
    A, linked = signals(seed, T)
    Z = np.empty_like(A)
    shrink(0, 8, np.empty((5, 2 * T)), A, np.tile([[l1], [l2]], 8).astype(float), linked, Z)
    for a, z in zip(A, Z, strict=True):
        assert_optimal(z, a - z, l1, l2 * linked, 1e-10)


@CASES
def test_project(seed, T, l1, l2):
    A, linked = signals(seed, T)
    tiles = -(-T // 8)
    current = np.pad(A, ((0, 0), (0, 8 * tiles - T))).reshape(8, tiles, 8).transpose(1, 0, 2)
    current = np.ascontiguousarray(current, "f4")
    reach = np.random.default_rng(seed).uniform(0.5, 2, (tiles, 1, 8)).astype("f4")
    trial, series = np.empty_like(current), np.zeros((2, 1, 8 * tiles + 1, 8), "f4")
    points = current, current, np.zeros_like(current), trial, series
    weights = reach, np.zeros((1, 8, 2), "u4"), np.tile([[l1], [l2]], 8).astype("f4")
    scratch = np.empty((16 * tiles, 8), "f4")
    project(0, 1, scratch, *points, *weights, linked.astype("f4"), 1.0, 0.0, 0.0)

    Z, Y = series[0, 0, :T].T, trial.transpose(1, 0, 2).reshape(8, -1)[:, :T]
    np.testing.assert_allclose(Y + reach.ravel()[:T] ** 2 * Z, A, atol=1e-4)
    for z, y in zip(Z.astype(float), Y.astype(float), strict=True):
        assert_optimal(z, y, l1, l2 * linked, 1e-4)
