"""What `solve` promises beside the optimum: refusals, warnings, warm starts and threads."""

import re

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from single.errors import ConvergenceWarning, InputError
from single.solver import solve

ALGORITHMS = ["fast", "admm", "paper"]
GOOD = np.tile(np.eye(3) + 0.2, (4, 1, 1))


def changed(index, value):
    S = GOOD.copy()
    S[index] = value
    return S


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"S": GOOD[0]}, "shape (T, p, p)"),
        ({"S": GOOD[:0]}, "shape (T, p, p)"),
        ({"S": GOOD[:, :2]}, "shape (T, p, p)"),
        ({"S": [np.eye(2), np.eye(3)]}, "unequal sizes"),
        ({"S": GOOD * 1j}, "real numbers"),
        ({"S": None}, "real numbers"),
        ({"S": np.ma.masked_greater(GOOD, 1)}, "masked"),
        ({"S": changed((2, 0, 1), np.nan)}, "S[2, 0, 1] is nan"),
        ({"S": changed((1, 2, 0), -np.inf), "lambda1": 0}, "S[1, 2, 0] is -inf"),
        ({"S": changed((3, 1, 1), np.inf)}, "S[3, 1, 1] is inf"),
        ({"S": changed((3, 1, 1), -1)}, "variance cannot be negative"),
        ({"S": changed((2, 0, 1), 0.21)}, "S[2] is not symmetric"),
        ({"S": 1e-9 * changed((2, 0, 1), 0.21), "lambda1": 1e-10}, "S[2] is not symmetric"),
        ({"S": changed((1, 2, 2), 0), "penalize_diagonal": False}, "no variance"),
        ({"S": np.ones((4, 3, 3)), "lambda1": 0}, "no solution"),
        ({"S": changed(2, 1), "lambda1": 0, "lambda2": 0}, "S[2]"),
        ({"lambda1": -0.1}, "lambda1"),
        ({"lambda1": "0.1"}, "lambda1"),
        ({"lambda2": np.nan}, "lambda2"),
        ({"lambda2": [0.1]}, "lambda2"),
        ({"penalize_diagonal": 1e-6}, "penalize_diagonal"),
        ({"tol": 0}, "tol"),
        ({"max_iter": 0}, "max_iter"),
        ({"threads": 1.5}, "threads"),
        ({"linked": [True] * 4}, "3 booleans"),
        ({"linked": [0, 1, 2]}, "3 booleans"),
        ({"algorithm": "newton"}, "fast, admm, paper"),
        ({"warm_start": GOOD}, "must be a Fit"),
    ],
)
def test_bad_arguments_are_refused_by_name(arguments, message):
    with pytest.raises(InputError, match=re.escape(message)):
        solve(**{"S": GOOD, "lambda1": 0.1, "lambda2": 0.1, **arguments})


def test_warm_start_of_another_shape_is_refused():
    with pytest.raises(InputError, match="shape of S"):
        solve(GOOD, 0.1, 0.1, warm_start=solve(GOOD[:2], 0.1, 0.1))


def test_any_array_of_numbers_will_do(covariances):
    S = np.round(100 * covariances(9, 4))
    expected = solve(S, 10, 5).precision
    for form in S.tolist(), S.astype(int), S.astype("f4"), S.astype(">f8"), np.asfortranarray(S):
        assert np.array_equal(solve(form, 10, np.float32(5)).precision, expected)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_inputs_are_left_alone(covariances, algorithm):
    S = covariances(9, 4)
    start = solve(S, 0.3, 0.1)
    before = S.copy(), start.precision.copy()
    solve(S, 0.1, 0.1, warm_start=start, algorithm=algorithm)
    assert np.array_equal(before, (S, start.precision))
    assert S.flags.writeable and start.precision.flags.writeable


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_the_iteration_limit_is_reported(covariances, algorithm):
    S = covariances(20, 8, common=2)
    with pytest.warns(ConvergenceWarning, match="after 2 iterations"):
        fit = solve(S, 0.05, 0.1, max_iter=2, algorithm=algorithm)
    assert not fit.converged and fit.n_iter == 2
    assert fit.gap > 1e-6 * 160
    assert fit.positive_definite == (np.linalg.eigvalsh(fit.precision).min() > 0)


def test_an_estimate_that_is_not_definite_has_no_loss():
    with pytest.warns(ConvergenceWarning, match="not positive definite"):
        fit = solve(GOOD, 100, 0, tol=1e3, algorithm="paper")  # stops at Z = 0
    assert not fit.converged and not fit.positive_definite
    assert fit.loss == fit.objective == fit.gap == np.inf
    assert solve(GOOD, 0.1, 0, warm_start=fit).converged


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_warm_start_saves_iterations(covariances, algorithm):
    S = covariances(40, 10)
    cold = solve(S, 0.1, 0.1, algorithm=algorithm)
    warm = solve(S, 0.1, 0.1, algorithm=algorithm, warm_start=solve(S, 0.102, 0.1))
    assert warm.n_iter < cold.n_iter
    assert warm.objective == pytest.approx(cold.objective, abs=4e-3)


def test_a_misleading_warm_start_does_no_harm(covariances):
    S = covariances(20, 8, 3, common=2)
    cold = solve(S, 0.05, 0.02)
    for other in covariances(20, 8, seed=1), 1e6 * S, 1e-6 * S:
        start = solve(other, 0.5 * other.max(), other.max())
        warm = solve(S, 0.05, 0.02, warm_start=start)
        assert warm.converged and warm.n_iter < 3 * cold.n_iter
        assert warm.objective == pytest.approx(cold.objective, abs=1e-6 * 160)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize(("T", "p"), [(3, 2), (70, 32)])
@pytest.mark.parametrize("diagonal", [True, False])
def test_threads_do_not_change_a_bit(covariances, algorithm, T, p, diagonal):
    S = covariances(T, p)
    expected = solve(S, 0.3, 0.1, diagonal, tol=1e-4, algorithm=algorithm)
    for threads, blas_threads in (2, 1), (5, 2):
        with threadpool_limits(blas_threads):
            fit = solve(S, 0.3, 0.1, diagonal, tol=1e-4, algorithm=algorithm, threads=threads)
        assert np.array_equal(fit.precision, expected.precision)
        assert (fit.gap, fit.loss, fit.n_iter) == (expected.gap, expected.loss, expected.n_iter)
