"""`solve_each`: every fit is optimal, and owes nothing to the others in the call."""

import re
from dataclasses import astuple

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.covariance import graphical_lasso

from single.errors import InputError
from single.solver import solve, solve_each


def mixture(K, p, seed=0):
    """Problems easy and hard, singular or not, in units of their own."""
    rng = np.random.default_rng(seed)
    S = np.empty((K, p, p))
    for matrix in S:
        n = rng.integers(3, 3 * p + 3)
        X = rng.standard_normal((n, p)) + rng.choice([0, 2]) * rng.standard_normal((n, 1))
        matrix[:] = X.T @ X / n
    units = 10.0 ** rng.integers(-6, 7, K)
    return S * units[:, None, None], 10 ** rng.uniform(-1.7, 0.5, K) * units


def assert_identical(fit, other):
    assert fit.precision.tobytes() == other.precision.tobytes()
    assert astuple(fit)[1:] == astuple(other)[1:]


@given(
    K=st.integers(1, 20),
    p=st.integers(1, 9),
    diagonal=st.booleans(),
    tol=st.sampled_from([1e-3, 1e-6]),
    seed=st.integers(0, 999),
)
def test_each_gap_bounds_its_own_error(K, p, diagonal, tol, seed):
    S, lambda1 = mixture(K, p, seed)
    fits = solve_each(S, lambda1, diagonal, tol)
    for matrix, penalty, fit in zip(S, lambda1, fits, strict=True):
        (P,) = fit.precision
        assert fit.converged and np.array_equal(P, P.T)
        loss = np.vdot(matrix, P) - np.log(np.linalg.eigvalsh(P)).sum()
        size = np.abs(P).sum() - (0 if diagonal else P.trace())
        assert (fit.loss, fit.objective) == pytest.approx((loss, loss + penalty * size), abs=1e-9)
    best = solve(S[-1:], lambda1[-1], 0, diagonal, 1e-9, algorithm="admm")
    assert fit.objective - best.objective - 1e-10 <= fit.gap <= tol * p


def test_it_is_the_graphical_lasso(covariances):
    S, lambda1 = covariances(5, 6, 50), np.linspace(0.05, 0.4, 5)
    for matrix, penalty, fit in zip(S, lambda1, solve_each(S, lambda1, False, 1e-7), strict=True):
        expected = graphical_lasso(matrix, penalty, tol=1e-9, enet_tol=1e-10)[1]
        np.testing.assert_allclose(fit.precision[0], expected, atol=3e-3)
        assert np.array_equal(fit.precision[0] == 0, expected == 0)


@pytest.mark.parametrize("diagonal", [True, False])
@pytest.mark.parametrize(
    ("K", "p", "options"),
    [
        (100, 18, {}),
        (20, 30, {}),
        (40, 1, {}),
        (40, 7, {"max_iter": 12}),  # some are cut short
        (10, 4, {"tol": 1e-13}),  # ADMM takes over
        (3, 4, {"algorithm": "admm"}),
        (3, 4, {"algorithm": "paper", "max_iter": 20}),
    ],
)
def test_company_lane_and_threads_do_not_change_a_bit(K, p, diagonal, options):
    S, lambda1 = mixture(K, p)
    lambda1[::2] /= 10  # hard enough for rejected steps, and for gaps that prove too large
    order = np.random.default_rng(1).permutation(K)
    together = solve_each(S, lambda1, diagonal, **options)
    shuffled = solve_each(S[order], lambda1[order], diagonal, threads=3, **options)
    for k, fit in zip(order, shuffled, strict=True):
        assert_identical(together[k], fit)
        assert_identical(
            together[k], *solve_each(S[k, None], lambda1[k, None], diagonal, **options)
        )


def test_a_fit_that_fails_is_silent_and_harms_no_other(covariances, recwarn):
    S = covariances(3, 5, 30)
    S[1] = 2 * np.eye(5) - 1  # indefinite, so it has no start and no minimum
    fits = solve_each(S, np.full(3, 0.1), max_iter=60)
    assert [fit.converged for fit in fits] == [True, False, True]
    assert fits[1].n_iter == 60 and not recwarn
    assert_identical(fits[2], *solve_each(S[2:], [0.1], max_iter=60))


def test_no_penalty_gives_the_inverse(covariances):
    S = np.array([np.ones((3, 3)), covariances(1, 3, 100)[0]])  # only the penalised one is singular
    np.testing.assert_allclose(solve_each(S, [0.1, 0])[1].precision, np.linalg.inv(S[1:]), 1e-3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"lambda1": 0.1}, "shape (3,)"),
        ({"lambda1": [0.1, 0.1]}, "shape (3,)"),
        ({"lambda1": [0.1, -1, 0.1]}, "lambda1[1]"),
        ({"lambda1": [0.1, 0.1, "0.1"]}, "lambda1[2]"),
        ({"lambda1": [0.1, 0.1, 0]}, "S[2]"),
        ({"S": [np.eye(2), np.tri(2), np.eye(2)]}, "S[1] is not symmetric"),
        ({"S": [np.eye(2), np.eye(2), np.full((2, 2), np.nan)]}, "S[2, 0, 0] is nan"),
        ({"tol": 0}, "tol"),
        ({"algorithm": "newton"}, "fast, admm, paper"),
    ],
)
def test_bad_arguments_are_refused_by_name(arguments, message):
    with pytest.raises(InputError, match=re.escape(message)):
        solve_each(**{"S": np.ones((3, 2, 2)), "lambda1": [0.1] * 3, **arguments})
