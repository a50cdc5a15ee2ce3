"""Choosing the kernel width by leave-one-out likelihood."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from single.covariance import Kernel, as_series
from single.errors import InputError
from single.jit import compiled

# Gaussian widths in frames squared. The widest bounds the cost per volume.
WIDTHS = (12.5, 25.0, 50.0, 100.0, 200.0, 400.0, 800.0, 1600.0, 3200.0, 6400.0)
# Leave-one-out is cheap, but under the other criteria each width costs a grid of fits.
_WIDTHS_OFFERED = {"aic": slice(None), "expected-f": slice(0, 7, 2), "adaptive": slice(2, 9, 3)}
NARROWEST = 4.0
SHRINKAGES = (0.01, 0.05, 0.15, 0.35, 0.65)


@dataclass(frozen=True)
class Bandwidth:
    """The mean leave-one-out log-likelihood per volume of each candidate width."""

    candidates: np.ndarray
    scores: np.ndarray

    @property
    def h(self) -> float:
        return float(self.candidates[np.argmax(self.scores)])


def select_bandwidth(
    X: ArrayLike,
    candidates: Sequence[float] | None = None,
    kernel: str = "gaussian",
    times: ArrayLike | None = None,
    *,
    conditions: ArrayLike | None = None,
    step: int = 1,
) -> Bandwidth:
    """Score widths for series (T, p); the other arguments are those of `local_covariances`.

    A narrow kernel holds fewer samples than regions, and its covariance is near singular. So each
    is shrunk towards the regions' overall variances, and a width scores at its best shrinkage.
    One volume in every `step` is scored.
    """
    series = as_series(X)
    widths = np.unique(default_widths(kernel) if candidates is None else candidates).astype(float)
    if not len(widths) or not np.isfinite(widths).all():
        raise InputError(f"the widths to choose from must be finite; got {widths.tolist()}.")
    kernels = [Kernel.build(len(series), h, kernel, times, conditions) for h in widths]
    scores = [leave_one_out(series, each, SHRINKAGES, step).mean(axis=0).max() for each in kernels]
    return Bandwidth(widths, np.array(scores))


def default_widths(kernel: str) -> list[float]:
    return [_in_units_of(kernel, h) for h in WIDTHS]


def offered_widths(kernel: str, criterion: str) -> list[float]:
    return default_widths(kernel)[_WIDTHS_OFFERED[criterion]]


def following_width(
    series: np.ndarray, frames: np.ndarray, kernel: str, candidates: Sequence[float] | None
) -> float:
    """Return the width under `criterion: samples`, or the nearest of the `candidates`."""
    if candidates is not None and len(candidates) == 1:
        return candidates[0]
    # Late, since leave-one-out needs no SciPy.
    from single.following import mismatch, shared_autocorrelation, sufficient_width

    wanted = _in_units_of(kernel, sufficient_width(shared_autocorrelation(series, frames)))
    return min(candidates or [wanted], key=lambda h: mismatch(h, wanted))


def resolving_widths(
    labels: np.ndarray, times: np.ndarray, kernel: str, min_contrast: float
) -> list[float]:
    """Return the widest width that keeps `min_contrast` of the contrast, and two narrower ones.

    When no width keeps that much, return the narrowest.
    """
    ladder = NARROWEST * 2 ** (np.arange(4 * math.log2(WIDTHS[-1] / NARROWEST)) / 4)

    def blurs(h: float) -> bool:
        weights = Kernel.build(len(times), _in_units_of(kernel, h), kernel, times)
        return weights.contrast_kept(labels) < min_contrast

    widest = bisect_left(ladder, True, key=blurs) - 1
    return sorted({_in_units_of(kernel, ladder[max(widest - back, 0)]) for back in (0, 2, 4)})


def _in_units_of(kernel: str, gaussian_h: float) -> float:
    """Convert a Gaussian width; a uniform window gets the same effective sample size."""
    if kernel == "uniform":
        return float(round((math.sqrt(2 * math.pi * gaussian_h) + 1) / 2))
    return round(float(gaussian_h), 1)


def leave_one_out(
    X: np.ndarray, weights: Kernel, shrinkages: Sequence[float], step: int = 1
) -> np.ndarray:
    """Return the Gaussian log-likelihood of every `step`-th volume (rows) at each shrinkage.

    The volume is left out of every mean, covariance and variance that scores it.
    """
    n_volumes = len(X)
    X = X - X.mean(axis=0)
    total_squares = (X**2).sum(axis=0)
    if n_volumes < 3 or not total_squares.all():
        raise InputError("choosing h needs 3 volumes or more, and no constant region.")
    variances = (total_squares - X**2 * n_volumes / (n_volumes - 1)) / (n_volumes - 1)
    variances = np.maximum(variances, 1e-12 * total_squares / n_volumes)
    sums = weights.sum(np.column_stack([X, np.ones(n_volumes)]))
    levels = np.asarray(shrinkages, dtype=float)
    volumes = np.arange(min(step // 2, n_volumes - 1), n_volumes, step)
    scores = np.empty((len(volumes), len(levels)))
    for rows, columns, band in weights.bands(volumes):
        first = int(columns.start)
        _score_band(X, sums, variances, band, volumes[rows], first, levels, scores[rows])
    return scores


@compiled(fastmath=True)
def _score_band(
    X: np.ndarray,
    sums: np.ndarray,
    variances: np.ndarray,
    band: np.ndarray,
    volumes: np.ndarray,
    first_column: int,
    shrinkages: np.ndarray,
    scores: np.ndarray,
) -> None:
    n_volumes, p = X.shape
    residuals = np.empty((band.shape[1], p))
    error = np.empty(p)
    factor = np.empty((p, p))
    whitened = np.empty(p)
    for row in range(band.shape[0]):
        i = volumes[row]
        count, total = 0, 0.0
        error[:] = 0.0
        for column in range(band.shape[1]):
            j, weight = first_column + column, band[row, column]
            if j == i or weight == 0.0:
                continue
            root, share = math.sqrt(weight), 1.0 / (sums[j, p] - weight)
            for k in range(p):
                residuals[count, k] = root * (X[j, k] - share * (sums[j, k] - weight * X[i, k]))
                error[k] += weight * (X[i, k] - X[j, k])
            count += 1
            total += weight
        if count == 0:  # No neighbour in reach: only the other volumes' mean and variance remain.
            residuals[0] = 0.0
            count, total = 1, 1.0
            for k in range(p):
                error[k] = X[i, k] * n_volumes / (n_volumes - 1)
        scatter = np.dot(residuals[:count].T, residuals[:count])
        for k in range(p):
            error[k] /= total
        for level, shrinkage in enumerate(shrinkages):
            scale = (1 - shrinkage) / total
            for a in range(p):
                for b in range(p):
                    factor[a, b] = scale * scatter[a, b]
                factor[a, a] += shrinkage * variances[i, a]
            scores[row, level] = _log_density(factor, error, whitened)


@compiled(fastmath=True)
def _log_density(matrix: np.ndarray, error: np.ndarray, whitened: np.ndarray) -> float:
    """Return `-(logdet + error' inverse error) / 2`, leaving the Cholesky factor in `matrix`."""
    density = 0.0
    for a in range(len(error)):
        rest, pivot = error[a], matrix[a, a]
        for b in range(a):
            entry = matrix[a, b]
            for k in range(b):
                entry -= matrix[a, k] * matrix[b, k]
            entry /= matrix[b, b]
            matrix[a, b] = entry
            pivot -= entry * entry
            rest -= entry * whitened[b]
        matrix[a, a] = math.sqrt(pivot)
        whitened[a] = rest / matrix[a, a]
        density -= math.log(matrix[a, a]) + 0.5 * whitened[a] ** 2
    return density
