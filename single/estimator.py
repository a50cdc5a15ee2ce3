"""SINGLE as a scikit-learn estimator."""

import warnings
from collections.abc import Sequence
from dataclasses import asdict
from itertools import product
from typing import Any, Self, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils.validation import validate_data

from single.bandwidth import following_width, offered_widths, select_bandwidth
from single.covariance import Kernel, as_series, with_step
from single.errors import ConvergenceWarning, InputError, SingleWarning
from single.fitter import Fitter
from single.graph import partial_correlation
from single.selection import best_cell

CRITERIA = ("aic", "expected-f", "adaptive", "samples")
# The default candidates. "samples" has none: it works its penalty out.
LAMBDA1S = {
    "aic": (0.05, 0.1, 0.2, 0.4),
    "expected-f": (0.025, 0.05, 0.1, 0.15, 0.2, 0.3, 0.45),
    "adaptive": (0.1, 0.2, 0.3, 0.45),
}
LAMBDA2S = {"aic": (0.05, 0.2, 0.8), "expected-f": (0.25, 1.0, 4.0), "adaptive": (0.25, 2.0)}

Candidates = float | Sequence[float] | None


class NetworkEstimator(BaseEstimator):
    """What SINGLE and the baselines share: scaling, the search for penalties, the attributes."""

    lambda1: Candidates
    criterion: str
    standardize: bool

    def fit(
        self,
        X: ArrayLike,
        y: Any = None,
        *,
        times: ArrayLike | None = None,
        conditions: ArrayLike | None = None,
    ) -> Self:
        """Fit series (T, p) at frame numbers `times`. `y` is ignored."""
        if self.criterion not in CRITERIA:
            raise InputError(
                f"criterion must be one of {', '.join(CRITERIA)}; got {self.criterion!r}."
            )
        lambda1s = _candidates("lambda1", self.lambda1, LAMBDA1S.get(self.criterion, ()))
        lambda2s = self._lambda2s()
        fitter = self._fitter(self._scaled(X), times, conditions)
        if fitter.too_smooth:
            warnings.warn(
                f'the series are smoother than criterion="{self.criterion}" assumes, as filtered '
                'scans are, so it will find changes where there are none. Use criterion="samples".',
                SingleWarning,
                stacklevel=2,
            )
        lambda1s = lambda1s or [cast(float, fitter.wanted_lambda1)]
        cells = [cell for cell, _ in fitter.grid(list(product(lambda1s, lambda2s)))]
        best = best_cell(cells) if len(cells) > 1 else cells[0]
        self.lambda1_, self.lambda2_ = best.lambda1, best.lambda2
        final, precision = fitter.fit(self.lambda1_, self.lambda2_)
        if not final.converged:
            warnings.warn(
                f"no certified fit after {final.n_iter} iterations; raise `max_iter` or `lambda1`.",
                ConvergenceWarning,
                stacklevel=2,
            )
        self.grid_ = pd.DataFrame(map(asdict, cells))
        self.precision_ = precision.dense()
        self.partial_correlation_ = partial_correlation(self.precision_)
        self.h_, self.aic_, self.gap_ = final.h, final.aic, final.gap
        self.converged_, self.n_iter_ = final.converged, final.n_iter
        if doubt := self._doubt(fitter.too_smooth):
            warnings.warn(doubt, SingleWarning, stacklevel=2)
        return self

    def _doubt(self, too_smooth: bool) -> str | None:
        """Say what is doubtful about the finished tuning."""
        return None

    def _lambda2s(self) -> list[float]:
        return [0.0]

    def _fitter(
        self, series: np.ndarray, times: ArrayLike | None, conditions: ArrayLike | None
    ) -> Fitter:
        raise NotImplementedError

    def _solver_options(self) -> dict[str, Any]:
        names = ("penalize_diagonal", "tol", "max_iter", "threads")
        return {name: getattr(self, name) for name in names}

    def _scaled(self, X: ArrayLike) -> np.ndarray:
        series = as_series(validate_data(self, X, dtype=float, ensure_min_samples=2))
        constant = np.flatnonzero(np.ptp(series, axis=0) == 0)
        if len(constant):
            name = getattr(self, "feature_names_in_", range(series.shape[1]))[constant[0]]
            raise InputError(f"column {name!r} of X is constant, so it has no network.")
        size = np.abs(series).max(axis=0)
        self.scale_ = size * (series / size).std(axis=0) if self.standardize else size / size
        return series / self.scale_


class KernelEstimator(NetworkEstimator):
    """An estimator whose covariances come from a kernel of width `h`."""

    h: Candidates
    kernel: str
    step: int | str = 1

    def _fitter(
        self, series: np.ndarray, times: ArrayLike | None, conditions: ArrayLike | None
    ) -> Fitter:
        self.bandwidth_ = None
        if self.criterion == "samples":
            frames = Kernel.build(len(series), np.inf, times=times).times
            offered = _candidates("h", self.h, ()) or None
            widths = [following_width(series, frames, self.kernel, offered)]
        else:
            widths = _candidates("h", self.h, offered_widths(self.kernel, self.criterion))
        if len(widths) > 1 and self.criterion == "aic":
            self.bandwidth_ = select_bandwidth(
                series, widths, self.kernel, times, conditions=conditions
            )
            widths = [self.bandwidth_.h]
        kernels = [Kernel.build(len(series), h, self.kernel, times, conditions) for h in widths]
        kernels = [with_step(kernel, self.step) for kernel in kernels]
        return Fitter(series, kernels, self.criterion, self._solver_options())


class SINGLE(KernelEstimator):
    """One sparse precision matrix per volume (Monti et al. 2014).

    Minimises `sum_i (-logdet P_i + tr(S_i P_i)) + lambda1 * sum_i |P_i|_1
    + lambda2 * sum_i |P_i - P_(i-1)|_1` for the local covariances `S_i`.

    Args:
        h/lambda1/lambda2: A number, candidates to choose from, or None for the default
            candidates.
        criterion: Under "aic", leave-one-out likelihood chooses `h` and AIC the penalties.
            "expected-f" chooses all three, for the graphs most likely to match the true ones.
            "adaptive" does so too, and changes the objective: the series lose their shared
            autocorrelation, nothing is pooled or fused across the change points that it finds, and
            `lambda1` is lower for probable edges. "samples" is for real scans, which are smooth:
            `h` holds a few independent samples, by the series' own autocorrelation, `lambda1`
            follows from their number, and `lambda2` is 0. Of candidates it takes the nearest. It
            fits local correlations, not covariances.
        kernel: "gaussian", "uniform" or "condition"; see `local_covariances`.
        step: Fit one network for every `step` frames, which is faster; "auto" is a fifth of the
            kernel's FWHM.
        standardize: Scale each region to unit variance first, so that units do not matter.
        penalize_diagonal/tol/max_iter/threads: See `solve`.

    Attributes:
        precision_/partial_correlation_: (T, p, p), of the series divided by `scale_` (p,).
        h_/lambda1_/lambda2_/aic_: The choice, and its AIC.
        bandwidth_: Candidate widths and their scores; None unless leave-one-out chose `h`.
        grid_: DataFrame with one row per pair of penalties; the lowest `score` wins.
        converged_/n_iter_/gap_: Of the final fit.
    """

    def __init__(
        self,
        h: Candidates = None,
        lambda1: Candidates = None,
        lambda2: Candidates = None,
        *,
        criterion: str = "aic",
        kernel: str = "gaussian",
        step: int | str = 1,
        standardize: bool = True,
        penalize_diagonal: bool = True,
        tol: float = 1e-6,
        max_iter: int = 5000,
        threads: int = 1,
    ) -> None:
        self.h = h
        self.lambda1 = lambda1
        self.lambda2 = lambda2
        self.criterion = criterion
        self.kernel = kernel
        self.step = step
        self.standardize = standardize
        self.penalize_diagonal = penalize_diagonal
        self.tol = tol
        self.max_iter = max_iter
        self.threads = threads

    def _lambda2s(self) -> list[float]:
        return _candidates("lambda2", self.lambda2, LAMBDA2S.get(self.criterion, [0.0]))

    def _doubt(self, too_smooth: bool) -> str | None:
        if self.criterion == "samples":  # It takes the nearest candidates, and searches nothing.
            return None
        offered = {
            "h": _candidates("h", self.h, offered_widths(self.kernel, self.criterion)),
            "lambda1": self.grid_["lambda1"].unique(),
            "lambda2": self.grid_["lambda2"].unique(),
        }
        # Of two candidates both lie on an edge, and nothing lies beyond zero or infinity.
        edges = [
            f"{name} = {edge:g} is the {side} offered"
            for name, values in offered.items()
            for side, edge in (("smallest", min(values)), ("largest", max(values)))
            if len(values) > 2 and 0 < edge < np.inf and getattr(self, f"{name}_") == edge
        ]
        if not edges:
            return None
        advice = 'criterion="samples" for filtered scans'
        if self.criterion != "adaptive" and not too_smooth:
            advice = f'criterion="adaptive" for unfiltered series, or {advice}'
        return (
            f'tuning by criterion="{self.criterion}" ended on the edge of its grid: '
            f"{', '.join(edges)}. The grid decided, not the data. Offer values beyond it, or try "
            f"{advice}."
        )


def _candidates(name: str, given: Candidates, default: Sequence[float]) -> list[float]:
    if given is None:
        return list(default)
    try:
        values = np.unique(np.asarray(given, dtype=float)).tolist()
    except (TypeError, ValueError):
        values = []
    if not values:
        raise InputError(f"{name} must be a number, a list of numbers or None; got {given!r}.")
    return values
