"""The fused graphical lasso: one sparse precision matrix per volume, with a certificate."""

import warnings
from dataclasses import replace

import numpy as np

from single.errors import ConvergenceWarning, InputError
from single.solver.admm import adaptive_admm, paper_admm
from single.solver.cores import open_cores
from single.solver.dual import ascend, ascend_each
from single.solver.problem import Fit, Problem, as_covariances, count, number, numbers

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
    tol, max_iter = _checked_options(algorithm, tol, max_iter)
    lambda1, lambda2 = number("lambda1", lambda1), number("lambda2", lambda2)
    with open_cores(count("threads", threads)) as cores:
        rescale = algorithm != "paper"
        problem = Problem(S, lambda1, lambda2, penalize_diagonal, linked, cores, rescale)
        fit = _ALGORITHMS[algorithm](problem, tol, max_iter, _start(warm_start, problem))
    if not fit.converged:
        state = (
            f"the duality gap per T*p is {fit.gap / problem.size:.1e} (tol = {tol:g})"
            if fit.positive_definite
            else "the estimate is not positive definite"
        )
        warnings.warn(
            f"The fit at lambda1 = {lambda1:g}, lambda2 = {lambda2:g} did not converge: after "
            f"{fit.n_iter} iterations {state}. Raise max_iter or lambda1.",
            ConvergenceWarning,
            stacklevel=2,
        )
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
    """Solve K separate graphical lassos, side by side in the lanes of the processor's vectors.

    S is (K, p, p) and `lambda1` is (K,); the other arguments are those of `solve`. Each fit has a
    precision of shape (1, p, p), and stops at its own gap of `tol * p`. It is the same to the last
    bit whatever else the call holds, and in whatever order. There is no warning: see `converged`.

    Raises:
        InputError: If an argument is unusable, or an objective has no minimum.
    """
    tol, max_iter = _checked_options(algorithm, tol, max_iter)
    S = as_covariances(S)
    lambda1, rescale = numbers("lambda1", lambda1, len(S)), algorithm != "paper"
    with open_cores(count("threads", threads)) as cores:
        together = Problem(S, lambda1, 0, penalize_diagonal, None, cores, rescale)

        def alone(k: int) -> Problem:
            return Problem(S[k, None], lambda1[k], 0, penalize_diagonal, None, cores, rescale)

        if algorithm != "fast":
            return [_ALGORITHMS[algorithm](alone(k), tol, max_iter, None) for k in range(len(S))]
        fits = ascend_each(together, tol, min(max_iter, _MAX_ASCENT))
        return [
            _hand_over(fit, alone(k), tol, max_iter, None) if _stalled(fit, max_iter) else fit
            for k, fit in enumerate(fits)
        ]


def warm_up() -> None:
    """Compile every kernel of the solver, so that later processes find them in the cache."""
    for algorithm in "fast", "admm":
        solve(np.ones((2, 2, 2)), 0.1, 0.1, penalize_diagonal=False, algorithm=algorithm)
    solve_each(np.ones((1, 2, 2)), np.array([0.1]))


def _checked_options(algorithm: str, tol: float, max_iter: int) -> tuple[float, int]:
    if not isinstance(algorithm, str) or algorithm not in _ALGORITHMS:
        raise InputError(f"algorithm must be one of {', '.join(_ALGORITHMS)}; got {algorithm!r}.")
    if (tol := number("tol", tol)) == 0:
        raise InputError("tol must be above 0; got 0.")
    return tol, count("max_iter", max_iter)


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
    (fit,) = ascend(problem, tol, min(max_iter, _MAX_ASCENT), start)
    return _hand_over(fit, problem, tol, max_iter, start) if _stalled(fit, max_iter) else fit


def _stalled(fit: Fit, max_iter: int) -> bool:
    return not fit.converged and fit.n_iter < max_iter


def _hand_over(
    first: Fit, problem: Problem, tol: float, max_iter: int, start: np.ndarray | None
) -> Fit:
    """Let ADMM go on from where the ascent stalled, or from `start` if that is no estimate."""
    start = first.precision if first.positive_definite else start
    second = adaptive_admm(problem, tol, max_iter - first.n_iter, start)
    return replace(second, n_iter=first.n_iter + second.n_iter)


_ALGORITHMS = {"fast": _ascend_then_admm, "admm": adaptive_admm, "paper": paper_admm}
