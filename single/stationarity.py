"""A test of whether a run's network changes more than a stationary one would seem to."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from single.covariance import Kernel, as_series
from single.errors import InputError
from single.information import without
from single.surrogates import surrogates

# Added to the correlation matrix before whitening, since regions may outnumber samples.
_RIDGE = 0.5
_LEAST_VARIANCE = 1e-12


@dataclass(frozen=True)
class Stationarity:
    """The run's `statistic`, the surrogates' mean, the distance from it in their SDs, and p."""

    statistic: float
    expected: float
    z: float
    p: float


def assess_stationarity(
    X: ArrayLike,
    h: float,
    times: ArrayLike | None = None,
    *,
    drift: np.ndarray | None = None,
    count: int = 199,
    seed: int = 0,
) -> Stationarity:
    """Compare series (T, p) with `count` surrogates that have their spectra and cross-spectra.

    `h` is the width of the Gaussian kernel under which change is sought, and `times` are the frame
    numbers. The surrogates lose the same frames. `drift`, an orthonormal basis (T, k), is regressed
    out of X and of each surrogate. Done beforehand, it would leave marks beside gaps that pass for
    a change.
    """
    series = as_series(X)
    if not np.ptp(series, axis=0).all():
        raise InputError("X has a constant region, which has no network.")
    if not isinstance(count, int | np.integer) or count < 2:
        raise InputError(f"count must be a whole number, 2 or more; got {count!r}.")
    kernel = Kernel.build(len(series), h, "gaussian", times)
    if math.isinf(kernel.h):
        raise InputError("h must be finite: an infinite kernel sees no change.")
    basis = np.empty((len(series), 0)) if drift is None else drift
    series = (series - series.mean(axis=0)) / without(basis, series).std(axis=0)
    frames, fluctuation = kernel.times.round().astype(int), Fluctuation(kernel)
    observed = fluctuation(without(basis, series))
    drawn = surrogates(series, frames, count, np.random.default_rng(seed))
    null = np.array([fluctuation(without(basis, each)) for each in drawn])
    return Stationarity(
        statistic=observed,
        expected=float(null.mean()),
        z=float((observed - null.mean()) / max(null.std(ddof=1), _LEAST_VARIANCE)),
        p=float((1 + np.count_nonzero(null >= observed)) / (1 + count)),
    )


class Fluctuation:
    """Measures how much more alike nearby volumes are than the run's one network accounts for.

    Regions are scaled by their local deviation, and volumes to unit length, so that a change in
    amplitude alone counts for little. Between the two, the run's correlations are taken out. The
    measure is the kernel-weighted mean of the squared cosine between two different volumes, which
    grows with the variance over time of the local covariance, and needs no p x p matrix a volume.
    Single precision is far finer than the measure's spread over surrogates, and twice as fast.
    """

    def __init__(self, kernel: Kernel) -> None:
        self._means, self._pairs = [], []
        for rows, columns, weights in kernel.bands():
            shares = weights / weights.sum(axis=1, keepdims=True)
            self._means.append((rows, columns, shares.astype(np.float32)))
            # Each pair of volumes counts once, from its earlier one.
            later = np.triu(weights[:, rows.start - columns.start :], 1).astype(np.float32)
            self._pairs.append((rows, slice(rows.start, columns.stop), later))
        self._total = sum(weights.sum(dtype=float) for *_, weights in self._pairs)
        if not self._total:
            raise InputError(f"a kernel with h = {kernel.h:g} holds no two volumes.")

    def __call__(self, X: np.ndarray) -> float:
        X = (X - X.mean(axis=0)).astype(np.float32)
        scaled, squares = np.empty_like(X), X**2
        for rows, columns, shares in self._means:
            scaled[rows] = X[rows] / np.sqrt(np.maximum(shares @ squares[columns], _LEAST_VARIANCE))
        shared = scaled.T @ scaled / len(X) + _RIDGE * np.eye(X.shape[1], dtype=np.float32)
        white = linalg.solve_triangular(linalg.cholesky(shared, lower=True), scaled.T, lower=True).T
        white /= np.sqrt(np.maximum((white**2).sum(axis=1, keepdims=True), _LEAST_VARIANCE))
        alike = sum(
            float(np.vdot(weights, (white[rows] @ white[columns].T) ** 2))
            for rows, columns, weights in self._pairs
        )
        return float(alike / self._total)
