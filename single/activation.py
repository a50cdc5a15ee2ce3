"""How far the size of a response varies from trial to trial, beyond what noise would show.

Regions that respond more on one trial and less on the next seem connected. A regressor for each
trial and region would remove that, but also a large share of the task's noise, and none of the
baseline's. That costs power, and is itself a difference between the conditions. So a trial's size
is one number, which scales the response of all regions, and as much of it stays as noise explains.
"""

from collections.abc import Sequence

import numpy as np

from single.information import without

# Added to the regions' unit variances before they are inverted, times the regions per volume.
_RIDGE = 0.2
_FOLDS, _STRETCHES = 5, 10
_TURNS = 3
_NEGLIGIBLE = 1e-6


def excess_sizes(
    residuals: np.ndarray, trials: Sequence[np.ndarray], patterns: np.ndarray
) -> list[np.ndarray]:
    """Return what to take from each trial's response, as weights (k, shapes) for each kind.

    Args:
        residuals: (T, p), whitened and without the mean responses.
        trials: For each kind, its trials' responses (T, k, shapes), treated as the residuals were.
            The first shape is the likeliest.
        patterns: (kinds, p), how strongly each region responds to each kind.
    """
    deviations = residuals.std(axis=0)
    series, patterns = residuals / deviations, patterns / deviations
    quiet = without(_basis(np.hstack([own[..., 0] for own in trials]))[0], series)
    shapes = list(map(_shape, trials, _filters(quiet, patterns)[0] @ series.T))
    shaped = list(map(np.matmul, trials, shapes))
    quiet, excess = without(_basis(np.hstack(shaped))[0], series), []
    kinds = zip(shaped, shapes, patterns, *_filters(quiet, patterns), strict=True)
    for own, shape, pattern, weights, variance in kinds:
        basis, to_trials = _basis(own)
        fitted = basis.T @ series
        sizes = fitted @ weights
        # Trials take in slow noise above all. The other patterns tell how much.
        fitted, rest = (x - np.outer(x @ weights, pattern) for x in (fitted, quiet))
        by_chance = variance * np.vdot(fitted, fitted) / np.vdot(rest, rest)
        surplus = sizes * (1 - np.sqrt(by_chance / (sizes @ sizes))) if sizes.any() else sizes
        series = series - np.outer(basis @ surplus, pattern)
        excess.append(np.outer(to_trials @ surplus, shape))
    return excess


def _shape(trials: np.ndarray, signal: np.ndarray) -> np.ndarray:
    """Fit the trials' sizes and their one shape in turn. A wrong shape would leave a residue."""
    shape = np.eye(trials.shape[2])[0]
    for _ in range(_TURNS):
        basis, to_trials = _basis(trials @ shape)
        if not basis.size:
            break
        shape = np.linalg.lstsq(to_trials @ (signal @ basis) @ trials, signal, _NEGLIGIBLE)[0]
    return shape


def _filters(quiet: np.ndarray, patterns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the weights that read each pattern's size with the least noise, and that noise.

    The noise is a sum of squares, over volumes that the weights were not fitted to.
    """
    fold, products = np.arange(len(quiet)) * _STRETCHES // len(quiet) % _FOLDS, quiet.T @ quiet
    ridge = _RIDGE * products.trace() / len(quiet) * np.eye(len(products))
    filters, noise = [], np.zeros(len(patterns))
    for held in (quiet[fold == number] for number in range(_FOLDS)):
        weights = np.linalg.solve(products - held.T @ held + ridge, patterns.T).T
        filters.append(weights / (weights * patterns).sum(axis=1, keepdims=True))
        noise += np.square(held @ filters[-1].T).sum(axis=0)
    return np.mean(filters, axis=0), noise


def _basis(columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return an orthonormal basis of the columns, and the weights on them that make it."""
    vectors, lengths, axes = np.linalg.svd(columns, full_matrices=False)
    kept = lengths > _NEGLIGIBLE
    return vectors[:, kept], axes[kept].T / lengths[kept]
