"""The fused graphical lasso: one sparse precision matrix per volume, with a certificate."""

import warnings
from dataclasses import replace

import numpy as np

from single.errors import ConvergenceWarning, InputError
from single.solver.admm import adaptive_admm, paper_admm
from single.solver.cores import open_cores
from single.solver.dual import ascend
from single.solver.problem import Fit, Problem, count, number

__all__ = ["Fit", "solve", "solve_each", "warm_up"]

# A problem that takes the ascent longer is so badly conditioned that ADMM is the better bet.
_MAX_ASCENT = 2000


def solve(
    S: np.ndarray,
    lambda1: float,
    lambda2: float,
    penalize_diagonal: bool = True,
    tol: float = 1e-6,
    *,
    max_iter: int = 5000,
    linked: np.ndarray | None = None,
    warm_start: Fit | None = None,
    threads: int = 1,
    algorithm: str = "fast",
) -> Fit:
    """Estimate a sparse precision matrix for each volume, changing rarely over time.

    Minimises, over positive definite P_1 ... P_T,

        sum_i (-logdet P_i + tr(S_i P_i)) + lambda1 sum_i |P_i|_1 + lambda2 sum_i |P_i - P_(i-1)|_1

    Args:
        S: Covariances, (T, p, p), in any units. They may be singular.
        lambda1: The penalty on entries, in the units of S.
        lambda2: The penalty on changes. With 0, the volumes are separate graphical lassos.
        penalize_diagonal: Whether the two penalties cover the diagonal.
        tol: Stop when the duality gap is at most `tol * T * p`.
        max_iter: The most iterations to take.
        linked: T - 1 booleans. False at i removes the penalty between volumes i and i + 1.
        warm_start: An earlier fit of the same shape to start from.
        threads: The number of cores to use. It does not change the result.
        algorithm: "fast" is gradient ascent on the dual, which hands over to "admm" if single
            precision cannot reach `tol`. "admm" is over-relaxed, with an adaptive step. "paper" is
            ADMM with a step of 1, which stops when both squared residuals are below `tol` in every
            volume, whatever the gap.

    Raises:
        InputError: If an argument is unusable, or the objective has no minimum.

    Warns:
        ConvergenceWarning: If the returned fit has `converged=False`.
    """
    if not isinstance(algorithm, str) or algorithm not in _ALGORITHMS:
        raise InputError(f"algorithm must be one of {', '.join(_ALGORITHMS)}; got {algorithm!r}.")
    if (tol := number("tol", tol)) == 0:
        raise InputError("tol must be above 0; got 0.")
    max_iter = count("max_iter", max_iter)
    with open_cores(count("threads", threads)) as cores:
        rescale = algorithm != "paper"
        problem = Problem(S, lambda1, lambda2, penalize_diagonal, linked, cores, rescale)
        fit = _ALGORITHMS[algorithm](problem, tol, max_iter, _start(warm_start, problem))
    if not fit.converged:
        state = (
            f"the duality gap per T*p is {fit.gap / (problem.T * problem.p):.1e} (tol = {tol:g})"
            if fit.positive_definite
            else "the estimate is not positive definite"
        )
        message = (
            f"The fit at lambda1 = {lambda1:g}, lambda2 = {lambda2:g} did not converge: after "
            f"{fit.n_iter} iterations {state}. Raise max_iter or lambda1."
        )
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    return fit


def solve_each(
    S: np.ndarray,
    lambda1: np.ndarray,
    penalize_diagonal: bool = True,
    tol: float = 1e-6,
    *,
    max_iter: int = 5000,
    threads: int = 1,
    algorithm: str = "fast",
) -> list[Fit]:
    """Solve K separate graphical lassos: S is (K, p, p), and `lambda1` is (K,).

    Each fit has a precision of shape (1, p, p) and a gap of at most `tol * p`, and is the same to
    the last bit whatever else the call holds. There is no warning: see each `converged`.
    """
    if np.shape(lambda1) != (len(S),):
        raise InputError(f"lambda1 must have shape ({len(S)},); got {np.shape(lambda1)}.")
    options: dict = {"max_iter": max_iter, "threads": threads, "algorithm": algorithm}
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        return [
            solve(matrix[None], penalty, 0, penalize_diagonal, tol, **options)
            for matrix, penalty in zip(np.asarray(S), lambda1, strict=True)
        ]


def warm_up() -> None:
    """Compile every kernel of the solver, so that later processes find them in the cache."""
    for algorithm in "fast", "admm":
        solve(np.ones((2, 2, 2)), 0.1, 0.1, penalize_diagonal=False, algorithm=algorithm)


def _start(warm_start: Fit | None, problem: Problem) -> np.ndarray | None:
    if warm_start is None:
        return None
    if not isinstance(warm_start, Fit):
        raise InputError(f"warm_start must be a Fit; got {type(warm_start).__name__}.")
    shape, given = (problem.T, problem.p, problem.p), warm_start.precision.shape
    if given != shape:
        raise InputError(f"warm_start must have the shape of S, {shape}; got {given}.")
    return warm_start.precision if warm_start.positive_definite else None


def _ascend_then_admm(problem: Problem, tol: float, max_iter: int, start: np.ndarray | None) -> Fit:
    with np.errstate(all="ignore"):  # an overflow in single precision only ends the ascent
        first = ascend(problem, tol, min(max_iter, _MAX_ASCENT), start)
    if first is None:
        return adaptive_admm(problem, tol, max_iter, start)
    if first.converged or first.n_iter == max_iter:
        return first
    second = adaptive_admm(problem, tol, max_iter - first.n_iter, _start(first, problem))
    return replace(second, n_iter=first.n_iter + second.n_iter)


_ALGORITHMS = {"fast": _ascend_then_admm, "admm": adaptive_admm, "paper": paper_admm}
