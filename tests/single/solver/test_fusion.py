"""The two fused-lasso kernels, against the conditions for a minimum."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from single.solver.fusion import project, shrink
from single.solver.simd import LANES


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
    A, tiles = np.resize(A, (LANES, T)), -(-T // LANES)
    current = np.pad(A, ((0, 0), (0, LANES * tiles - T))).reshape(LANES, tiles, LANES)
    current = np.ascontiguousarray(current.swapaxes(0, 1), "f4")
    reach = np.random.default_rng(seed).uniform(0.5, 2, (tiles, 1, LANES)).astype("f4")
    points = current, current, np.zeros_like(current), reach
    flows = np.zeros((1, LANES * tiles + 1, LANES), "f4")
    penalties = np.tile([[l1], [l2]], LANES).astype("f4")
    fusion = flows, np.zeros((1, LANES, 2), "u4"), penalties, linked.astype("f4")
    scratch = np.empty((4 * LANES * tiles, LANES), "f4")

    def projected(estimate):
        out = np.empty_like(current)
        project(0, 1, scratch, *points, out, *fusion, 1.0, 0.0, 0.0, estimate)
        return out.swapaxes(0, 1).reshape(LANES, -1)[:, :T]

    Z = projected(estimate=True)
    assert not flows.any()
    Y = projected(estimate=False)
    np.testing.assert_allclose(Y + reach.ravel()[:T] ** 2 * Z, A, atol=1e-4)
    for z, y in zip(Z.astype(float), Y.astype(float), strict=True):
        assert_optimal(z, y, l1, l2 * linked, 1e-4)
