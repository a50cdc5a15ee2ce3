"""The solver's answer and its certificate, against independent computations."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.covariance import graphical_lasso

from single.solver import solve


def loss_of(S, P):
    return np.vdot(S, P) - np.log(np.linalg.eigvalsh(P)).sum()


def objective_of(S, P, lambda1, lambda2, diagonal=True, linked=slice(None)):
    penalised = P if diagonal else P * (1 - np.eye(S.shape[1]))
    changes = np.diff(penalised, axis=0)[linked]
    return loss_of(S, P) + lambda1 * np.abs(penalised).sum() + lambda2 * np.abs(changes).sum()


def cvxpy_optimum(S, lambda1, lambda2, diagonal, linked):
    cp = pytest.importorskip("cvxpy")
    p = S.shape[1]
    mask = np.ones((p, p)) if diagonal else 1 - np.eye(p)
    P = [cp.Variable((p, p), symmetric=True) for _ in S]

    def norm(matrix):
        return cp.sum(cp.abs(cp.multiply(mask, matrix)))

    total = sum(
        cp.trace(s @ x) - cp.log_det(x) + lambda1 * norm(x) for s, x in zip(S, P, strict=True)
    )
    total += sum(lambda2 * norm(P[i + 1] - P[i]) for i in np.flatnonzero(linked))
    return cp.Problem(cp.Minimize(total)).solve("CLARABEL")


@pytest.mark.parametrize("diagonal", [True, False])
@pytest.mark.parametrize(
    ("T", "p", "h", "lambda1", "lambda2", "cuts"),
    [
        (11, 4, 10, 0.1, 0.05, []),
        (9, 7, 2, 0.2, 0.3, []),  # nearly singular
        (10, 3, 10, 0.05, 0.5, [0, 4, 5]),
        (5, 3, 30, 0.0, 0.1, []),
        (3, 5, 10, 0.15, 0.0, []),
        (1, 2, 10, 0.1, 0.1, []),
        (8, 1, 10, 0.1, 0.1, []),
    ],
)
def test_optimum_is_that_of_cvxpy(covariances, T, p, h, lambda1, lambda2, cuts, diagonal):
    S, linked = covariances(T, p, h), ~np.isin(np.arange(T - 1), cuts)
    optimum = cvxpy_optimum(S, lambda1, lambda2, diagonal, linked)
    for algorithm in "fast", "admm":
        fit = solve(S, lambda1, lambda2, diagonal, linked=linked, algorithm=algorithm)
        excess = objective_of(S, fit.precision, lambda1, lambda2, diagonal, linked) - optimum
        assert fit.converged
        assert abs(excess) <= 1e-6 * T * p
        assert excess <= fit.gap + 5e-8 * T * p  # cvxpy's own accuracy


@given(
    T=st.integers(1, 34),
    p=st.integers(1, 11),
    h=st.floats(3, 100),
    lambda1=st.floats(0.03, 2),
    lambda2=st.just(0.0) | st.floats(0.003, 20),
    diagonal=st.booleans(),
    common=st.sampled_from([0, 2]),
    tol=st.sampled_from([1e-2, 1e-4, 1e-6]),
    seed=st.integers(0, 999),
)
def test_gap_bounds_the_error(covariances, T, p, h, lambda1, lambda2, diagonal, common, tol, seed):
    S = covariances(T, p, h, seed, common)
    linked = np.random.default_rng(seed).random(T - 1) < 0.9
    fit = solve(S, lambda1, lambda2, diagonal, tol, linked=linked)
    best = solve(S, lambda1, lambda2, diagonal, 1e-9, linked=linked, algorithm="admm")
    for each in fit, best:
        P = each.precision
        assert each.converged and each.positive_definite
        assert np.array_equal(P, P.mT)
        assert each.loss == pytest.approx(loss_of(S, P), abs=1e-9)
        expected = objective_of(S, P, lambda1, lambda2, diagonal, linked)
        assert each.objective == pytest.approx(expected, abs=1e-9)
    assert fit.objective - best.objective - 1e-10 <= fit.gap <= tol * T * p


@pytest.mark.parametrize("p", [23, 25, 50])
def test_matrices_of_several_panels(covariances, p):
    S = covariances(10, p)
    fit, other = (solve(S, 0.2, 0.1, algorithm=name) for name in ("fast", "admm"))
    assert fit.n_iter < 100  # so ADMM did not have to step in
    assert fit.objective == pytest.approx(objective_of(S, fit.precision, 0.2, 0.1), abs=1e-8)
    assert fit.objective == pytest.approx(other.objective, abs=1e-6 * 10 * p)


@pytest.mark.parametrize(("T", "p"), [(11, 1), (9, 7), (3, 26)])
def test_a_free_diagonal_is_optimal_for_the_other_entries(covariances, T, p):
    S = covariances(T, p, 30, common=2)
    fit = solve(S, 0.2, 0.1, False)
    # The gradient is of the order of sqrt(tol) before a Newton step, and of tol after it.
    slope = 1 - np.linalg.inv(fit.precision).diagonal(0, 1, 2) / S.diagonal(0, 1, 2)
    assert np.abs(slope).max() < 1e-4


def test_zeros_and_runs_are_exact(covariances):
    S = covariances(60, 8, 30)
    fast = solve(S, 0.2, 0.2, tol=1e-7).precision
    exact = solve(S, 0.2, 0.2, tol=1e-12, algorithm="admm").precision
    assert 0.2 < np.mean(exact == 0) < 0.9
    assert np.mean((fast == 0) != (exact == 0)) < 0.005
    changes, exact_changes = np.diff(fast, axis=0) != 0, np.diff(exact, axis=0) != 0
    assert 0.02 < exact_changes.mean() < 0.5
    assert np.mean(changes != exact_changes) < 0.005


def test_without_fusion_it_is_the_graphical_lasso(covariances):
    S = covariances(4, 6, 50)
    expected = [graphical_lasso(s, 0.1, tol=1e-9, enet_tol=1e-10)[1] for s in S]
    np.testing.assert_allclose(solve(S, 0.1, 0, False, 1e-11).precision, expected, atol=1e-4)


def test_closed_forms_at_the_extremes(covariances):
    S = covariances(20, 3, 50)
    np.testing.assert_allclose(solve(S, 0, 0, tol=1e-12).precision, np.linalg.inv(S), atol=1e-4)
    for lambda2, tol in (1e3, 1e-6), (1e300, 1e-6), (1e300, 1e-12):
        flat = solve(S, 50, lambda2, tol=tol).precision
        assert np.array_equal(flat, np.broadcast_to(flat[0], S.shape))
        expected = np.diag(1 / (S.mean(axis=0).diagonal() + 50))
        np.testing.assert_allclose(flat[0], expected, rtol=2 * tol**0.5)
    np.testing.assert_allclose(solve(0 * S, 0.5, 0.1).precision[3], 2 * np.eye(3), rtol=1e-3)


@pytest.mark.parametrize("algorithm", ["fast", "admm"])
@pytest.mark.parametrize("unit", [1e-60, 1e-9, 1e12, 1e60])
def test_units_do_not_matter(covariances, unit, algorithm):
    S = covariances(20, 5)
    plain = solve(S, 0.1, 0.05, algorithm=algorithm)
    scaled = solve(S * unit, 0.1 * unit, 0.05 * unit, algorithm=algorithm)
    np.testing.assert_allclose(scaled.precision * unit, plain.precision, atol=1e-4)
    assert scaled.n_iter == plain.n_iter


def test_regions_in_different_units(covariances):
    spread = np.array([1e-3, 0.1, 1, 30, 1e4])
    S = covariances(20, 5, 30) * np.outer(spread, spread)
    for diagonal in True, False:
        fit = solve(S, 0.1, 0.05, diagonal)
        other = solve(S, 0.1, 0.05, diagonal, algorithm="admm")
        assert fit.converged and other.converged
        assert fit.objective == pytest.approx(other.objective, abs=1e-4)


def test_admm_takes_over_from_the_ascent(covariances):
    S = covariances(12, 4)
    assert solve(S, 0.1, 0.1, tol=1e-12).gap <= 1e-12 * 48  # beyond single precision
    X = np.random.default_rng(0).standard_normal((12, 4))
    rank_one = X[:, :, None] * X[:, None]  # with lambda1 = 0, the ascent has no starting point
    assert solve(rank_one, 0, 0.5).converged


def test_a_long_series_with_long_runs(covariances):
    S = covariances(6000, 3, 40)
    fit = solve(S, 0.05, 30.0)
    assert fit.converged and fit.n_iter < 100
    assert np.mean(np.diff(fit.precision, axis=0) != 0) < 0.05


def test_paper_algorithm_is_plain_admm(covariances):
    S, lambda1 = 3 * covariances(6, 4), 0.3
    Z = U = np.zeros_like(S)
    steps, settled = 0, False
    while not settled:
        d, V = np.linalg.eigh(S - Z + U)
        P = (V * ((np.sqrt(d**2 + 4) - d) / 2)[:, None]) @ V.mT
        previous, Z = Z, np.sign(P + U) * np.maximum(np.abs(P + U) - lambda1, 0)
        U = U + P - Z
        steps += 1
        settled = all(((Z - other) ** 2).sum(axis=(1, 2)).max() < 1e-5 for other in (P, previous))
    fit = solve(S, lambda1, 0, tol=1e-5, algorithm="paper")
    assert fit.converged and fit.n_iter == steps
    np.testing.assert_allclose(fit.precision, Z, atol=1e-12)


def test_paper_algorithm_reaches_the_same_optimum(covariances):
    S = covariances(15, 4)
    paper = solve(S, 0.1, 0.1, tol=1e-12, algorithm="paper")
    assert paper.objective == pytest.approx(solve(S, 0.1, 0.1).objective, abs=1e-6 * 60)
