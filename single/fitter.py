"""Fitting one series over a grid, under any method and criterion. Imports no pandas."""

import math
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from single.changepoints import segment_bic
from single.covariance import Kernel, as_correlations
from single.errors import ConvergenceWarning
from single.selection import Cell, rank, score_cell
from single.solver import Fit, solve, solve_each
from single.timeline import Timeline

Penalties = tuple[float, float]
Fitted = tuple[Cell, Timeline]

# A certain edge keeps a little of its penalty, so that singular covariances still have a minimum.
_MOST_RELIEF = 0.99


def segment_kernel(times: np.ndarray, change_points: Sequence[int]) -> Kernel:
    """Return the kernel that weighs a segment's volumes alike, and no others."""
    segments = np.searchsorted(change_points, np.arange(len(times)), "right")
    return Kernel.build(len(times), math.inf, "condition", times, segments)


class Fitter:
    """Scores pairs of penalties. A pair is fitted with each kernel, and keeps its best.

    A pair's fit is the same to the last bit whichever other pairs are fitted with it.

    Parameters
    ----------
    kernels : the candidates, which differ only in width.
    criterion : one of four. "adaptive" is "expected-f" on another estimator than "aic" has: the
        kernel and the fusion stop at the change points that it finds, and an edge of probability q
        pays `lambda1 * (1 - q)` with its expected sign, and `lambda1 * (1 + q)` with the other.
        Its default covariances are those of the series less their shared autocorrelation.
        Under "samples" the best pair has the lambda1 nearest to `wanted_lambda1`, and the least
        lambda2. It takes one kernel, and its default matrices are correlations.
    segmented : the one kernel is a `segment_kernel`. It has no width, and BIC stands in for AIC.
    covariances : gives the solver's matrix for each network of a kernel; by default, covariances.

    Attributes
    ----------
    too_smooth : the criterion sought change points, in series too autocorrelated for its model.
    """

    def __init__(
        self,
        series: np.ndarray,
        kernels: Sequence[Kernel],
        criterion: str,
        solver_options: Mapping[str, Any],
        *,
        segmented: bool = False,
        covariances: Callable[[Kernel], np.ndarray] | None = None,
    ) -> None:
        self._options, self._segmented = solver_options, segmented
        self._score: Callable[[Penalties, Timeline], float] | None = None
        self._signs: Timeline | None = None
        self._best: Fitted | None = None
        self._last_apart: tuple[list[float], list[Fit]] = [], []
        self.wanted_lambda1: float | None = None
        self.too_smooth = False
        # The imports are late because AIC needs no SciPy.
        if criterion == "samples":
            from single.following import kernel_penalty, mismatch

            self.wanted_lambda1 = wanted = kernel_penalty(series, kernels[0])
            self._score = lambda pair, _: mismatch(pair[0], wanted) + pair[1]
            covariances = covariances or (lambda each: as_correlations(each.covariances(series)))
        elif criterion != "aic":
            from single.expected_f import EdgeProbabilities, too_smooth, whitened

            # DCR's segments are under judgement too; only conditions count as known.
            known = kernels[0].pools * (not segmented)
            self.too_smooth = not known.any() and too_smooth(series, kernels[0].times)
            adjacent = np.diff(kernels[0].times) < 1.5
            edges = EdgeProbabilities.infer(series, adjacent, known)
            self._score = lambda _, precision: 1 - edges.expected_f(precision)
            if criterion == "adaptive":
                series = whitened(series, adjacent)
                self._signs = edges.signed_matrices(series.shape[1])
                if not segmented and not known.any():
                    kernels = [replace(kernel, pools=edges.segments) for kernel in kernels]
        self._inputs = [
            (kernel, covariances(kernel) if covariances else kernel.covariances(series))
            for kernel in kernels
        ]
        if criterion == "aic" and segmented:
            self._score = lambda _, precision: _total_bic(*self._inputs[0], precision)

    def fit(self, lambda1: float, lambda2: float) -> Fitted:
        """Return the best fit at these penalties. The best one so far is not fitted again."""
        if self._best and (self._best[0].lambda1, self._best[0].lambda2) == (lambda1, lambda2):
            return self._best
        return next(self.grid([(lambda1, lambda2)]))

    def grid(self, pairs: Sequence[Penalties]) -> Iterator[Fitted]:
        """Yield the best fit at each (lambda1, lambda2)."""
        by_kernel = [self._fits(kernel, S, pairs) for kernel, S in self._inputs]
        for _ in pairs:
            fitted = min(map(next, by_kernel), key=_rank)
            self._best = min(self._best or fitted, fitted, key=_rank)
            yield fitted

    def _fits(self, kernel: Kernel, S: np.ndarray, pairs: Sequence[Penalties]) -> Iterator[Fitted]:
        h = math.nan if self._segmented else kernel.h
        index = kernel.index
        fits: Iterator[Fit]
        if math.isfinite(kernel.h):
            fits = (self._fused(S, kernel.centres, kernel, *pair) for pair in pairs)
        elif self._signs is None:
            fits = self._apart(S, np.bincount(index), [lambda1 for lambda1, _ in pairs])
        else:  # The relief can change within a pool.
            S, index = S[index], np.arange(len(index))
            fits = (self._fused(S, index, kernel, *pair) for pair in pairs)

        def scored(pair: Penalties, fit: Fit) -> Fitted:
            cell, precision = score_cell(h, *pair, fit, index), Timeline(fit.precision, index)
            if self._score:
                cell = replace(cell, score=self._score(pair, precision))
            return cell, precision

        return map(scored, pairs, fits)

    def _apart(self, S: np.ndarray, counts: np.ndarray, lambda1s: list[float]) -> Iterator[Fit]:
        """Fit one network for each pool. Nothing changes within one, so lambda2 has no effect."""
        tried, size = sorted(set(lambda1s)), len(S)
        if self._last_apart[0] != tried:  # Pairs that come one by one may share their lambda1.
            stacked = np.tile(S, (len(tried), 1, 1)), np.repeat(tried, size)
            self._last_apart = tried, solve_each(*stacked, **self._options)
        each = self._last_apart[1]
        for lambda1 in lambda1s:
            first = tried.index(lambda1) * size
            fits = each[first : first + size]
            gap, objective, loss = counts @ [(fit.gap, fit.objective, fit.loss) for fit in fits]
            yield Fit(
                np.concatenate([fit.precision for fit in fits]),
                converged=all(fit.converged for fit in fits),
                n_iter=max(fit.n_iter for fit in fits),
                gap=gap,
                objective=objective,
                loss=loss,
            )

    def _fused(
        self, S: np.ndarray, centres: np.ndarray, kernel: Kernel, lambda1: float, lambda2: float
    ) -> Fit:
        """Fit networks that follow each other in time, around the volumes `centres`."""
        # A network's loss and lambda1 count once for each of its volumes, and a change only once.
        share = len(kernel.times) / len(S)
        on_grid = len(S) < len(kernel.times)
        linked = kernel.linked[np.diff(kernel.index) > 0] if on_grid else kernel.linked
        start, relief = None, None
        if self._signs is not None:
            # The relief is linear in the precision matrix, so it can be taken off S.
            relief = lambda1 * (_MOST_RELIEF * self._signs.distinct)[self._signs.index[centres]]
            S, start = S - relief, _ridge_start(S, lambda1)
        with warnings.catch_warnings():  # Failure to converge is left in the cell.
            warnings.simplefilter("ignore", ConvergenceWarning)
            fit = solve(
                S, lambda1, lambda2 / share, linked=linked, warm_start=start, **self._options
            )
        loss = fit.loss if relief is None else fit.loss + float(np.vdot(relief, fit.precision))
        return replace(fit, gap=share * fit.gap, objective=share * fit.objective, loss=share * loss)


def _rank(fitted: Fitted) -> tuple[bool, float, float, float]:
    return rank(fitted[0])


def _ridge_start(S: np.ndarray, lambda1: float) -> Fit | None:
    """Return a start that is feasible even where S less the relief is indefinite."""
    if not 0 < lambda1 < math.inf:
        return None
    precision = np.linalg.inv(S + lambda1 * np.eye(S.shape[1]))
    return Fit(precision, converged=False, n_iter=0, gap=math.inf, objective=0.0, loss=0.0)


def _total_bic(kernel: Kernel, S: np.ndarray, precision: Timeline) -> float:
    return float(segment_bic(S, precision.distinct, np.bincount(kernel.index)).sum())
