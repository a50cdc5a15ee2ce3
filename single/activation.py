"""How far the size of a response varies from trial to trial, beyond what noise would show.

Regions that respond more on one trial and less on the next seem connected. A regressor for each
trial would remove that, but also a large share of the task's noise, and none of the baseline's.
That costs power, and is itself a difference between the conditions. So a trial's size is one
number, which scales the response of all regions, and as much of it stays as noise explains. Only
what seems to vary in other ways gets regressors.

Residuals (T, p) are whitened, and lack the mean responses. Trials have been treated alike.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import scipy

from single.information import Dependence, without

# Added to the regions' unit variances before they are inverted, times the regions per volume.
_RIDGE = 0.2
_FOLDS = 5
# Longer runs are rotated in stretches of at most so many volumes, to bound the cost.
_STRETCH = 500
_TURNS = 3
# An estimated spectrum is not trusted below this share of the variance.
_UNTRUSTED = 0.05
# By about this share, a response differs from trial to trial.
_USUAL_SPREAD = 0.3
_TRACY_WIDOM_MEAN = -1.21
_NEGLIGIBLE, _TINY = 1e-6, 1e-100


def response_shapes(
    residuals: np.ndarray, trials: Sequence[np.ndarray], patterns: np.ndarray
) -> list[np.ndarray]:
    """Return the mixture of shapes in which each kind varies. A wrong one would leave a residue.

    `trials` has each kind's responses (T, k, shapes), with the likeliest shape first. `patterns`
    (kinds, p) say how strongly each region responds to each kind.
    """
    likeliest, shapes = [own[..., 0] for own in trials], []
    quiet = without(_basis(np.hstack(likeliest))[0], residuals)
    for kind, signal in enumerate(_filters(quiet, patterns)[0] @ residuals.T):
        own, shape = trials[kind], np.eye(trials[kind].shape[2])[0]
        if others := likeliest[:kind] + likeliest[kind + 1 :]:  # They would lend their shapes.
            own = without(_basis(np.hstack(others))[0], own.reshape(len(own), -1)).reshape(
                own.shape
            )
        for _ in range(_TURNS):
            basis, to_trials = _basis(own @ shape)
            if basis.size:
                shape = np.linalg.lstsq(to_trials @ (signal @ basis) @ own, signal, _NEGLIGIBLE)[0]
        shapes.append(shape)
    return shapes


def excess_sizes(
    residuals: np.ndarray, trials: Sequence[np.ndarray], patterns: np.ndarray, noise: Dependence
) -> list[np.ndarray]:
    """Return what to take from the size of each kind's `trials` (T, k), for these `patterns`."""
    residuals, quiet = _separated(residuals, _basis(np.hstack(trials))[0], noise)
    scale, excess = 1 / quiet.std(axis=0), []
    for own, pattern, weights, squares in zip(
        trials, patterns, *_filters(quiet, patterns), strict=True
    ):
        basis, to_trials = _basis(own)
        fitted = basis.T @ residuals
        sizes = fitted @ weights
        # Trials take in slow noise above all. The other patterns tell how much.
        fitted, rest = (scale * (x - np.outer(x @ weights, pattern)) for x in (fitted, quiet))
        by_chance = squares * np.square(fitted).sum(axis=1) / max(np.vdot(rest, rest), _TINY)
        surplus = sizes - _down_to_chance(sizes, by_chance, 1 / np.square(to_trials).sum(axis=0))
        residuals = residuals - np.outer(basis @ surplus, pattern)
        excess.append(to_trials @ surplus)
    return excess


def further_sizes(
    residuals: np.ndarray, trials: Sequence[np.ndarray], patterns: np.ndarray, noise: Dependence
) -> np.ndarray:
    """Return the series of sizes (k, m) of all `trials` that some regions follow beyond chance.

    A region counts as far as it responds, since only a response can vary.
    """
    basis, to_trials = _basis(np.hstack(trials))
    if not basis.size:
        return to_trials
    residuals, quiet = _separated(residuals, basis, noise)
    energies = np.array([np.vdot(own, own) / own.shape[1] for own in trials])
    varied = _USUAL_SPREAD * np.sqrt(energies @ patterns**2 * len(quiet) * (1 - 1 / _FOLDS))
    fitted, spread, left = basis.T @ residuals, 0.0, 0.0
    squared_trace, trace_of_square = 0.0, _TINY
    for held, precision in _held_out(quiet):
        # The precision that is lost if each region's response varies on its own.
        tied = precision * varied
        lost = tied @ np.linalg.solve(np.eye(len(varied)) + varied[:, None] * tied, tied.T)
        spread = spread + fitted @ lost @ fitted.T / _FOLDS
        products = held @ lost @ held.T
        own = products.diagonal()
        left += own.sum()
        squared_trace += own.sum() ** 2 - own @ own
        trace_of_square += np.vdot(products, products) - own @ own
    # A short run cannot decorrelate many regions, which then count as fewer.
    k, p = len(fitted), np.clip(squared_trace / trace_of_square, 1, fitted.shape[1])
    taken = noise.fitted_variances(basis).sum()
    by_chance = left * taken / (noise.variances.sum() - taken) / k * _largest_by_chance(k, p)
    variances, sizes = np.linalg.eigh(spread)
    return to_trials @ sizes[:, variances > by_chance]


def _largest_by_chance(k: int, p: float) -> float:
    """Return the expected largest eigenvalue of noise (k, p), over the mean one (Johnstone 2001).

    Noise passes it in every other run. That costs a regressor, where a miss gives false findings.
    """
    roots = np.sqrt([k, p])
    centre = np.sqrt(roots**2 - 0.5).sum() ** 2
    scale = roots.sum() * np.cbrt((1 / roots).sum())
    return max((centre + _TRACY_WIDOM_MEAN * scale) / p, 1)


def _down_to_chance(sizes: np.ndarray, by_chance: np.ndarray, gains: np.ndarray) -> np.ndarray:
    """Scale `sizes` to the sum of squares of the variances `by_chance`.

    Overlapping trials show some combinations of their sizes more than others, by these `gains`.
    Those hold more of the variation, so they lose more.
    """
    total, chance = sizes @ sizes, by_chance.sum()
    if total <= (1 + _NEGLIGIBLE) * chance or not by_chance.all():
        return sizes * np.sqrt(chance / max(total, _TINY))
    exposure = gains / by_chance
    least, most = (total / chance - 1) / exposure.max() / 2, 2 * total / chance / exposure.min()
    spread = scipy.optimize.brentq(
        lambda log: sizes**2 @ (1 / (1 + np.exp(log) * exposure)) - chance, *np.log([least, most])
    )
    return sizes / np.sqrt(1 + np.exp(spread) * exposure)


def _separated(
    residuals: np.ndarray, trials: np.ndarray, noise: Dependence
) -> tuple[np.ndarray, np.ndarray]:
    """Split residuals by orthonormal `trials` into independent parts, which filters tie together.

    The first is their fit, less the noise in it that the rest predicts. The second is that rest,
    rotated so that its rows are independent too, and some can be held out from the others.
    """
    noise = replace(noise, removed=np.hstack([noise.removed, trials]))
    rest, shared = (without(noise.removed, x) for x in (residuals, noise.covariance_times(trials)))
    fitted, rows = trials.T @ residuals, []
    for stretch in np.array_split(np.arange(len(rest)), -(-len(rest) // _STRETCH)):
        variances, axes = np.linalg.eigh(noise.covariances(stretch))
        rows.append(axes.T @ rest[stretch])
        fitted -= shared[stretch].T @ axes / (np.maximum(variances, 0) + _UNTRUSTED) @ rows[-1]
    return trials @ fitted, np.vstack(rows)


def _filters(quiet: np.ndarray, patterns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the weights that read each pattern's size best, and their noise's sum of squares."""
    filters, noise = [], np.zeros(len(patterns))
    for held, precision in _held_out(quiet):
        weights = patterns @ precision
        filters.append(weights / np.maximum((weights * patterns).sum(axis=1), _TINY)[:, None])
        noise += np.square(held @ filters[-1].T).sum(axis=0)
    return np.mean(filters, axis=0), noise


def _held_out(quiet: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield each part of the rows, with the inverse of the other rows' products."""
    fold, products = np.arange(len(quiet)) % _FOLDS, quiet.T @ quiet
    products += np.diag(_RIDGE * quiet.shape[1] / len(quiet) * products.diagonal())
    for held in (quiet[fold == number] for number in range(_FOLDS)):
        yield held, np.linalg.inv(products - held.T @ held)


def _basis(columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return an orthonormal basis of the columns, and the weights on them that make it."""
    squares, axes = np.linalg.eigh(columns.T @ columns)
    kept = squares > _NEGLIGIBLE * max(squares[-1], _NEGLIGIBLE)
    weights = axes[:, kept] / np.sqrt(squares[kept])
    return columns @ weights, weights
